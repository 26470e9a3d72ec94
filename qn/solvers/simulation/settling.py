"""Whether the replications have reached a steady state, and the refusal if they never will."""

from dataclasses import dataclass

import numpy as np

from qn.errors import ModelError
from qn.model import Model
from qn.numerics.arrays import BoolArray, FloatArray
from qn.numerics.simulation.intervals import persistence, starts_apart
from qn.numerics.simulation.replication import Replication
from qn.numerics.simulation.tables import NONE, UNLIMITED, columns
from qn.solvers.bounds import OverloadError
from qn.solvers.means import ratio_or_zero
from qn.solvers.simulation.layout import Layout
from qn.solvers.simulation.plan import MOST_JOBS
from qn.solvers.simulation.runs import Runs

# Neighbouring batches of a settled run are nearly independent. Chance alone passes this
# correlation less than once in a million times.
_MOST_CORRELATION = 0.5

# A queue that drifts upward is about equally long in every replication, and grows in step with
# the clock. One that is stable, however near its capacity, varies by 75% or more.
_LONG_QUEUE, _MOST_VARIATION, _LEAST_GROWTH = 500, 0.25, 0.8


class UnsettledError(ModelError):
    """The simulation found no steady state, though the model may have one."""


@dataclass(frozen=True, eq=False)
class Unsettled:
    """What still remembers the batch before."""

    places: BoolArray
    """By station, and then by region."""
    is_serious: bool
    """Whether a class's figures do, or a queue that has no limit."""
    can_grow: bool
    """Whether such a queue does."""
    worst: str

    def __bool__(self) -> bool:
        return self.is_serious or bool(self.places.any())


def find_unsettled(layout: Layout, readings: FloatArray) -> Unsettled:
    model, amounts = layout.model, np.diff(readings, axis=1)
    count = len(model.stations) + len(model.regions)
    duration, areas, finished, time = np.split(
        amounts, np.cumsum([1, count, len(model.classes)]), axis=2
    )
    places = persistence(ratio_or_zero(areas, duration))
    times = ratio_or_zero(time, finished)
    classes = np.concatenate([ratio_or_zero(finished, duration), times], axis=2)
    unsettled = places > _MOST_CORRELATION
    serious = (persistence(classes) > _MOST_CORRELATION).any() or not duration.all()
    serious |= starts_apart(times).any()
    can_grow = bool((unsettled & _can_grow(layout)).any())
    worst = _place_names(model)[int(places.argmax())]
    return Unsettled(unsettled, bool(serious) or can_grow, can_grow, worst)


def _place_names(model: Model) -> list[str]:
    regions = [f"the entry to region {number + 1}" for number in range(len(model.regions))]
    return [*(f"'{name}'" for name in model.station_names), *regions]


class Growth:
    """Watches the lines from round to round, and refuses one that grows without end."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._can_grow = layout, _can_grow(layout)
        self._time, self._lengths = 0.0, np.zeros(len(self._can_grow))

    def check(self, runs: Runs) -> None:
        each = np.array([_line_lengths(replication) for replication in runs.each])
        lengths, time = each.mean(axis=0), np.mean([run.clock.now for run in runs.each])
        if time < 1.5 * self._time:
            return
        steady = lengths >= _LEAST_GROWTH * self._lengths * time / (self._time or time)
        alike = each.std(axis=0) < _MOST_VARIATION * lengths
        if (growing := self._can_grow & (self._lengths > _LONG_QUEUE) & steady & alike).any():
            raise _overload(self._layout.model, int(np.where(growing, lengths, 0).argmax()))
        self._time, self._lengths = float(time), lengths


def too_crowded(layout: Layout, replication: Replication) -> ModelError:
    lengths = _line_lengths(replication)
    if _can_grow(layout)[longest := int(lengths.argmax())] and lengths[longest] > MOST_JOBS / 10:
        return _overload(layout.model, longest)
    lengths[: len(layout.model.stations)] = columns(replication.run.stations)["present"]
    return UnsettledError(
        f"The simulation came to hold more than {MOST_JOBS:,} jobs at once, most of them at "
        f"{_place_names(layout.model)[int(lengths.argmax())]}. Lower the load or the capacity, or "
        "use another method."
    )


def never_settled(model: Model, place: str, visits: int) -> ModelError:
    if model.is_closed:
        why = (
            "It changes too slowly, or depends on where the jobs start. Lower the population, "
            "raise the time limit, or use another method."
        )
    else:
        why = (
            "It is overloaded or nearly so, or depends on where the jobs start. Lower the "
            "arrival rate, add capacity, or raise the time limit."
        )
    return UnsettledError(
        f"After {visits:,} simulated visits the queue at {place} has not settled, so a "
        f"confidence interval would mislead. {why}"
    )


def _overload(model: Model, place: int) -> OverloadError:
    return OverloadError(
        f"The queue at {_place_names(model)[place]} grows without end: it is overloaded by the "
        "jobs that reach it. Add capacity there, limit its queue, or lower the arrival rate."
    )


def _line_lengths(replication: Replication) -> FloatArray:
    """Return the jobs that wait at each station or for room there, and outside each region."""
    run = replication.run
    stations, lengths = columns(run.stations), columns(run.lines)["length"]
    waiting = np.maximum(stations["present"] - stations["pool"], 0)
    at_stations = waiting + lengths[stations["blocked_line"]]
    return np.append(at_stations, lengths[columns(run.regions)["line"]]).astype(float)


def _can_grow(layout: Layout) -> BoolArray:
    """Return the places at which open jobs can pile up without limit."""
    model, network = layout.model, layout.network
    stations, stops = columns(network.stations), columns(network.stops)
    patient = layout.spread(stops["patience"] == NONE) > 0
    stays = (patient & model.served_as & model.is_open_class).any(axis=1)
    has_room = (stations["capacity"] == UNLIMITED) & (stations["pool"] != UNLIMITED)
    visited = np.asarray((model.served_as & model.is_open_class).any(axis=1))
    regions = [
        region.max_waiting is None
        and visited[list(map(model.station_index, region.stations))].any()
        for region in model.regions
    ]
    return np.append(stays & has_room | visited & stations["blocks"], np.array(regions, dtype=bool))
