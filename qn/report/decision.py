"""The report's first page: the decision, for a reader who knows no queueing theory."""

from collections.abc import Iterator
from contextlib import suppress

from qn.analysis.budget import Budget
from qn.analysis.forecast.forecast import Forecast, target_curves
from qn.charts.forecast import words
from qn.charts.forecast.plots import TIMELINE_TITLE, curves_figure, curves_title, timeline_figure
from qn.errors import ModelError
from qn.formats.results.columns import Column
from qn.report.markup import element, gallery, plot, section, table

# A longer schedule would push the decision onto a second page.
_FEW_STEPS = 6


def decision(found: Forecast) -> list[str]:
    """Return the first page, and then what bears it out."""
    steps = [Column(*pair) for pair in words.schedule(found).items()]
    schedule = [table("When each upgrade is needed", steps)] if steps else []
    is_short = bool(steps) and len(steps[0].values) <= _FEW_STEPS
    sure = [element("h3", "How sure this is"), element("p", words.basis(found)[1])]
    first_page = "".join([*_answer(found), *schedule * is_short, *sure])
    rest = [*schedule * (not is_short), *_curves(found)]
    return [f'<div class="decision">{first_page}</div>', section("The evidence", rest)]


def _answer(found: Forecast) -> Iterator[str]:
    promise = f"The promise is {words.promise_text(found)}."
    yield element("p", f"{promise} {words.growth_text(found.timeline)}", "detail")
    for said in filter(None, [words.verdict(found), words.remedy(found)]):
        yield element("p", said.sentence, "answer") + element("p", said.detail)
    yield from (element("p", doubt, "warning") for doubt in words.doubts(found))
    figures = (
        f"<div>{element('span', name)}{element('b', value)}{element('small', detail)}</div>"
        for name, value, detail in words.key_figures(found)
    )
    yield f'<div class="figures">{"".join(figures)}</div>'
    yield gallery([plot(TIMELINE_TITLE, timeline_figure(found))])


def _curves(found: Forecast) -> Iterator[str]:
    with suppress(ModelError):  # the decision stands without them
        curves = target_curves(found, Budget())
        yield gallery([plot(curves_title(curves), curves_figure(found, curves))])
