"""The report's first page: the decision, for a reader who knows no queueing theory."""

from contextlib import suppress

from qn.analysis.budget import Budget
from qn.analysis.forecast.forecast import Forecast, forecast, target_curves
from qn.analysis.planning.workspace import saved_promise
from qn.charts.forecast import words
from qn.charts.forecast.plots import curves_figure, timeline_figure
from qn.errors import ModelError
from qn.formats.results.columns import Column
from qn.model import Model
from qn.report.markup import element, gallery, plot, section, table


def decision(model: Model) -> list[str]:
    """Return the decision and then its evidence, or nothing if no promise was made."""
    if not saved_promise(model):
        return []
    try:
        found = forecast(model, Budget())
    except ModelError as refusal:
        return [section("The decision", [element("p", f"It was not worked out. {refusal}")])]
    return [f'<div class="decision">{"".join(_first_page(found))}</div>', _evidence(found)]


def _first_page(found: Forecast) -> list[str]:
    verdict, remedy, steps = words.verdict(found), words.remedy(found), words.schedule(found)
    promise = f"The promise is {words.promise_text(found)}."
    figures = (
        f"<div>{element('span', name)}{element('b', value)}{element('small', detail)}</div>"
        for name, value, detail in words.key_figures(found)
    )
    title = "The load, and the most that keeps the promise"
    parts = [
        element("p", verdict.sentence, "answer"),
        element("p", f"{promise} {verdict.detail} {words.growth_text(found.timeline)}", "detail"),
        *(element("p", doubt, "warning") for doubt in words.doubts(found)),
        f'<div class="figures">{"".join(figures)}</div>',
        gallery([plot(title, timeline_figure(found))]),
    ]
    if remedy is not None:
        todo = [element("p", remedy.sentence, "remedy"), element("p", remedy.detail)]
        if steps:
            todo.append(table("When each is needed", [Column(*pair) for pair in steps.items()]))
        parts.append(section("What to do", todo))
    return [*parts, section("How sure this is", [element("p", words.basis(found)[1])])]


def _evidence(found: Forecast) -> str:
    with suppress(ModelError):  # the decision stands without it
        figure = curves_figure(found, target_curves(found, Budget()))
        return section(
            "The evidence", [gallery([plot("How the figure grows with the load", figure)])]
        )
    return ""
