"""How much a run may have missed of the rare, long times that its distributions are known to have.

Replications can't show the spread that comes from a stall which none of them met. So the part of
each distribution that a run would draw only a few times is weighed from the model instead: by the
time that one such draw adds to all the jobs, which in a line grows with its square.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qn.model import Model
from qn.model.distributions import Distribution, Service
from qn.numerics.arrays import FloatArray
from qn.solvers.means import Means, ratio

_FEW_DRAWS = 8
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
    delayed: FloatArray
    """By station, the share of its visits that those draws would have held up."""


def find_doubts(model: Model, means: Means, duration: float, collapses: FloatArray) -> Doubts:
    """Weigh the rare times for a run of this measured duration in all.

    `collapses` is by station the time that its jobs lose in all, each time that it collapses.
    """
    planned = model.by_class_there(model.visits * means.throughput, "visits")
    # A stop that is rarely reached is weighed by the visits that were due, not by those seen.
    is_due = means.visit_rate * duration < _FEW_DRAWS
    rates = np.where(is_due & (means.losses is None), planned, means.visit_rate)
    present = np.maximum(means.queue_length.sum(axis=1), 1e-300)
    missed = np.zeros((3, len(model.stations)))
    for row in np.flatnonzero(model.served_as.any(axis=1)).tolist():
        for column in np.flatnonzero(model.served_as[row] & (rates[row] > 0)).tolist():
            times = _slice_times(model.classes[column].service[model.station_names[row]])
            held_up = _held_up(model, row, times, rates[row])
            effects = np.array([times * (1 + held_up / 2), times, 1 + held_up])
            missed[:, row] += _missed(effects, rates[row, column] * duration)
    area, work, delayed = missed
    area += _MISSED_COLLAPSES * collapses
    delayed += _MISSED_COLLAPSES * collapses * rates.sum(axis=1) / np.maximum(model.most_jobs, 1)
    # A class bears its share of each station's doubt, by its visits.
    shares = np.nan_to_num(ratio(model.visits * means.throughput, planned.sum(axis=1)[:, None]))
    by_class = shares * (area / duration)[:, None]
    active = np.where(model.thinking, 0.0, by_class).sum(axis=0)
    classes = np.nan_to_num(ratio(active, means.throughput * means.response_time))
    flows = np.nan_to_num(ratio(by_class.sum(axis=0), model.loads))
    for column, job_class in enumerate(model.classes):
        if job_class.is_open:
            gaps, arrivals = _slice_times(job_class.interarrival or 0.0), job_class.load * duration
            flows[column] = _missed(gaps[None], arrivals)[0] / duration if arrivals else 0.0
    # The jobs that a stall has held up crowd the other stations afterwards.
    passed_on = np.where(model.served, np.maximum(classes, flows), 0.0).max(axis=1)
    serving = (means.visit_rate * model.service_times).sum(axis=1)
    return Doubts(
        times=np.maximum(np.minimum(area / duration, present) / present, passed_on),
        work=np.maximum(
            np.nan_to_num(ratio(work / duration, serving)),
            np.where(model.served, flows, 0.0).max(axis=1),
        ),
        passed_on=passed_on,
        classes=classes,
        rates=flows,
        delayed=np.nan_to_num(ratio(delayed / duration, rates.sum(axis=1))),
    )


def _held_up(model: Model, row: int, times: FloatArray, rates: FloatArray) -> FloatArray:
    """Return how many other jobs a service of each length makes wait."""
    station = model.stations[row]
    work = float(rates @ model.service_times[row])
    if station.facts.insensitive or station.final_speed - 1 > work * (not station.speed):
        return np.zeros(len(times))  # the others are served meanwhile
    spare = max(1 - work / station.final_speed, 0.01)
    arriving: FloatArray = rates.sum() * times / station.final_speed**2 / spare
    return np.asarray(np.minimum(arriving, model.most_jobs[row] - 1))


def _missed(effects: FloatArray, draws: float) -> FloatArray:
    """Return by how much each total of effects over the rare slices may be off.

    What is drawn less than once may be missing altogether. What is drawn a few times adds twice
    the deviation of a Poisson count.
    """
    unseen = draws * _CUTS[:-1] <= 1
    few = ~unseen & (draws * _CUTS[:-1] <= _FEW_DRAWS)
    spread = np.hypot.reduce(effects[:, few] * np.sqrt(draws * _CHANCES[few]), axis=1, initial=0)
    missed: FloatArray = draws * effects[:, unseen] @ _CHANCES[unseen] + 2 * spread
    return missed


def _slice_times(time: Service) -> FloatArray:
    """Return the time in the middle of each slice of a distribution."""
    return _quantiles(time) if isinstance(time, Distribution) else -time * np.log(_MIDDLES)


@lru_cache(maxsize=256)
def _quantiles(distribution: Distribution) -> FloatArray:
    times = distribution.mean * _GRID
    longer = np.minimum.accumulate(distribution.tail(times))
    return np.asarray(np.take(times, np.searchsorted(-longer, -_MIDDLES), mode="clip"))
