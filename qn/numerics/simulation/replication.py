"""One replication: its own copy of a network's tables, which grow as its queues do."""

from itertools import pairwise
from typing import Any

import numpy as np

from qn.numerics.arrays import FloatArray, IntArray
from qn.numerics.simulation import tables
from qn.numerics.simulation.loading import Kernel
from qn.numerics.simulation.tables import NONE, READY, Job, Level, Run, Timer, columns, table

_FIRST_ROOM = 32
_FIRST_SPARE = 64

MEASURED = {
    "stations": ("busy_area", "holding_area"),
    "stops": ("area", "completed", "lost", "time", "started", "wait"),
    "regions": ("area", "lost"),
    "classes": ("finished", "lost", "time"),
    "levels": ("total",),
    "histograms": ("zeros", "most"),
    "bins": ("count", "repeats", "value"),
}


class Replication:
    def __init__(self, kernel: Kernel, network: Run, first_jobs: tables.Table[Job]) -> None:
        """Start from a network without jobs. The first jobs are closed jobs and sources."""
        self._kernel = kernel
        changing = (*MEASURED, "clock", "lines", "nodes", "trace")
        own = {name: getattr(network, name).copy() for name in changing}
        self.run = network._replace(**own, jobs=table(Job, 0), calendar=table(Timer, 0))
        self.clock = self.run.clock[0]
        self.clock.moving = self.clock.unused = NONE
        self._set_rooms(np.full(len(network.stations), _FIRST_ROOM))
        self._add_first_jobs(columns(first_jobs))
        self._make_room()
        self.forget()

    @property
    def jobs_present(self) -> int:
        return len(self.run.jobs) - self.clock.spare

    @property
    def is_stuck(self) -> bool:
        """Whether no job can ever move again."""
        idle = self.clock.moving == NONE and not self.run.lines[READY].length
        return bool(idle and self.clock.timers == self.clock.has_hole)

    def advance(self, last_step: int, ends_batch: bool = True) -> None:
        """Go on to a step, but return sooner if a table had to grow or if it is stuck."""
        self.clock.last_step, self.clock.ends_batch = last_step, ends_batch
        with np.errstate(over="ignore"):  # the generator wraps around, which plain Python reports
            self._kernel(self.run)
        if self.clock.cramped:
            self._make_room()

    def forget(self) -> None:
        """Clear all that was measured, which makes the run so far a warm-up."""
        for name, fields in MEASURED.items():
            for field in fields:
                columns(getattr(self.run, name))[field] = 0
        columns(self.run.histograms)["least"] = np.inf
        self.measured_from = float(self.clock.now)

    def levels(self) -> list[FloatArray]:
        """Return each station's tallies, with a row for each count of jobs."""
        stations, totals = columns(self.run.stations), columns(self.run.levels)["total"]
        ends = np.cumsum(stations["room"] * stations["columns"]).tolist()
        parts = zip(pairwise([0, *ends]), stations["room"].tolist(), strict=True)
        return [totals[first:end].reshape(room, -1) for (first, end), room in parts]

    def _add_first_jobs(self, first: np.ndarray[Any, Any]) -> None:
        """Line up the closed jobs in the order given, and let each source set its first timer."""
        count = len(first)
        self._add_rows(count)
        jobs = columns(self.run.jobs)
        for field in ("origin", "node", "key", "stream", "alarm", "from_outside"):
            jobs[field] = first[field]
        jobs["ahead"] = jobs["number"] - 1
        jobs["parent"] = jobs["region"] = self.clock.unused = NONE
        self.clock.spare = 0
        ready = self.run.lines[READY]
        ready.first, ready.last, ready.length = 0, count - 1, count

    def _make_room(self) -> None:
        if self.clock.spare <= self.clock.widest_fork:
            self._add_rows(len(self.run.jobs) // 2 + self.clock.widest_fork + _FIRST_SPARE)
        stations = columns(self.run.stations)
        present, room = stations["present"], stations["room"]
        if np.any(present + 2 >= room):
            self._set_rooms(np.where(2 * present >= room, 2 * room, room))
        self.clock.cramped = False

    def _add_rows(self, count: int) -> None:
        run, old = self.run, len(self.run.jobs)
        jobs, calendar = table(Job, old + count), table(Timer, old + count)
        columns(jobs)[:old] = columns(run.jobs)
        columns(calendar)[: len(run.calendar)] = columns(run.calendar)
        added = columns(jobs)[old:]
        added["number"] = np.arange(old, old + count)
        added["behind"] = np.append(added["number"][1:], self.clock.unused)
        added["timer"] = added["visit"] = NONE
        self.clock.unused = old
        self.clock.spare += count
        counters = np.zeros((old + count, run.counters.shape[1]), np.int64)
        counters[:old] = run.counters
        self.run = run._replace(jobs=jobs, calendar=calendar, counters=counters)

    def _set_rooms(self, rooms: IntArray) -> None:
        stations = columns(self.run.stations)
        old_sizes, sizes = stations["room"] * stations["columns"], rooms * stations["columns"]
        firsts = np.cumsum(sizes) - sizes
        levels = table(Level, sizes.sum())
        moved_by = np.repeat(firsts - stations["first_level"], old_sizes)
        columns(levels)[np.arange(len(moved_by)) + moved_by] = columns(self.run.levels)
        stations["room"], stations["first_level"] = rooms, firsts
        self.run = self.run._replace(levels=levels)
