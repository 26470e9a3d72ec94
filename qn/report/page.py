"""The report from top to bottom."""

from pathlib import Path

from plotly.offline import get_plotlyjs

from qn.analysis.planning.evidence import gather
from qn.formats import json_file
from qn.model.features import EVERYTHING, Support
from qn.report import inputs, results
from qn.report.decision import decision
from qn.report.markup import download, element, gallery, section
from qn.report.plots import plots
from qn.solvers.solution import Solution

_SUPPORT = Support("The report", EVERYTHING)

# The browser itself then refuses to load anything from outside the file.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)


def report_html(solution: Solution) -> str:
    """Return the answer, the plots, the tables, the model and the method, as one page."""
    _SUPPORT.check(solution.model)
    model, found = solution.model, gather(solution)
    title = model.name or "A queueing network"
    model_file = download("model file", json_file.write(model).data, "model.json")
    body = [
        element("h1", title),
        element("p", model.description, "quiet") if model.description else "",
        *decision(model),
        *results.answer(found),
        section("Plots", [gallery(plots(found))]),
        section(
            "Results",
            [
                *results.result_tables(solution),
                *results.percentile_table(found),
                *results.scenario_tables(found),
            ],
        ),
        section("Model", inputs.model_tables(model)),
        section("Method", inputs.method(solution)),
        f"<footer>Made with qn. To go on from here, open the {model_file} in it.</footer>",
    ]
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"{element('title', title)}\n<style>{_beside('report.css')}</style>\n</head>",
            "<body>\n<main>",
            *body,
            f"</main>\n<script>{get_plotlyjs()}</script>",
            f"<script>{_beside('report.js')}</script>\n</body>\n</html>\n",
        ]
    )


def _beside(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")
