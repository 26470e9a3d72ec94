"""The report from top to bottom."""

from pathlib import Path

from plotly.offline import get_plotlyjs

from qn.analysis.budget import Budget
from qn.analysis.forecast.forecast import Forecast, forecast
from qn.analysis.planning.evidence import gather
from qn.analysis.planning.workspace import saved_promise
from qn.errors import ModelError
from qn.formats import json_file
from qn.model import Model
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
    """Return the answer, the plots, the tables, the model and the method, as one page.

    If the model keeps a promise in its workspace, the plan for it comes first.
    """
    model, opening = solution.model, []
    _SUPPORT.check(model)
    if saved_promise(model):
        try:
            opening = decision(forecast(model, Budget()))
        except ModelError as refusal:
            opening = [element("p", f"The plan was not worked out. {refusal}", "warning")]
    return _page(model, opening, _results(solution))


def plan_html(found: Forecast) -> str:
    """Return the report of a plan that is worked out. Today's load may overload its model."""
    _SUPPORT.check(found.saved)
    try:
        rest = _results(Budget().solve(found.saved))
    except ModelError as refusal:
        today = element("p", f"It has no figures at today's load. {refusal}")
        rest = [section("Model", [today, *inputs.model_tables(found.saved)])]
    return _page(found.saved, decision(found), rest)


def _results(solution: Solution) -> list[str]:
    found = gather(solution)
    tables = [
        *results.result_tables(solution),
        *results.percentile_table(found),
        *results.scenario_tables(found),
    ]
    return [
        *[element("h2", "The system today")] * bool(found.promise),
        *results.answer(found),
        section("Plots", [gallery(plots(found))]),
        section("Results", tables),
        section("Model", inputs.model_tables(solution.model)),
        section("Method", inputs.method(solution)),
    ]


def _page(model: Model, opening: list[str], rest: list[str]) -> str:
    title = model.name or "A queueing network"
    model_file = download("model file", json_file.write(model).data, "model.json")
    body = [
        element("h1", f"Capacity plan: {title}" if opening else title),
        element("p", model.description, "quiet") if model.description else "",
        *opening,
        *rest,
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
