"""How much a run may have missed of the rare, long times that its distributions are known to have.

Replications can't show the spread that comes from a stall which none of them met. So the part of
each distribution that a run would draw only a few times is weighed from the model instead: by the
time that one such draw adds to all the jobs, which in a line grows with its square.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qn.model import Model
from qn.model.distributions import Distribution, Service
from qn.numerics.arrays import FloatArray, IntArray
from qn.solvers.means import Means, ratio_or_zero

_FEW_DRAWS = 8
_NEGLIGIBLE = 1e-5
_MISSED_COLLAPSES = 3
"""Something that was never seen may still be due this often (the rule of three)."""
_CUTS = 2.0 ** -np.arange(0, 200, 0.5)
"""A distribution is cut into slices at these chances of a longer time."""
_CHANCES, _MIDDLES = -np.diff(_CUTS), np.sqrt(_CUTS[1:] * _CUTS[:-1])
_GRID = 2.0 ** np.arange(-10, 130, 0.125)


@dataclass(frozen=True, eq=False)
class Doubts:
    """Shares by which the results may be off, on top of their margins."""

    times: FloatArray
    """Of the jobs present and their times, by station."""
    work: FloatArray
    """Of the work done, by station."""
    passed_on: FloatArray
    """By station, the most of any class that visits it."""
    classes: FloatArray
    """Of a class's response time."""
    rates: FloatArray
    """Of a class's throughput."""
    delayed_visits: FloatArray
    """By station, the share of its visits that those draws would have held up."""
    delayed_jobs: FloatArray
    """By class, the share of its jobs."""


@dataclass(frozen=True, eq=False)
class _Slices:
    """The rare slices of every service: where each is, how often it is due, and what it does."""

    station: IntArray
    due: FloatArray
    area: FloatArray
    """The time that one draw adds to all the jobs."""
    work: FloatArray
    delayed: FloatArray
    """The visits that one draw holds up, its own included."""


def find_doubts(model: Model, means: Means, duration: float, collapses: FloatArray) -> Doubts:
    """Weigh the rare times for a run of this measured duration in all.

    `collapses` is by station the time that its jobs lose in all, each time that it collapses.
    """
    planned = model.visits_as(means.throughput)
    # A stop that is rarely reached is weighed by the visits that were due, not by those seen.
    is_due = means.visit_rate * duration < _FEW_DRAWS
    rates = np.where(is_due & (means.losses is None), planned, means.visit_rate)
    slices = _rare_slices(model, rates, duration)
    lost_time = _MISSED_COLLAPSES * collapses
    lost_visits = lost_time * rates.sum(axis=1) / np.maximum(model.most_jobs, 1)

    def at_stations(effects: FloatArray) -> FloatArray:
        return _missed(effects, slices.due, slices.station, len(model.stations))

    def of_classes(shares: FloatArray, effects: FloatArray, collapsing: FloatArray) -> FloatArray:
        """A time that is rare at each of many stations need not be rare for the class."""
        missed = [_missed(own[slices.station] * effects, slices.due)[0] for own in shares.T]
        return np.asarray(missed + collapsing @ shares)

    # A class bears its share of each station's doubt, by its visits.
    shares = ratio_or_zero(model.visits * means.throughput, planned.sum(axis=1)[:, None])
    active, finished = shares * ~model.thinking, means.throughput * duration
    classes = ratio_or_zero(
        of_classes(active, slices.area, lost_time), finished * means.response_time
    )
    flows = ratio_or_zero(of_classes(shares, slices.area, lost_time), model.loads * duration)
    for column in np.flatnonzero(model.is_open_class & (model.loads > 0)).tolist():
        gaps = _slice_times(model.classes[column].interarrival or 0.0)
        flows[column] = _missed(gaps, model.loads[column] * duration * _CHANCES)[0] / duration
    # The jobs that a stall has held up crowd the other stations afterwards.
    passed_on = np.where(model.served, np.maximum(classes, flows), 0.0).max(axis=1)
    present = np.maximum(means.queue_length.sum(axis=1) * duration, 1e-300)
    serving = (means.visit_rate * model.service_times).sum(axis=1) * duration
    return Doubts(
        times=np.maximum(
            np.minimum(at_stations(slices.area) + lost_time, present) / present, passed_on
        ),
        work=np.maximum(
            ratio_or_zero(at_stations(slices.work), serving),
            np.where(model.served, flows, 0.0).max(axis=1),
        ),
        passed_on=passed_on,
        classes=classes,
        rates=flows,
        delayed_visits=ratio_or_zero(
            at_stations(slices.delayed) + lost_visits, rates.sum(axis=1) * duration
        ),
        delayed_jobs=ratio_or_zero(of_classes(active, slices.delayed, lost_visits), finished),
    )


