"""The replications of one simulation: started, moved on by threads, and watched batch by batch."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from qn.errors import ModelError
from qn.numerics.arrays import FloatArray
from qn.numerics.simulation.intervals import REPLICATIONS
from qn.numerics.simulation.loading import Kernel
from qn.numerics.simulation.replication import MEASURED, Replication
from qn.numerics.simulation.tables import ARRIVAL, Job, Table, columns, table
from qn.solvers.simulation.layout import Layout
from qn.solvers.simulation.plan import MOST_JOBS, starting_jobs

BATCHES = 8

_SLICE = 250_000
"""The steps that a thread takes before the run can be cancelled: some ten milliseconds."""


class CrowdedError(Exception):
    """A replication has more jobs than it may hold."""

    def __init__(self, replication: Replication) -> None:
        self.replication = replication


def start(layout: Layout, kernel: Kernel, seed: int, number: int) -> Replication:
    return Replication(kernel, layout.network, _first_jobs(layout, seed, number))


def _first_jobs(layout: Layout, seed: int, replication: int) -> Table[Job]:
    """Return the sources and the jobs that are present at the start, in random order.

    Each class draws a row of numbers for each job, so adding a job changes none of the others.
    """
    model, parts, turns = layout.model, [], []
    weights = starting_jobs(model, replication)
    for column in np.flatnonzero(model.loads).tolist():
        route, is_open = layout.routes[column], bool(model.is_open_class[column])
        present = weights[list(route.entries), column]
        count = round(present.sum()) + 1 if is_open else int(model.loads[column])
        bits = np.random.PCG64([seed, replication, column]).random_raw((count, 4))
        part = columns(table(Job, count))
        part["origin"], part["key"], part["stream"] = column, bits[:, 0], bits[:, 1]
        part["node"] = route.start
        if present.any():
            cuts = np.cumsum(present)[:-1] / present.sum()
            places = np.searchsorted(cuts, bits[:, 2] / 2.0**64, side="right")
            part["node"] = np.array(list(route.entries.values()))[places]
        if is_open:
            part["from_outside"] = True
            part["node"][0], part["alarm"][0] = route.start, ARRIVAL
        parts.append(part)
        turns.append(bits[:, 3])
    jobs = table(Job, sum(map(len, parts)))
    columns(jobs)[:] = np.concatenate(parts)[np.argsort(np.concatenate(turns))]
    return jobs


class Runs:
    """Replications that are always equally long, so the result doesn't depend on the threads."""

    def __init__(
        self, layout: Layout, kernel: Kernel, seed: int, report: Callable[[], None]
    ) -> None:
        self.each: list[Replication] = []
        for number in range(REPLICATIONS):
            report()
            self.each.append(start(layout, kernel, seed, number))
        self.steps = 0
        """Of each replication, the warm-up included."""
        self.measured = 0

    def forget(self) -> None:
        """Make all so far a warm-up."""
        self.measured = 0
        for replication in self.each:
            replication.forget()

    def advance(self, steps: int, batches: int, report: Callable[[float], None]) -> FloatArray:
        """Take more steps, and return `_readings` at the start and after each batch.

        The axes are replication, batch and reading. `report` is told the steps done so far.
        """
        ends = [self.steps + steps * batch // batches for batch in range(1, batches + 1)]
        readings = [[_readings(replication)] for replication in self.each]
        tasks = [_slices(run, ends, own) for run, own in zip(self.each, readings, strict=True)]
        _share_out(tasks, lambda: report(sum(run.clock.steps for run in self.each) / REPLICATIONS))
        self.steps += steps
        self.measured += steps
        return np.array(readings)

    def column(self, name: str, field: str) -> FloatArray:
        """Return a field of one of the tables, by replication and row."""
        return np.array([columns(getattr(r.run, name))[field] for r in self.each], dtype=float)

    def tallies(self, *names: str) -> dict[tuple[str, str], FloatArray]:
        """Return every measured column of these tables."""
        return {(name, f): self.column(name, f) for name in names for f in MEASURED[name]}

    @property
    def durations(self) -> FloatArray:
        return np.array([run.clock.now - run.measured_from for run in self.each])


def _readings(replication: Replication) -> FloatArray:
    """Return the clock, the area of each station and region, and each class's jobs and time."""
    run = replication.run
    stops, classes = columns(run.stops), columns(run.classes)
    areas = np.bincount(stops["station"], stops["area"], len(run.stations))
    places = [areas, columns(run.regions)["area"]]
    return np.concatenate([[replication.clock.now], *places, classes["finished"], classes["time"]])


def _slices(
    replication: Replication, ends: Sequence[int], readings: list[FloatArray]
) -> Iterator[bool]:
    """Take a replication through its batches, with a pause after each slice."""
    clock = replication.clock
    pause = clock.steps + _SLICE
    for end in ends:
        while True:
            replication.advance(min(pause, end), ends_batch=pause >= end)
            if replication.jobs_present > MOST_JOBS:
                raise CrowdedError(replication)
            if replication.is_stuck:
                raise ModelError(
                    "The simulation ran into a deadlock: every job waits for a place that another "
                    "holds. Give the stations that block, or the regions, more room."
                )
            if clock.steps >= end and clock.ends_batch:
                break
            if clock.steps >= pause:
                pause = clock.steps + _SLICE
                yield True
        readings.append(_readings(replication))


def _share_out(tasks: Sequence[Iterator[bool]], report: Callable[[], None]) -> None:
    """Run tasks slice by slice. While `report` waits or raises, no further slice is begun.

    The slices are taken back in a fixed order, so the same error is raised on any number of cores.
    """
    workers = min(_cores(), len(tasks))
    waiting = deque(tasks)
    with ThreadPoolExecutor(workers, "qn-simulation") as pool:
        running: deque[tuple[Iterator[bool], Future[bool]]] = deque()
        while waiting or running:
            report()
            while waiting and len(running) <= workers:
                task = waiting.popleft()
                running.append((task, pool.submit(next, task, False)))
            task, result = running.popleft()
            if result.result():
                waiting.append(task)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
