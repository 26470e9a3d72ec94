"""What is guessed before a run: how fast a model forgets, what a step costs, where jobs start."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qn.model import Model
from qn.model.distributions import Erlang, Hyperexponential, Stages
from qn.numerics.arrays import BoolArray, FloatArray
from qn.solvers.bounds import open_work, peak_speeds, sure_work
from qn.solvers.cost import estimates
from qn.solvers.local_balance import giving_up
from qn.solvers.path_bounds import least_time

MOST_JOBS = 200_000
"""The most jobs that one replication holds at once."""

# A visit with a smaller part of its class's work than this can go unseen without harm.
_NEGLIGIBLE_WORK = 1e-3
# A wider spread comes from rare times, which are weighed after the run.
_MOST_SQUARED_VARIATION = 100.0


@dataclass(frozen=True)
class Pace:
    """A rough guess at how a model runs, from its demands alone. Lengths are in kernel steps."""

    steps_per_time: float
    seconds_per_step: float
    jobs: float
    """About how many are present."""
    memory: float
    """The steps that it takes the network to forget where it was."""
    cause: str
    """What makes the memory that long."""
    steps_per_sample: float
    """The steps that tell as much as one independent response time of every class."""


@lru_cache(maxsize=8)
def pace(model: Model) -> Pace:
    throughput = rough_throughput(model)
    visit_rates = model.visits_as(throughput)
    variations, stages = _shapes(model)
    # A job takes a step for each visit, about one more between visits, and one to finish.
    steps_per_time = float((visit_rates * (2 + stages)).sum() + throughput.sum())
    work = visit_rates * model.service_times
    variances = (work * model.service_times * (1 + variations)).sum(axis=1)
    longest, cause = max(
        [*_queue_memories(model, variances), *_job_memories(model, throughput, work, variations)]
    )
    in_service = float(np.minimum(work.sum(axis=1), peak_speeds(model)).sum())
    jobs = max(in_service, float(model.loads[~model.is_open_class].sum()))
    between_jobs = 1 / throughput[throughput > 0].min()
    return Pace(
        steps_per_time=steps_per_time,
        seconds_per_step=estimates.simulation_step(in_service, jobs, int(np.count_nonzero(work))),
        jobs=jobs,
        memory=longest * steps_per_time,
        cause=cause,
        steps_per_sample=steps_per_time * (between_jobs + 2 * _slowest_queue(model, variances)),
    )


def rough_throughput(model: Model) -> FloatArray:
    """Return each class's throughput with no queueing, cut back to fit its busiest station."""
    cycles = model.demands.sum(axis=0)
    closed = np.where(model.is_open_class, 0.0, model.loads / np.where(cycles > 0, cycles, 1.0))
    speeds = peak_speeds(model)
    spare = np.maximum(speeds - open_work(model).sum(axis=1), 0.01 * np.minimum(speeds, 1))
    excess = np.where(model.served, (model.demands @ closed / spare)[:, None], 0.0).max(axis=0)
    return np.where(model.is_open_class, model.loads, closed / np.maximum(excess, 1.0))


def _shapes(model: Model) -> tuple[FloatArray, FloatArray]:
    """Return each service's squared variation, and the stages that a draw of it walks through."""
    variations, stages = np.ones(model.visits.shape), np.zeros(model.visits.shape)
    for row, column in np.argwhere(model.served_as).tolist():
        service = model.classes[column].service[model.station_names[row]]
        if isinstance(service, Erlang):
            variations[row, column] = 1 / service.stages
        elif not isinstance(service, float):
            variations[row, column] = min(service.squared_variation, _MOST_SQUARED_VARIATION)
            if isinstance(service, Hyperexponential | Stages):
                stages[row, column] = service.stage_network.visits.sum()
    return variations, stages


def _queue_memories(model: Model, variances: FloatArray) -> list[tuple[float, str]]:
    """Return the relaxation time of each open queue: variance rate over squared drift."""
    work = sure_work(model).sum(axis=1)
    return [
        (
            variances[row] / (station.final_speed - work[row]) ** 2,
            f"'{station.name}' is at {100 * work[row] / station.final_speed:.6g}% of its capacity",
        )
        for row, station in enumerate(model.stations)
        if 0 < work[row] < station.final_speed and station.capacity is None
    ]


