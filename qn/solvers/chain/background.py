"""Closed jobs that never leave an LCFS station, and run there only while no open job is present.

They delay nobody, so any method can solve the model without them. They only count towards the
jobs that set the station's speed.
"""

from dataclasses import replace

import numpy as np

from qn.model import Model
from qn.model.edits import with_load, with_station
from qn.model.features import ANY_DISTRIBUTION, FORMAT_1, PLAIN_PATHS
from qn.numerics.arrays import FloatArray
from qn.solvers.distributions import Distributions, TimeDistribution
from qn.solvers.local_balance import binding_regions
from qn.solvers.means import Means
from qn.solvers.solution import Solution
from qn.solvers.splitting import backgrounds

_KEEPS_APART = FORMAT_1 | ANY_DISTRIBUTION | PLAIN_PATHS
"""The features under which the means follow from the throughputs and the queues."""


def is_solved_apart(model: Model, method: str) -> bool:
    """Say whether a method needs a background taken out. A simulation follows it as it is."""
    if method == "simulation" or not backgrounds(model):
        return False
    return model.features.keys() <= _KEEPS_APART and not binding_regions(model)


def foreground(model: Model) -> Model:
    """Return the model as the other jobs see it."""
    for row, column in backgrounds(model).items():
        station, jobs = model.stations[row], int(model.loads[column])
        model = with_load(model, 0, model.class_names[column])
        if station.speed or station.servers > 1:
            speed = station.speeds(max(len(station.speed_array), station.servers, jobs + 1))[jobs:]
            model = with_station(model, station.name, servers=1, speed=speed.tolist())
    return model


def with_background(model: Model, front: Solution) -> Solution:
    """Give the background the time that the solved foreground leaves."""
    throughput, queue_length = front.means.throughput.copy(), front.means.queue_length.copy()
    not_empty, beneath = front.means.utilization.copy(), np.zeros(model.visits.shape, dtype=int)
    for row, column in backgrounds(model).items():
        jobs = queue_length[row, column] = beneath[row, column] = int(model.loads[column])
        work = (1 - not_empty[row]) * model.stations[row].speeds(jobs)[-1]
        throughput[column], not_empty[row] = work / model.demands[row, column], 1.0
    means = Means.derive(model, throughput, queue_length, not_empty)
    return replace(front, model=model, means=means, distributions=_Raised(front, beneath.tolist()))


class _Raised(Distributions):
    """The foreground's distributions, on top of the jobs `beneath`, by station and class."""

    def __init__(self, front: Solution, beneath: list[list[int]]) -> None:
        super().__init__("a closed class stays beneath the open jobs. Use the method 'simulation'")
        self._front, self._beneath = front.distributions, beneath

    def marginal(self, station: int, job_class: int | None) -> FloatArray:
        jobs = self._beneath[station]
        least = sum(jobs) if job_class is None else jobs[job_class]
        return np.pad(self._front.marginal(station, job_class), (least, 0))

    def at_arrival(self, station: int, job_class: int | None) -> FloatArray:
        self._check_in_front(station, job_class, "distribution at arrival")
        return np.pad(self._front.at_arrival(station, job_class), (sum(self._beneath[station]), 0))

    def queue_time(self, station: int, job_class: int | None) -> TimeDistribution:
        self._check_in_front(station, job_class, "queue-time distribution")
        return self._front.queue_time(station, job_class)

    def _check_in_front(self, station: int, job_class: int | None, what: str) -> None:
        jobs = self._beneath[station]
        if any(jobs) if job_class is None else jobs[job_class]:
            self._refuse(what)
