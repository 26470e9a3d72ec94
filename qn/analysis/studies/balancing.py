"""Load balancing: the split of requests among devices that gives the most throughput."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from qn.analysis.studies.machine import Machine
from qn.errors import ModelError
from qn.numerics.arrays import FloatArray
from qn.numerics.one_class.two_queues import station_marginals

MOST_DEVICES = 8
_NEGLIGIBLE_SHARE = 1e-7


@dataclass(frozen=True, eq=False)
class Split:
    """A way to share the requests, by level."""

    probabilities: FloatArray
    """Of going from the CPU to each device, by level and device."""
    throughput: FloatArray
    cpu_utilization: FloatArray


@dataclass(frozen=True, eq=False)
class Balancing:
    levels: FloatArray
    best: Split
    equal: Split
    """The split that makes every device equally busy."""
    present: Split


def balancing(machine: Machine, levels: tuple[int, ...]) -> Balancing:
    """Compare three splits of the same requests, any of which any device can serve."""
    model, rows = machine.model, machine.device_rows
    if not 2 <= len(rows) <= MOST_DEVICES:
        raise ModelError(
            f"The model has {len(rows)} device{'s' * (len(rows) != 1)} to share the load. This "
            f"study needs from 2 to {MOST_DEVICES}."
        )
    visits, times = model.visits[rows, 0], model.service_times[rows, 0]
    rates = np.array([model.stations[row].servers for row in rows]) / times
    equal = rates / rates.sum()

    def split(shares: list[FloatArray]) -> Split:
        found = [_cpu_states(machine, *pair) for pair in zip(shares, levels, strict=True)]
        busy = [states[1:] @ _cpu_speeds(machine, len(states) - 1) for states in found]
        throughput = np.array(busy) / machine.cpu_demand
        to_devices = visits.sum() / model.visits[machine.cpu_row, 0]
        return Split(np.array(shares) * to_devices, throughput, machine.cpu_utilization(throughput))

    return Balancing(
        levels=np.array(levels, dtype=float),
        best=split([_best_shares(machine, level, equal) for level in levels]),
        equal=split([equal] * len(levels)),
        present=split([visits / visits.sum()] * len(levels)),
    )


def _cpu_speeds(machine: Machine, level: int) -> FloatArray:
    return machine.model.stations[machine.cpu_row].speeds(level)


def _cpu_states(machine: Machine, shares: FloatArray, level: int) -> FloatArray:
    """Return P(k jobs at the CPU), against the composite of the devices under these shares."""
    model, rows = machine.model, machine.device_rows
    demands = shares * model.visits[rows, 0].sum() * model.service_times[rows, 0]
    # With the largest demand at 1 and few levels, every constant is well within a float's range.
    scale, jobs = demands.max(), np.arange(1, level + 1)
    weights = [
        np.append(1.0, np.cumprod(demand / scale / np.minimum(jobs, model.stations[row].servers)))
        for row, demand in zip(rows, demands, strict=True)
    ]
    constants = reduce(lambda a, b: np.convolve(a, b)[: level + 1], weights)
    rates = constants[:-1] / constants[1:] / scale
    demand = np.array([machine.cpu_demand])
    return station_marginals(demand, _cpu_speeds(machine, level), rates).ravel()


def _best_shares(machine: Machine, level: int, start: FloatArray) -> FloatArray:
    """Minimize the logarithm of idle CPUs, which keeps its slope where throughput has gone flat."""
    from scipy.optimize import minimize  # slow to import

    speeds = np.append(0.0, _cpu_speeds(machine, level))
    idle = speeds[-1] - speeds

    def log_idle(weights: FloatArray) -> float:
        shares = np.maximum(weights, 0.0) + 1e-300
        return float(np.log(_cpu_states(machine, shares / shares.sum(), level) @ idle + 1e-300))

    found = minimize(
        log_idle,
        start,
        method="SLSQP",
        bounds=[(0, None)] * len(start),
        constraints={"type": "eq", "fun": lambda x: x.sum() - 1, "jac": np.ones_like},
        options={"ftol": 1e-13, "maxiter": 200},
    )
    shares = np.where(found.x > _NEGLIGIBLE_SHARE, found.x, 0.0)
    return min(shares / shares.sum(), start, key=log_idle)
