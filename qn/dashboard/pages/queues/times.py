"""The distribution of one time: a visit's, its wait alone, or a whole job's."""

from dataclasses import dataclass
from functools import partial

from qn.analysis import queues
from qn.analysis.queues import TimeSummary
from qn.charts.distributions import time_figure
from qn.charts.scales import rounded
from qn.charts.text import marked
from qn.charts.theme import ACCENT, capitalized, station_colour
from qn.dashboard.pages.queues.lengths import HEIGHT
from qn.dashboard.simulating import time_of
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.choice import choice
from qn.dashboard.widgets.text import Tile, known_as, note, percentile_tile
from qn.dashboard.widgets.typed import typed_parameter
from qn.errors import ModelError
from qn.formats.tables.numbers import parse_time
from qn.model import Model
from qn.model.units import SECONDS, duration, percent, time_scale
from qn.solvers.cost import Tail
from qn.solvers.solution import Solution

_NOTABLE_LOSS = 1e-6


@dataclass(frozen=True)
class Kind:
    option: str
    title: str
    things: str
    verb: str


_KINDS = {
    "visit": Kind("One visit", "Time of a visit, service included", "visits", "are over"),
    "wait": Kind("The wait alone", "Wait before service, of the jobs served", "waits", "are over"),
    "job": Kind("A whole job", "Response time of a whole job", "jobs", "finish"),
}


@dataclass(frozen=True)
class Asked:
    kind: Kind
    tail: Tail


def choose(model: Model, station: str, job_class: str | None) -> Asked:
    row = model.station_index(station)
    kinds = [kind for kind in _KINDS if kind != "wait" or model.stations[row].facts.has_line]
    help = "A visit is one stay at this station. A whole job is all its visits, without think time."
    kind = choice("Time of", kinds, "time", shown=lambda kind: _KINDS[kind].option, help=help)
    if kind != "job":
        return Asked(_KINDS[kind], Tail(queues.PERCENTS, job_class, station))
    here = [name for name, comes in zip(model.class_names, model.served[row], strict=True) if comes]
    return Asked(_KINDS[kind], Tail(queues.PERCENTS, job_class if job_class in here else here[0]))


def plot(solution: Solution, asked: Asked) -> TimeSummary | None:
    model, tail = solution.model, asked.tail
    if (time := time_of(solution, tail, wait=asked.kind is _KINDS["wait"])) is None:
        note("Simulating this time…")
        return None
    title = asked.kind.title + _of_class(model, tail)
    colour = station_colour(model, tail.station) if tail.station else ACCENT
    figure = time_figure(time, model.time_unit, colour, asked.kind.things)
    chart(figure, "times", marked(title, time.basis), height=HEIGHT)
    return time


def said(solution: Solution, asked: Asked, time: TimeSummary) -> tuple[str, list[Tile]]:
    """Ask for a time, and return a sentence and figures with the share that is within it."""
    model, things = solution.model, asked.kind.things
    unit = model.time_unit
    factor, _ = time_scale(time.percentiles[95], unit)
    limit = typed_parameter(
        "Within",
        "within",
        rounded(time.percentiles[95] * factor, 2) / factor,
        partial(_read, unit),
        partial(_written, unit),
        help="A time, such as 20 s. The page gives the share that takes at most this long.",
    )
    share, margin = time.within(limit)
    within = f"within {duration(limit, unit)}"
    about = "" if time.basis == "exact" else "About "
    whose = things + _of_class(model, asked.tail)
    sentence = f"{about}{percent(share)} of {whose} {asked.kind.verb} {within}."
    if (lost := queues.left_out(solution, asked.tail)) >= _NOTABLE_LOSS:
        sentence += f" That leaves out the {percent(lost)} that are lost."
    tile = Tile(
        capitalized(within), percent(share), detail=known_as(time.basis, percent, share, margin)
    )
    return sentence, [*(percentile_tile(time, p, unit, things) for p in time.percentiles), tile]


def _of_class(model: Model, tail: Tail) -> str:
    return f" of {tail.job_class}" if tail.job_class and len(model.classes) > 1 else ""


def _read(unit: str | None, text: str) -> float:
    if (time := parse_time(text, "The time", unit)) < 0:
        raise ModelError(f"The time is '{text}'. Use 0 or more.")
    return time


def _written(unit: str | None, time: float) -> str:
    factor, shown = time_scale(time, unit)
    return f"{time * factor:.6g} {shown}" if shown in SECONDS else f"{time:.6g}"
