"""The flows and counts that every method hands over. `figures.py` derives the results from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from qn.model import Model, Station
from qn.numerics.arrays import FloatArray

MOSTLY_THINKING = 0.999
"""Past this share of a cycle, taking the think time from it would cost too many digits."""


@dataclass(frozen=True, eq=False)
class Means:
    """Arrays in the model's order. NaN marks a figure that has no meaning."""

    throughput: FloatArray
    """Finished jobs per time unit, by class."""
    response_time: FloatArray
    """Time of one job without think time, by class."""
    queue_length: FloatArray
    """Jobs present, by station and class."""
    visit_rate: FloatArray
    """Completed visits per time unit, by station and class."""
    utilization: FloatArray
    """By station."""
    waiting: FloatArray
    """Jobs that wait to enter, by region."""

    @classmethod
    def derive(
        cls,
        model: Model,
        throughput: FloatArray,
        queue_length: FloatArray,
        not_empty: FloatArray,
        waiting: FloatArray | None = None,
    ) -> Self:
        """Add the flows by the forced flow law, and response times by Little's law.

        `not_empty` is read only at stations with a speed table. Only a model with one class can
        have jobs `waiting` to enter its regions.
        """
        waiting = np.zeros(len(model.regions)) if waiting is None else waiting
        active = np.where(model.thinking, 0.0, queue_length).sum(axis=0) + waiting.sum()
        return cls(
            throughput=throughput,
            response_time=ratio(active, throughput),
            queue_length=queue_length,
            visit_rate=model.visits * throughput,
            utilization=utilization(model.stations, model.demands @ throughput, not_empty),
            waiting=waiting,
        )


def utilization(stations: Sequence[Station], work: FloatArray, not_empty: FloatArray) -> FloatArray:
    """Return the busy share of each station's servers, from the work that it does per time unit.

    Under a speed table it is the chance of not being empty, and a delay has none. The first axis
    is by station, and a second may be by load.
    """
    servers = np.array([np.nan if s.is_delay else s.servers for s in stations])
    has_table = np.array([s.speed is not None for s in stations], dtype=bool)
    busy: FloatArray = np.minimum(np.where(has_table, not_empty.T, work.T / servers), 1.0).T
    return busy


def ratio(amount: FloatArray, per: FloatArray) -> FloatArray:
    """Divide, with NaN where there is nothing to divide by."""
    quotient: FloatArray = amount / np.where(per > 0, per, np.nan)
    return quotient
