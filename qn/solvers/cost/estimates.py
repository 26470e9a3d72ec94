"""About how many seconds each method takes.

They are worked out from a model's size, never measured, so that every machine makes the same choice
of method. The simulator plans its own length, and the lattice's kernel guards its own passes.
"""

import math
from collections.abc import Sequence

import numpy as np

from qn.model import Model
from qn.numerics import lattice
from qn.numerics.closed import Network
from qn.numerics.lattice import Population
from qn.solvers.cost import one_class

CLOSED_FORM = 2e-3


def preparation(model: Model) -> float:
    """For `ProductForm.of`, which long speed tables that are shared with open jobs make slow."""
    if model.is_closed:
        return 0.0
    jobs = model.loads[~model.is_open_class].sum()
    shared = (model.served & ~model.is_open_class).any(axis=1) & np.isinf(model.most_jobs)
    lengths = np.array(_table_lengths(model))
    each = 1e-7 + shared * (1e-5 + 3e-8 * np.minimum(lengths, jobs))
    return float(lengths @ each)


def convolution(network: Network, population: Population) -> float:
    """For the means at one population."""
    if len(population) == 1:
        return one_class.means_seconds(network, population[0])
    passes = 1.5 + math.log2(max(len(network.tables), 1))
    return passes * lattice.pass_seconds(network, population) if population else 0.0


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
        return lattice.pass_seconds(network, population)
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


def region(network: Network, jobs: int) -> float:
    """For a region on its own, with a curve for each of its stations."""
    return 4 * closed_curve(network, (jobs,)) + 5e-7 * jobs * len(network.demands)


def _table_lengths(model: Model) -> list[int]:
    return [len(station.speed or ()) or station.servers for station in model.stations]
