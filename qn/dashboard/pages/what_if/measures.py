"""Choosing the figure that a question is about, in a planner's words."""

from collections.abc import Sequence
from functools import partial

from qn.analysis.measures import OF_A_LINE, OF_A_STATION, Measure, MeasureKind
from qn.analysis.planning.targets.target import usual_wait
from qn.analysis.planning.whatif.outcomes import busiest_stations
from qn.dashboard.pages.what_if.asking import class_choice
from qn.dashboard.pages.what_if.quantities import quantity_text, read_quantity
from qn.dashboard.widgets.choice import choice
from qn.dashboard.widgets.typed import typed_parameter
from qn.errors import ModelError
from qn.model import Model
from qn.solvers.full_stations import losing

# By its word in the page's address: what it is called, its kind, and its percentile.
MEASURES: dict[str, tuple[str, MeasureKind, float | None]] = {
    "response_time": ("Mean response time", "response_time", None),
    "p95": ("95th percentile", "response_time", 95),
    "p99": ("99th percentile", "response_time", 99),
    "throughput": ("Throughput", "throughput", None),
    "utilization": ("Utilization", "utilization", None),
    "queue_length": ("Jobs present", "queue_length", None),
    "wait_time": ("Mean wait", "wait_time", None),
    "service_level": ("Answered in time", "service_level", None),
    "loss": ("Loss", "loss", None),
}
_HELP = (
    "The 95th percentile is the time within which 95% of jobs finish. Loss is the share that are "
    "turned away or give up, and those are never answered in time."
)
_WHOLE_SYSTEM = ""


def is_like_a_call_centre(model: Model) -> bool:
    """Say whether one class waits in one line, and may give up there."""
    return len(model.stations) == len(model.classes) == 1 and bool(model.classes[0].patience)


def measure_choice(
    model: Model, label: str, words: Sequence[str], of_stations: bool = True
) -> Measure:
    """Ask for one of these measures. Only with `of_stations` can a class's be one station's."""
    lines = [station.name for station in model.stations if station.facts.has_line]
    offered = [word for word in words if lines or word not in OF_A_LINE]
    if not of_stations and not losing(model).any():
        offered.remove("loss")
    usual = "service_level" if is_like_a_call_centre(model) else "response_time"
    word = choice(
        label,
        offered,
        "measure",
        default=usual,
        shown=lambda w: MEASURES[w][0],
        help=_HELP,
        resets=["goal"],
    )
    _, kind, percentile = MEASURES[word]
    station = _station_choice(model, kind, lines) if of_stations or kind in OF_A_STATION else None
    if kind == "service_level" and station is not None:
        usual_time = usual_wait(model, model.station_index(station))
        read, shown = partial(_read_wait, model), partial(quantity_text, model, "wait_time")
        help = "The longest wait that counts as in time."
        return Measure(
            kind, station, within=typed_parameter("Within", "within", usual_time, read, shown, help)
        )
    job_class = None if station or kind == "utilization" else class_choice(model)
    return Measure(kind, station, job_class, percentile)


def _station_choice(model: Model, kind: MeasureKind, lines: list[str]) -> str | None:
    stations = [s.name for s in model.stations if kind != "utilization" or not s.is_delay]
    everywhere = "The busiest station" if kind == "utilization" else "The whole system"
    places = (
        lines
        if kind in OF_A_LINE
        else stations
        if kind in OF_A_STATION
        else [_WHOLE_SYSTEM, *stations]
    )
    usual = (
        next((name for name in busiest_stations(model) if name in lines), None)
        if kind in OF_A_LINE
        else None
    )
    return (
        choice("Of", places, "station", default=usual, shown=lambda name: name or everywhere)
        or None
    )


def _read_wait(model: Model, text: str) -> float:
    if (time := read_quantity(model, "wait_time", "'Within'", text)) < 0:
        raise ModelError(f"A wait can't be {text}. Use 0 or more.")
    return time
