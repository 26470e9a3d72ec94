"""Each discipline, as the moves that take one station from state to state."""

from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple, assert_never

import numpy as np

from qn.model.distributions import StageNetwork
from qn.solvers.chain.layout import Layout, Site


class Job(NamedTuple):
    stop: int
    stage: int = -1
    """Of its service, from 0. Before its service starts, -1, -2, ... are those of its patience."""
    followed: bool = False

    def at(self, stage: int) -> "Job":
        return Job(self.stop, stage, self.followed)


Runs = tuple[tuple[Job, int], ...]
"""Jobs with their counts, so that a long line of like jobs takes no room."""


class LocalState(NamedTuple):
    present: int = 0
    serving: Runs = ()
    line: Runs = ()
    """The jobs that wait or were interrupted, with the next to be served first."""
    blocked: int = 0


_state = partial(tuple.__new__, LocalState)
"""Makes a LocalState from a tuple, in a third of the time that its constructor takes."""

Outcomes = list[tuple[LocalState, float]]
"""States, each with its chance or its rate."""


class _Phases:
    """A time's stages as lists: the chance to start in each, and the rates out of each."""

    def __init__(self, time: StageNetwork) -> None:
        self.entry = _positive(time.entry.tolist())
        self.onward = [_positive(row) for row in (time.next / time.means[:, None]).tolist()]
        self.ending: list[float] = (time.exit / time.means).tolist()


class Rules:
    def __init__(self, layout: Layout, site: Site) -> None:
        self.site, self._room, station = site, site.room, site.station
        self._discipline = station.discipline
        speeds = station.speeds(int(site.most_jobs))
        self.paces = [0.0, *(speeds / np.minimum(np.arange(len(speeds)) + 1, site.room)).tolist()]
        """By the jobs present, the speed of each in service: they share the station's equally."""
        self._service = {stop: _Phases(time) for stop, time in site.services.items()}
        self._patience = {
            stop: _Phases(time) for stop in site.services if (time := layout.stops[stop].patience)
        }
        self._rank = {stop: layout.stops[stop].priority for stop in site.services}
        self.orders_serving = station.discipline == "priority-preemptive"
        """Only there does it matter which of the jobs in service came first."""
        self.orders_line = station.discipline != "random"
        # Many states differ only in their lines, so what concerns the servers is remembered.
        self._waiting, self._started = cache(self._as_waiting), cache(self._with_started)
        self._onward, self._ending = cache(self._next_stages), cache(self._ends_of_service)

    def arrive(self, state: LocalState, job: Job) -> list[tuple[LocalState, float, int]]:
        """Return each outcome of an arrival, with its chance and the job's stage."""
        present, serving, line, blocked = state
        if present >= self._room:
            if not self._interrupts(job, serving):
                return [
                    (_state((present + 1, serving, self._with_waiting(line, run), blocked)), p, -1)
                    for run, p in self._waiting(job)
                ]
            last = serving[-1][0]
            if self.orders_serving and len(self._service[last.stop].ending) == 1:
                last = last.at(-1)  # with one stage, it might as well not have started
            line, serving = joined(((last, 1),), line), without(serving, len(serving) - 1)
        return [
            (_state((present + 1, started, line, blocked)), chance, stage)
            for started, chance, stage in self._started(serving, job)
        ]

    def stage_changes(self, state: LocalState) -> Iterator[tuple[LocalState, float, Job, int]]:
        """Yield each move of a job to another stage, with its rate, the job and its new stage."""
        present, serving, line, blocked = state
        for after, rate, job, stage in self._onward(serving):
            yield _state((present, after, line, blocked)), self.paces[present] * rate, job, stage
        for index, (job, _) in enumerate(line if self._patience else ()):
            if patience := self._patience.get(job.stop):
                for stage, rate in patience.onward[-1 - job.stage]:
                    for after, jobs in changed(line, index, job.at(-1 - stage), self.orders_line):
                        yield LocalState(present, serving, after, blocked), jobs * rate, job, -1

    def endings(self, state: LocalState) -> Iterator[tuple[LocalState, float, Job]]:
        """Yield each end of a service, with its rate. The job still holds its server."""
        present, serving, line, blocked = state
        for after, rate, job in self._ending(serving):
            yield _state((present, after, line, blocked + 1)), self.paces[present] * rate, job

    def release(self, state: LocalState) -> Outcomes:
        """Let a job whose service has ended go, and start the next in line."""
        present, serving, line, blocked = state
        if not line:
            return [(_state((present - 1, serving, line, blocked - 1)), 1.0)]
        outcomes = []
        for index, (job, jobs) in enumerate(line[:1] if self.orders_line else line):
            share = 1.0 if self.orders_line else jobs / (present - self._room)
            rest = without(line, index)
            for started, chance, _ in self._started(serving, job):
                outcomes.append((_state((present - 1, started, rest, blocked - 1)), share * chance))
        return outcomes

    def desertions(self, state: LocalState) -> Iterator[tuple[LocalState, float, Job]]:
        """Yield each way for a waiting job to give up, with its rate."""
        present, serving, line, blocked = state
        for index, (job, jobs) in enumerate(line if self._patience else ()):
            patience = self._patience.get(job.stop)
            if patience and (rate := jobs * patience.ending[-1 - job.stage]):
                yield LocalState(present - 1, serving, without(line, index), blocked), rate, job

    def _interrupts(self, job: Job, serving: Runs) -> bool:
        if self.orders_serving:
            return self._rank[job.stop] > self._rank[serving[-1][0].stop]
        return self._discipline == "lcfs-pr"

    def _as_waiting(self, job: Job) -> list[tuple[Runs, float]]:
        patience = self._patience.get(job.stop)
        return [(((job.at(-1 - k), 1),), p) for k, p in (patience.entry if patience else [(0, 1)])]

    def _with_started(self, serving: Runs, job: Job) -> list[tuple[Runs, float, int]]:
        starts = self._service[job.stop].entry if job.stage < 0 else [(job.stage, 1.0)]
        add = self._by_rank if self.orders_serving else _among
        return [(add(serving, job.at(stage)), chance, stage) for stage, chance in starts]

    def _next_stages(self, serving: Runs) -> list[tuple[Runs, float, Job, int]]:
        return [
            (after, jobs * rate, job, stage)
            for index, (job, _) in enumerate(serving)
            for stage, rate in self._service[job.stop].onward[job.stage]
            for after, jobs in changed(serving, index, job.at(stage), self.orders_serving)
        ]

    def _ends_of_service(self, serving: Runs) -> list[tuple[Runs, float, Job]]:
        return [
            (without(serving, index), jobs * rate, job)
            for index, (job, jobs) in enumerate(serving)
            if (rate := self._service[job.stop].ending[job.stage])
        ]

    def _with_waiting(self, line: Runs, newcomer: Runs) -> Runs:
        match self._discipline:
            case "fcfs":
                return joined(line, newcomer)
            case "lcfs":
                return joined(newcomer, line)
            case "priority" | "priority-preemptive":
                return self._by_rank(line, newcomer[0][0])
            case "random":
                return _among(line, newcomer[0][0])
            case "ps" | "delay" | "lcfs-pr":
                raise AssertionError("An arriving job never waits here.")
        assert_never(self._discipline)

    def _by_rank(self, runs: Runs, job: Job) -> Runs:
        ahead = sum(self._rank[other.stop] >= self._rank[job.stop] for other, _ in runs)
        return joined(joined(runs[:ahead], ((job, 1),)), runs[ahead:])