def _slowest_queue(model: Model, variances: FloatArray) -> float:
    """Guess the longest relaxation time as if no job were lost, which is too unsure to refuse on.

    A queue with a capacity relaxes at the latest when it has wandered from end to end.
    """
    stations, work = model.station_arrays, open_work(model).sum(axis=1)
    rows = (work > 0) & np.isfinite(stations.final_speed) & ~giving_up(model).any(axis=1)
    drift = np.maximum(np.abs(stations.final_speed - work), 0.01 * work)[rows]
    room = stations.capacity[rows] * model.service_times[rows].max(axis=1)
    with np.errstate(over="ignore"):
        times = np.minimum(variances[rows] / drift**2, room**2 / variances[rows] / 10)
    return float(times.max(initial=0.0))


def _job_memories(
    model: Model, throughput: FloatArray, work: FloatArray, variations: FloatArray
) -> list[tuple[float, str]]:
    """Return parts of the times that visits and jobs last.

    Many of them go on side by side, so a run needs fewer of these than of a queue's relaxation
    time. It needs the most of a visit whose time is measured, since the short ones end first.
    """
    remaining = model.service_times * np.maximum((1 + variations) / 2, 1)
    weighty = np.where(work > _NEGLIGIBLE_WORK * work.sum(axis=0), remaining, 0.0)
    weighty /= np.where(model.thinking, 4, 2)
    slowest = model.station_names[weighty.max(axis=1).argmax()]
    memories = [(float(weighty.max()), f"a visit to '{slowest}' lasts so long")]
    for column in np.flatnonzero(throughput).tolist():
        name, population = model.class_names[column], model.classes[column].population
        if population:
            cause = f"each of the {population:,} jobs of '{name}' must finish many times"
            memories.append((population / throughput[column] / 4, cause))
        else:
            memories.append((_least_time(model, column) / 4, f"a job of '{name}' lasts so long"))
    return memories


def _least_time(model: Model, column: int) -> float:
    if (path := model.classes[column].path) is None:
        return float(model.demands[:, column].sum())
    times = zip(model.station_names, model.service_times[:, column], strict=True)
    return least_time(path, dict(times))


def can_collapse(model: Model) -> BoolArray:
    """Return where a speed table falls so far that a long queue would grow by itself."""
    cycles = model.demands.sum(axis=0)
    closed = np.where(model.is_open_class, 0.0, model.loads)
    coming = model.demands @ (closed / np.where(cycles > 0, cycles, 1.0))
    found = np.zeros(len(model.stations), dtype=bool)
    for row in np.flatnonzero(model.station_arrays.has_table).tolist():
        speeds = model.stations[row].speed_array
        present = np.arange(1, len(speeds) + 1)
        elsewhere = np.maximum(1 - present / max(closed[model.served[row]].sum(), 1), 0)
        falls_behind = speeds < coming[row] * elsewhere + open_work(model)[row].sum()
        found[row] = (falls_behind & (speeds < np.maximum.accumulate(speeds))).any()
    return found


def starting_jobs(model: Model, replication: int) -> FloatArray:
    """Return about how many jobs to start at each station, by station and class.

    A station that slows down as it fills can trap the jobs, so every other replication starts
    with one such station full. If the two starts never meet, the batches show it.
    """
    jobs = np.where(model.is_open_class, 0.0, model.demands * rough_throughput(model))
    crowding = jobs.sum(axis=1) / peak_speeds(model)
    stations = model.station_arrays
    slowing = np.flatnonzero(stations.final_speed < stations.peak_speed)
    for column, load in enumerate(model.loads):
        served = model.served[:, column]
        traps = slowing[served[slowing]]
        if len(traps) and replication % 2:
            trap = traps[replication // 2 % len(traps)]
            table = len(model.stations[trap].speed_array)
            jobs[:, column] = 0.0
            jobs[trap, column] = (
                min(2 * table, stations.capacity[trap]) if model.is_open_class[column] else load
            )
        elif not len(traps) and not model.is_open_class[column]:
            busiest = np.where(served, crowding, -1.0).argmax()
            jobs[busiest, column] += max(load - jobs[:, column].sum(), 0.0)
    return jobs
