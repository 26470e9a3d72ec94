"""About how many seconds each method, and each analysis that builds on one, takes.

They are worked out from a model's size, never measured, so that every machine makes the same choice
of method. Other modules count their work, and only this folder knows what a unit of it costs.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from qn.model import Model
from qn.numerics import lattice
from qn.numerics.closed import Network
from qn.numerics.lattice import Population
from qn.solvers.cost import MAX_SECONDS, one_class

CLOSED_FORM = 2e-3
PERCENTILE = 0.005
"""For reading one from an exact solution."""
CURVE_POINT = 0.002
"""For one load of a curve that is made load by load, beside its solve."""
COMPOSITE_CELL = 2e-8
"""For one variant of a station against its composite, with one number of jobs there."""
SIMULATED_VISIT = 2e-7
"""For a run that is over, with the reading of its results."""

# Past this many jobs the simulator's tables outgrow the processor's cache.
_CACHED_JOBS = 4_096
_JOBS_PER_STOP = 16
"""A stop and its histograms take as much of that cache as this many jobs."""


def preparation(model: Model) -> float:
    """For `ProductForm.of`, which long speed tables that are shared with open jobs make slow."""
    if model.is_closed:
        return 0.0
    jobs = model.loads[~model.is_open_class].sum()
    shared = (model.served & ~model.is_open_class).any(axis=1) & np.isinf(model.most_jobs)
    lengths = np.array(_table_lengths(model))
    each = 1e-7 + shared * (1e-5 + 3e-8 * np.minimum(lengths, jobs))
    return float(lengths @ each)


def unprepared(preparing: float) -> float | None:
    """For all the work on a product form, if it is too slow to prepare only for an estimate."""
    return 3 * preparing if preparing > MAX_SECONDS / 100 else None


def convolution(network: Network, population: Population) -> float:
    """For the means at one population."""
    if len(population) == 1:
        return one_class.means_seconds(network, population[0])
    passes = 1.5 + math.log2(max(len(network.tables), 1))
    return passes * one_class.pass_seconds(network, population) if population else 0.0


def closed_curve(network: Network, population: Population) -> float:
    """For the figures at every population up to this one."""
    if len(population) == 1:
        return one_class.curves_seconds(network, population[0])
    return 2 * convolution(network, population)


def open_curve(model: Model, rates: int) -> float:
    each = 5e-6 * len(model.stations) + 3e-5 * sum(s.servers > 1 for s in model.stations)
    return rates * (each + preparation(model))


def composite(network: Network, population: Population) -> float:
    """For the rates of Norton's composite queue."""
    if len(population) > 1:
        return one_class.pass_seconds(network, population)
    return closed_curve(network, population)


def mva(population: Population, queues: int) -> float:
    each_level = 2.5e-5 if len(population) > 1 else 5e-6
    each_point = len(population) * (4e-8 + 6e-9 * queues)
    return sum(population) * each_level + lattice.size(population) * each_point


def linearizer(model: Model) -> float:
    classes = sum(bool(job_class.population) for job_class in model.classes)
    step = 2e-4 + len(model.stations) * (classes + 1) * classes * (1e-7 + 1e-9 * classes)
    tables = sum(4e-3 + 3e-5 * length for length in _table_lengths(model) if length > 1)
    return preparation(model) + 80 * step + tables


def chain(
    stations: int, states: float, local_states: float, transitions: float, walks: float
) -> float:
    """For a Markov chain whose states are gone through, one at a time, `walks` times."""
    solving = 0.003 + 2e-5 * (states + local_states) + 2e-6 * transitions
    reading = stations * (2e-4 + 4e-8 * states)
    return solving + reading + walks * (2e-5 * states + 6e-6 * transitions)


def by_norton(model: Model, stages: Sequence[int]) -> float:
    """For Marie's method, with so many stages at each station that breaks local balance."""
    jobs = float(model.loads.sum())
    chains = jobs * sum(5e-6 + 1e-8 * size**2 + 1e-10 * size**3 for size in stages)
    a_table = 4e-4 + 6e-7 * jobs + 1e-11 * jobs**2
    rest = len(stages) * a_table + len(model.stations) * (2e-5 + 1e-8 * jobs)
    rounds = 1 if len(stages) == 1 else 10
    return rounds * (chains + (len(stages) + 1) * rest)


def by_moments(model: Model) -> float:
    stations, classes = model.visits.shape
    steps = 100 if model.is_open_class.all() else 600
    return float(steps * (2e-4 + 2e-7 * stations * classes) + 3e-8 * stations**2 * (classes + 5))


def regions(without_them: float, alone: Iterable[tuple[Network, int]]) -> float:
    """For the network around its regions, and each one alone with a curve for every station."""
    each = (
        4 * closed_curve(part, (jobs,)) + 5e-7 * jobs * len(part.demands) for part, jobs in alone
    )
    return 4 * without_them + sum(each) + 0.005


def simulation_setup(model: Model) -> float:
    stations, classes = model.visits.shape
    return float(0.02 + 1e-3 * np.count_nonzero(model.visits) + 1e-7 * stations**2 * classes)


def simulation_step(in_service: float, jobs: float, stops: int) -> float:
    """It grows with the levels of the calendar's heap, and with each doubling past the cache."""
    doublings = math.log2(max((jobs + _JOBS_PER_STOP * stops) / _CACHED_JOBS, 1))
    return 5e-8 + 3e-9 * math.log2(1 + in_service) + 5e-8 * doublings


def variant(model: Model) -> float:
    """For building a changed copy of the model."""
    return 5e-4 + 2e-5 * model.visits.size


def point_by_point(points: int, dearest: float) -> float:
    """For a curve, from the solve at its heaviest load."""
    return 0.6 * points * (dearest + CURVE_POINT)


def time_in_chain(solving: float) -> float:
    """For the distribution of a time without product form, from the solve for the means."""
    return 20 * solving


def time_at_table(most_jobs: float) -> float:
    """A speed table needs a chain with a state for each place in each length of queue."""
    return min(most_jobs, 500) ** 3 * 3e-8


def joint(model: Model, lengths: int) -> float:
    """For two stations together: a step over the lattice for each length of the first."""
    points = math.prod((job_class.population or 0) + 1 for job_class in model.classes)
    return min(lengths * points * len(model.classes) * 3e-8, 15.0)


def _table_lengths(model: Model) -> list[int]:
    return [len(station.speed or ()) or station.servers for station in model.stations]