def _rare_slices(model: Model, rates: FloatArray, duration: float) -> _Slices:
    parts = [np.zeros((5, 0))]
    for row, column in np.argwhere(model.served_as & (rates > 0)).tolist():
        draws = rates[row, column] * duration
        times = _slice_times(model.classes[column].service[model.station_names[row]])
        held_up, due = _held_up(model, row, times, rates[row]), draws * _CHANCES
        area = times * (1 + held_up / 2)
        is_rare = draws * _CUTS[:-1] <= _FEW_DRAWS
        matters = is_rare & (due * area >= _NEGLIGIBLE * (due * area)[is_rare].sum())
        parts.append(np.array([np.full(len(due), row), due, area, times, 1 + held_up])[:, matters])
    rows, *others = np.hstack(parts)
    return _Slices(rows.astype(np.int64), *others)


def _held_up(model: Model, row: int, times: FloatArray, rates: FloatArray) -> FloatArray:
    """Return how many other jobs a service of each length makes wait."""
    station = model.stations[row]
    work = float(rates @ model.service_times[row])
    if station.facts.insensitive or (station.speed and station.final_speed > 1):
        return np.zeros(len(times))  # the others are served meanwhile
    # A line builds up only while each server that could be spared has as long a service.
    spared = max(math.ceil(station.final_speed - work) - 1, 0)
    together = np.minimum(rates.sum() * times * _MIDDLES, 1) ** spared
    spare = max(1 - work / station.final_speed, 0.01)
    arriving: FloatArray = rates.sum() * times / station.final_speed**2 / spare
    return np.asarray(together * np.minimum(arriving, model.most_jobs[row] - 1))


def _missed(
    effects: FloatArray, due: FloatArray, totals: IntArray | None = None, count: int = 1
) -> FloatArray:
    """Return by how much some totals may be off. Each effect is due so often in one of them.

    The largest effects, up to one draw in all, may be missing altogether. The next few add twice
    the deviation of a Poisson count.
    """
    totals = np.zeros(len(due), np.int64) if totals is None else totals
    order = np.lexsort((-effects, totals))
    effects, due, totals = effects[order], due[order], totals[order]
    larger = due.cumsum() - due
    larger -= larger[np.searchsorted(totals, totals)]
    unseen, few = (np.clip(most - larger, 0, due) for most in (1, _FEW_DRAWS))
    variances = np.bincount(totals, (effects * np.sqrt(few - unseen)) ** 2, count)
    return np.asarray(np.bincount(totals, effects * unseen, count) + 2 * np.sqrt(variances))


def _slice_times(time: Service) -> FloatArray:
    """Return the time in the middle of each slice of a distribution."""
    return _quantiles(time) if isinstance(time, Distribution) else -time * np.log(_MIDDLES)


@lru_cache(maxsize=256)
def _quantiles(distribution: Distribution) -> FloatArray:
    times = distribution.mean * _GRID
    longer = np.minimum.accumulate(distribution.tail(times))
    return np.asarray(np.take(times, np.searchsorted(-longer, -_MIDDLES), mode="clip"))
