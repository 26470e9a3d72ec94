"""The disciplines. Each takes a job with its work, and hands the job on when that is done."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import Any, Generic, TypeVar

from simpy import Environment, Event, Timeout

from qn.model import Station

Job = TypeVar("Job")


class Queue(ABC, Generic[Job]):
    def __init__(self, station: Station, clock: Environment, done: Callable[[Job], None]) -> None:
        self._clock, self._done = clock, done
        self._servers = inf if station.is_delay else station.servers
        self._table = station.speed or ()
        self._present = 0

    @abstractmethod
    def join(self, job: Job, work: float) -> None: ...


class Servers(Queue[Job]):
    """First come, first served by identical servers. A delay has no end of them."""

    def __init__(self, station: Station, clock: Environment, done: Callable[[Job], None]) -> None:
        super().__init__(station, clock, done)
        self._line: deque[tuple[float, Job]] = deque()

    def join(self, job: Job, work: float) -> None:
        self._present += 1
        if self._present <= self._servers:
            Timeout(self._clock, work, job).callbacks.append(self._finish)
        else:
            self._line.append((work, job))

    def _finish(self, event: Any) -> None:
        self._present -= 1
        if self._line:
            Timeout(self._clock, *self._line.popleft()).callbacks.append(self._finish)
        self._done(event.value)


class Paced(Queue[Job]):
    """A station whose pace changes with every arrival and departure.

    An odometer counts the work that a job in service has received, so a change of pace moves
    one timer, however many jobs are present.
    """

    def __init__(self, station: Station, clock: Environment, done: Callable[[Job], None]) -> None:
        super().__init__(station, clock, done)
        self._odometer = self._pace = self._read_at = 0.0
        self._timer: Event | None = None

    @abstractmethod
    def _add(self, job: Job, work: float) -> None: ...

    @abstractmethod
    def _remove(self) -> Job: ...

    @abstractmethod
    def _next_finish(self) -> float:
        """Return the odometer's reading at which the next job is done."""

    def _speed(self) -> float:
        if self._table:
            return self._table[min(self._present, len(self._table)) - 1]
        return min(self._present, self._servers)

    def join(self, job: Job, work: float) -> None:
        self._read_odometer()
        self._add(job, work)
        self._present += 1
        self._set_timer()

    def _finish(self, event: Event) -> None:
        if event is not self._timer:  # SimPy can't cancel a timeout, so stale ones still fire
            return
        self._read_odometer()
        job = self._remove()
        self._present -= 1
        self._set_timer()
        self._done(job)

    def _read_odometer(self) -> None:
        now = self._clock.now
        self._odometer += self._pace * (now - self._read_at)
        self._read_at = now

    def _set_timer(self) -> None:
        if not self._present:
            self._odometer = self._pace = 0.0
            return
        self._pace = self._speed()
        left = max(self._next_finish() - self._odometer, 0.0)
        self._timer = Timeout(self._clock, left / self._pace)
        self._timer.callbacks.append(self._finish)


class Sharing(Paced[Job]):
    """Processor sharing: every job present gets an equal part of the speed."""

    def __init__(self, station: Station, clock: Environment, done: Callable[[Job], None]) -> None:
        super().__init__(station, clock, done)
        self._jobs: list[tuple[float, int, Job]] = []
        self._tickets = count()

    def _speed(self) -> float:
        return super()._speed() / self._present

    def _add(self, job: Job, work: float) -> None:
        heappush(self._jobs, (self._odometer + work, next(self._tickets), job))

    def _remove(self) -> Job:
        return heappop(self._jobs)[2]

    def _next_finish(self) -> float:
        return self._jobs[0][0]


class OldestFirst(Paced[Job]):
    """First come, first served by one server whose speed follows a table."""

    def __init__(self, station: Station, clock: Environment, done: Callable[[Job], None]) -> None:
        super().__init__(station, clock, done)
        self._line: deque[tuple[float, Job]] = deque()

    def _add(self, job: Job, work: float) -> None:
        self._line.append((work, job))

    def _remove(self) -> Job:
        self._odometer = 0.0
        return self._line.popleft()[1]

    def _next_finish(self) -> float:
        return self._line[0][0]


class NewestFirst(Paced[Job]):
    """Last come, first served, preemptive resume: the newest job gets the whole speed.

    The odometer restarts for each newcomer, which keeps the reading of the job it displaced.
    """

    def __init__(self, station: Station, clock: Environment, done: Callable[[Job], None]) -> None:
        super().__init__(station, clock, done)
        self._stack: list[tuple[float, float, Job]] = []

    def _add(self, job: Job, work: float) -> None:
        self._stack.append((work, self._odometer, job))
        self._odometer = 0.0

    def _remove(self) -> Job:
        _, self._odometer, job = self._stack.pop()
        return job

    def _next_finish(self) -> float:
        return self._stack[-1][0]


def queue_for(station: Station, clock: Environment, done: Callable[[Job], None]) -> Queue[Job]:
    if station.discipline == "ps":
        return Sharing(station, clock, done)
    if station.discipline == "lcfs-pr":
        return NewestFirst(station, clock, done)
    return (OldestFirst if station.speed else Servers)(station, clock, done)
