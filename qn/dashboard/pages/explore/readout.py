"""What Explore says in words and figures, as HTML. None of it depends on the session."""

from functools import partial

from qn.analysis.fitting.record import caveat
from qn.analysis.measures import basis_of
from qn.analysis.overview import PERCENTS, leading_stations
from qn.analysis.queues import TimeSummary
from qn.analysis.verdict import verdict
from qn.charts.theme import station_colour
from qn.dashboard.widgets.notices import as_fitted, method_html
from qn.dashboard.widgets.text import Tile, answer_html, known_as, percentile_tile, tiles_html
from qn.solvers.figures import OF_CLASS, OF_REGION, OF_STATION, Figure
from qn.solvers.solution import Solution

_MOST_TILES = 5


def answer(solution: Solution, job_class: int) -> str:
    headline, detail = verdict(solution, solution.model.class_names[job_class])
    if caveat(solution.model):
        detail += " This rests on a fit to a load test."
    return answer_html(
        headline, detail + ("" if solution.exact else f" This is {basis_of(solution)}.")
    )


def figures(
    solution: Solution, job_class: int, station: str, tail: TimeSummary | str | None
) -> str:
    """`tail` holds the percentiles, or a word on why they are missing, if the class has them."""
    model, unit, margins = solution.model, solution.model.time_unit, solution.margins
    basis = basis_of(solution)

    def known(kind: Figure, value: float, margin: float | None) -> tuple[str, str]:
        shown = partial(kind.text, time_unit=unit)
        return shown(value), known_as(
            basis, shown, value, margin
        ) if tail or basis != "exact" else ""

    def tile(name: str, row: int | None = None) -> Tile:
        kind = (OF_CLASS if row is None else OF_STATION)[name]
        margin = margins.of(name, row, job_class) if margins else None
        value, detail = known(kind, solution.figures.of(name, row, job_class), margin)
        if row is None:
            return Tile(kind.label, value, kind.help, detail=detail)
        name = model.station_names[row]
        return Tile(
            name, value, "Utilization: how busy it is.", station_colour(model, name), detail
        )

    tiles = [tile("throughput"), tile("response_time"), *_percentiles(tail, unit)]
    if "loss" in solution.figures.classes:
        tiles.append(tile("loss"))
    if len(model.regions) == 1:
        margin = float(margins.regions["wait_time"][0]) if margins else None
        wait, detail = known(
            OF_REGION["wait_time"], solution.figures.regions["wait_time"][0], margin
        )
        tiles.append(Tile("Wait to enter", wait, "Part of the response time.", detail=detail))
    room = _MOST_TILES - len(tiles)
    for name in leading_stations(model, station, room) if room > 0 else ():
        if not model.stations[row := model.station_index(name)].is_delay:
            tiles.append(tile("utilization", row))
    return tiles_html(as_fitted(tiles, model))


def _percentiles(tail: TimeSummary | str | None, unit: str | None) -> list[Tile]:
    if isinstance(tail, TimeSummary):
        return [percentile_tile(tail, percent, unit, "jobs") for percent in PERCENTS]
    return [Tile(f"{p}th percentile", "…", detail=tail) for p in PERCENTS if tail]


def method(solution: Solution, tail: TimeSummary | str | None) -> str:
    return method_html(solution, "means", tail, "percentiles")
