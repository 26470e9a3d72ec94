"""The flows and counts that every method hands over. `figures.py` derives the results from them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from qn.model import Model
from qn.model.parts import StationArrays
from qn.numerics.arrays import FloatArray

MOSTLY_THINKING = 0.999
"""Past this share of a cycle, taking the think time from it would cost too many digits."""


_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class Losses:
    """The flows of a model whose jobs can be lost, all per time unit."""

    jobs: FloatArray
    """Lost jobs, by the class in which they start."""
    visits: FloatArray
    """Visits that are dropped or given up, by station and class."""
    turned_away: FloatArray
    """Jobs that find no room to wait, by region."""
    visiting: FloatArray
    """The mean time of a completed visit times their rate, by station and class. It is the
    queue length, less the jobs that will give up."""
    planned: FloatArray
    """The visits that the finished jobs would make by the model, by station and class."""

    @classmethod
    def of(
        cls,
        model: Model,
        throughput: FloatArray,
        *,
        jobs: FloatArray,
        visits: FloatArray,
        visiting: FloatArray,
        turned_away: FloatArray | None = None,
    ) -> Self:
        turned_away = np.zeros(len(model.regions)) if turned_away is None else turned_away
        return cls(jobs, visits, turned_away, visiting, model.visits_as(throughput))


@dataclass(frozen=True, eq=False)
class Means:
    """Arrays in the model's order. NaN marks a figure that has no meaning.

    A class's own figures follow its jobs through every switch. At a station, a job counts for the
    class that it has there.
    """

    throughput: FloatArray
    """Finished jobs per time unit, by class."""
    response_time: FloatArray
    """Time of one finished job without think time, by class."""
    queue_length: FloatArray
    """Jobs present, by station and class."""
    visit_rate: FloatArray
    """Completed visits per time unit, by station and class."""
    utilization: FloatArray
    """By station."""
    waiting: FloatArray
    """Jobs that wait to enter, by region."""
    waited: FloatArray
    """The mean wait of a completed visit times their rate, by station and class."""
    losses: Losses | None = None
    """None where no job can be lost."""
    blocked: FloatArray | None = None
    """The share of each station's servers that blocked jobs hold. None where none can be."""

    @classmethod
    def derive(
        cls,
        model: Model,
        throughput: FloatArray,
        queue_length: FloatArray,
        not_empty: FloatArray,
        waiting: FloatArray | None = None,
    ) -> Self:
        """Add the flows by the forced flow law, and the times by Little's law.

        This holds where no job is lost, blocked, forked or sent to the shortest queue.
        `queue_length` goes by the class in which a job starts, and jobs that switch must be where
        their work is, as in a product form. `not_empty` is read only at stations with a speed
        table. Only a model with one class can have jobs `waiting` to enter its regions.
        """
        waiting = np.zeros(len(model.regions)) if waiting is None else waiting
        active = np.where(model.thinking, 0.0, queue_length).sum(axis=0) + waiting.sum()
        visit_rate, stations = model.visits * throughput, model.station_arrays
        if model.journeys:
            visit_rate = model.by_class_there(visit_rate, "visits")
            queue_length = model.by_class_there(queue_length, "work")
        serving = visit_rate * model.service_times
        work = serving.sum(axis=1)
        if (tables := stations.has_table & (work > 0)).any():
            serving[tables] *= (not_empty[tables] / work[tables])[:, None]
        waited = queue_length - serving
        waited[waited < _ROUNDING * queue_length] = 0.0
        return cls(
            throughput=throughput,
            response_time=ratio(active, throughput),
            queue_length=queue_length,
            visit_rate=visit_rate,
            utilization=utilization(stations, work, not_empty),
            waiting=waiting,
            waited=at_lines(model, waited),
        )


def at_lines(model: Model, waited: FloatArray) -> FloatArray:
    """Keep the waits of the stations that have a line. At the others a wait has no meaning."""
    return np.where(model.station_arrays.has_line[:, None], waited, np.nan)


def utilization(stations: StationArrays, work: FloatArray, not_empty: FloatArray) -> FloatArray:
    """Return the busy share of each station's servers, from the work that it does per time unit.

    Under a speed table it is the chance of not being empty, and a delay has none. The first axis
    is by station, and a second may be by load.
    """
    busy = np.where(stations.has_table, not_empty.T, work.T / stations.servers)
    return np.minimum(busy, 1).T


def ratio(amount: FloatArray, per: FloatArray) -> FloatArray:
    """Divide, with NaN where there is nothing to divide by."""
    quotient: FloatArray = amount / np.where(per > 0, per, np.nan)
    return quotient


def ratio_or_zero(amount: FloatArray, per: FloatArray) -> FloatArray:
    return np.nan_to_num(ratio(amount, per))