def joined(front: Runs, back: Runs) -> Runs:
    if front and back and front[-1][0] == back[0][0]:
        return (*front[:-1], (back[0][0], front[-1][1] + back[0][1]), *back[1:])
    return front + back


def without(runs: Runs, index: int) -> Runs:
    """Take one job out of a run."""
    job, jobs = runs[index]
    if jobs > 1:
        return (*runs[:index], (job, jobs - 1), *runs[index + 1 :])
    return joined(runs[:index], runs[index + 1 :])


def changed(runs: Runs, index: int, job: Job, is_ordered: bool) -> list[tuple[Runs, int]]:
    """Return each result of putting `job` in the place of one of a run, and how many give it."""
    old, jobs = runs[index]
    if not is_ordered:
        return [(_among(without(runs, index), job), jobs)]
    results = []
    for ahead in range(jobs):
        front = (*runs[:index], *[(old, ahead)] * (ahead > 0))
        back = (*[(old, jobs - ahead - 1)] * (ahead < jobs - 1), *runs[index + 1 :])
        results.append((joined(joined(front, ((job, 1),)), back), 1))
    return results


def _among(runs: Runs, job: Job) -> Runs:
    """Add a job to others whose order doesn't matter, and which are therefore kept sorted."""
    counts = dict(runs)
    counts[job] = counts.get(job, 0) + 1
    return tuple(sorted(counts.items()))


def _positive(values: list[float]) -> list[tuple[int, float]]:
    return [(position, value) for position, value in enumerate(values) if value]
