"""Any classes, open or closed: each station from the mean and variance of its services."""

from dataclasses import replace

import numpy as np

from qn.errors import ModelError
from qn.model import Model
from qn.model.distributions import distribution_of
from qn.numerics.approximate import two_moments
from qn.numerics.approximate.two_moments import SpeedCurve, TwoMoments
from qn.numerics.arrays import FloatArray
from qn.solvers.bounds import peak_speeds
from qn.solvers.cost import Progress
from qn.solvers.distributions import Distributions
from qn.solvers.local_balance import never_queues
from qn.solvers.means import Means
from qn.solvers.solution import Solution

_NOTE = (
    "Each station was solved on its own, from the means and variances of its times. The figures "
    "are usually within 10%, but with several classes they can be off by a factor of 3 or more."
)
_PAST_THE_TABLE = 400


def solve(model: Model, progress: Progress) -> Solution:
    try:
        with np.errstate(over="raise", invalid="raise"):
            return _solve(model, progress)
    except FloatingPointError:
        raise ModelError(
            "The times and visits of this model lie too far apart for the approximation to work "
            "with their squares. Bring the smallest and the largest closer together."
        ) from None


def _solve(model: Model, progress: Progress) -> Solution:
    progress(0.0, "Solving each station on its own")
    network = _two_moments(model)
    throughput, _ = two_moments.solve(network)
    progress(0.5, "Following the variability through the network")
    network = replace(network, arrival_excess=_arrival_excess(model, network, throughput))
    capacity = peak_speeds(model)
    throughput, queues = two_moments.within_capacity(network, capacity, *two_moments.solve(network))
    not_empty = np.zeros(len(queues))
    for row, curve in network.curves.items():
        least = model.demands[row] @ throughput / capacity[row]
        not_empty[row] = np.clip(
            np.interp(queues[row].sum(), curve.found, curve.not_empty), least, queues[row].sum()
        )
        if len(set(model.stations[row].speed or ())) == 1:
            not_empty[row] = least
    means = Means.derive(model, throughput, queues, not_empty)
    only_means = Distributions("this approximation gives only means. Use the method 'simulation'")
    return Solution(model, "decomposition", False, (_NOTE,), means, only_means)


def _two_moments(model: Model) -> TwoMoments:
    stations = list(enumerate(model.stations))
    servers = [np.inf if never_queues(model, row) else s.servers for row, s in stations]
    curves = {
        row: SpeedCurve.of(s.speeds(int(min(model.most_jobs[row], len(s.speed) + _PAST_THE_TABLE))))
        for row, s in stations
        if s.speed and model.most_jobs[row]
    }
    moves_on = (
        1 - np.array([model.moves(c).routing.diagonal() for c in range(len(model.classes))]).T
    )
    return TwoMoments(
        visits=model.visits,
        times=model.service_times * model.served,
        loads=model.loads,
        is_open=model.is_open_class,
        servers=np.array(servers, dtype=float)[:, None],
        in_order=np.array([s.discipline == "fcfs" for s in model.stations])[:, None],
        most_jobs=model.most_jobs[:, None],
        curves=curves,
        newcomers=model.is_open_class / np.maximum(model.visits * moves_on, 1.0),
        # A job that comes straight back makes one longer service, which is nearer to exponential.
        service_excess=_service_excess(model) * moves_on,
        arrival_excess=np.zeros((len(servers), 1)),
    )


def _service_excess(model: Model) -> FloatArray:
    excess = np.zeros(model.visits.shape)
    for column, job_class in enumerate(model.classes):
        for row in np.flatnonzero(model.served[:, column]):
            if model.is_slotted:
                # This gives the Geo/Geo/1 queue's mean, load * (1 - arrival chance) / (1 - load).
                excess[row, column] = -2 / model.service_times[row, column]
            elif model.stations[row].discipline == "fcfs":
                service = job_class.service[model.station_names[row]]
                excess[row, column] = distribution_of(service).squared_variation - 1
    return excess


def _arrival_excess(model: Model, network: TwoMoments, throughput: FloatArray) -> FloatArray:
    rates = model.visits * throughput
    flows = np.zeros((len(rates), len(rates)))
    for column in range(len(model.classes)):
        flows += rates[:, [column]] * model.moves(column).routing
    returning = flows.diagonal().copy()
    np.fill_diagonal(flows, 0.0)
    arriving = np.maximum(rates.sum(axis=1) - returning, 1e-250)
    work = (rates * network.times).sum(axis=1)
    if model.is_slotted:
        # Streams that merge can bring several jobs in one slot.
        entering = throughput[0] * model.moves().entry
        streams = np.vstack([flows, entering]) / arriving
        return np.asarray((1 - (streams**2).sum(axis=0)) * arriving / (work + 1e-250))[:, None]
    second_moment = (rates * network.times**2 * (network.service_excess + 2)).sum(axis=1)
    mixed = second_moment * rates.sum(axis=1) / np.maximum(work**2, 1e-250) - 2
    queues = np.isfinite(network.servers[:, 0])
    reshaped = np.where(queues, np.minimum(work / peak_speeds(model), 1.0) ** 2, work > 0)
    added = reshaped * mixed * network.in_order[:, 0] / np.sqrt(network.servers[:, 0])
    return two_moments.arrival_excess(flows, arriving, 1 - reshaped, added)[:, None]
