"""What is settled before a run: where jobs start, when one is finished, and how long to run."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qn.model import Model
from qn.model.distributions import Erlang, stage_network
from qn.numerics.arrays import FloatArray
from qn.solvers.bounds import open_work, peak_speeds

# A stage with a smaller part of its class's work than this can go unseen without harm.
_NEGLIGIBLE_WORK = 1e-3


@dataclass(frozen=True)
class Pace:
    """A rough guess at how a model runs, from its demands alone."""

    events_per_time: float
    memory: float
    """The events that it takes the network to forget where it was."""
    cause: str
    """What makes the memory that long."""
    stages_per_event: float


def finishing_chances(model: Model, column: int) -> FloatArray:
    """Return the chance that a move finishes a job, by source and target. Outside is last."""
    job_class, visits = model.classes[column], model.visits[:, column]
    chances = np.zeros((len(visits), len(visits) + 1))
    once = np.flatnonzero(visits == 1)
    if job_class.is_open:
        chances[:, -1] = 1.0
    elif isinstance(job_class.completes_at, tuple):
        source, target = map(model.station_index, job_class.completes_at)
        chances[source, target] = 1.0
    elif job_class.completes_at is not None:
        chances[model.station_index(job_class.completes_at)] = 1.0
    elif len(once):
        chances[once[0]] = 1.0
    elif visits.sum() >= 1:
        chances[:] = 1 / visits.sum()
    return chances


def rough_throughput(model: Model) -> FloatArray:
    """Return each class's throughput with no queueing, cut back to fit its busiest station."""
    cycles = model.demands.sum(axis=0)
    closed = np.where(model.is_open_class, 0.0, model.loads / np.where(cycles > 0, cycles, 1.0))
    spare = np.maximum(peak_speeds(model) - open_work(model).sum(axis=1), 1e-12)
    excess = np.where(model.served, (model.demands @ closed / spare)[:, None], 0.0).max(axis=0)
    return np.where(model.is_open_class, model.loads, closed / np.maximum(excess, 1.0))


def starting_weights(model: Model, replication: int) -> FloatArray:
    """Return about how many closed jobs to start at each station, by station and class.

    A station that slows down as it fills can trap the jobs, so every other replication starts
    with all of them there. If the two starts never meet, the batches show it.
    """
    weights = model.demands * rough_throughput(model)
    crowding = weights.sum(axis=1) / peak_speeds(model)
    slowing = [
        row
        for row, station in enumerate(model.stations)
        if station.speed and station.speed[-1] < max(station.speed)
    ]
    for column, load in enumerate(model.loads):
        served = model.served[:, column]
        traps = [row for row in slowing if served[row]]
        if traps and replication % 2:
            weights[:, column] = 0.0
            weights[traps[replication // 2 % len(traps)], column] = load
        elif not traps:
            busiest = np.where(served, crowding, -1.0).argmax()
            weights[busiest, column] += max(load - weights[:, column].sum(), 0.0)
    return weights


@lru_cache(maxsize=8)
def pace(model: Model) -> Pace:
    throughput = rough_throughput(model)
    visit_rates = model.visits * throughput
    events_per_time = float(visit_rates.sum() + throughput[model.is_open_class].sum())
    times = [(0.0, "")]
    stage_rate = 0.0
    second_moments = np.zeros(len(model.stations))
    for row, column in np.argwhere(model.served).tolist():
        name, job_class = model.station_names[row], model.classes[column]
        service = job_class.service[name]
        network = stage_network(service)
        rates = visit_rates[row, column] * network.visits
        stage_rate += 0.0 if isinstance(service, Erlang) else rates.sum()
        second_moments[row] += (
            visit_rates[row, column] * network.mean**2 * (1 + network.squared_variation)
        )
        share = rates * network.means / (throughput[column] * model.demands[:, column].sum())
        if (weighty := share > _NEGLIGIBLE_WORK).any():
            times.append((1 / rates[weighty].min(), f"the work at '{name}' comes in rare bursts"))
            times.append((network.means[weighty].max(), f"a visit to '{name}' lasts so long"))
    for job_class, rate in zip(model.classes, throughput, strict=True):
        if job_class.population:
            cause = f"each of the {job_class.population:,} jobs of '{job_class.name}' must finish"
            times.append((job_class.population / rate / 4, f"{cause} many times"))
    times += _queue_memories(model, second_moments)
    longest, cause = max(times)
    return Pace(events_per_time, longest * events_per_time, cause, stage_rate / events_per_time)


def _queue_memories(model: Model, second_moments: FloatArray) -> list[tuple[float, str]]:
    """Return the relaxation time of each open queue: variance rate over squared drift."""
    work = open_work(model).sum(axis=1)
    return [
        (
            second_moments[row] / (station.final_speed - work[row]) ** 2,
            f"'{station.name}' is at {100 * work[row] / station.final_speed:.4g}% of its capacity",
        )
        for row, station in enumerate(model.stations)
        if 0 < work[row] < station.final_speed
    ]
