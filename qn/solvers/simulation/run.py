"""One replication: jobs moving through the stations and regions, on SimPy's clock."""

from array import array
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random
from typing import Any

import numpy as np
from simpy import Environment, Timeout

from qn.model import Model
from qn.solvers.local_balance import binding_regions
from qn.solvers.simulation.draws import chooser, service_timer
from qn.solvers.simulation.plan import finishing_chances, starting_weights
from qn.solvers.simulation.queues import queue_for
from qn.solvers.simulation.tallies import Batch, Level, Visits

Watcher = Callable[[float, int, int], None]
"""Told the time, a job's number from 1, and the station that it joins."""

_STEP_EVENTS = 1_000
"""A few milliseconds of work, after which a run can be cancelled or made to wait."""


@dataclass(eq=False, slots=True)
class Gate:
    """The way into a region, with a first-come line."""

    free: int
    waiting: list[Level]
    line: deque["Job"] = field(default_factory=deque)


@dataclass(eq=False, slots=True)
class Stop:
    """A station as one class meets it."""

    station: int
    draw_work: Callable[[], float] | None
    """None for a short circuit."""
    draw_next: Callable[[], int]
    finishing: list[float]
    """The chance that a job counts as finished, by where it goes next."""
    counts_time: bool
    gates: list[Gate]
    visits: Visits


@dataclass(eq=False, slots=True)
class Job:
    number: int
    job_class: int
    stop: Stop
    since: float
    elapsed: float = 0.0
    """Its response time so far."""
    passed: tuple[Gate, ...] = ()


class Run:
    """A simulated network. An event is one visit to a station, or one arrival from outside."""

    def __init__(self, model: Model, seed: int, replication: int, watch: Watcher | None = None):
        self._model, self._watch = model, watch
        self._random = Random(f"{seed}/{replication}")
        self._clock = Environment()
        self._queues = [queue_for(s, self._clock, self._served) for s in model.stations]
        self._gates = {
            number: Gate(model.regions[number].max_jobs, [Level() for _ in model.classes])
            for number in binding_regions(model)
        }
        self.levels = [Level() for _ in model.stations]
        self.stops = [self._stops_of(column) for column in range(len(model.classes))]
        self.response_times = [array("d") for _ in model.classes]
        self._visits = [0] * len(model.classes)
        self._jobs_made = self._events_left = 0
        self._pause = self._clock.event()
        self._start(replication)

    def advance(self, events: int, between_steps: Callable[[], None] = lambda: None) -> Batch:
        """Run for this many more events, and return their totals."""
        began = self._clock.now
        self._visits = [0] * len(self.stops)
        while events > 0:
            between_steps()
            step = min(events, _STEP_EVENTS)
            self._events_left, self._pause = step, self._clock.event()
            self._clock.run(self._pause)
            events -= step - self._events_left  # simultaneous events can overshoot a step
        now = self._clock.now
        area = np.zeros(self._model.visits.shape)
        for column, stops in enumerate(self.stops):
            area[list(stops), column] = [s.visits.level.take_area(now) for s in stops.values()]
        waiting = np.zeros((len(self._model.regions), len(self.stops)))
        for number, gate in self._gates.items():
            waiting[number] = [level.take_area(now) for level in gate.waiting]
        for level in self.levels:
            level.change(now, 0)
        return Batch(now - began, np.array(self._visits, dtype=float), area, waiting)

    def forget(self) -> None:
        """Drop the distributions so far, which makes the run so far a warm-up."""
        for level in self.levels:
            level.time_at.clear()
        for stops, times in zip(self.stops, self.response_times, strict=True):
            del times[:]
            for stop in stops.values():
                stop.visits.level.time_at.clear()
                stop.visits.found.clear()
                del stop.visits.times[:]

    def _stops_of(self, column: int) -> dict[int, Stop]:
        model, random = self._model, self._random
        moves, finishing = model.moves(column), finishing_chances(model, column)
        # Outer regions come first, so that no two jobs each hold what the other waits for.
        nested = sorted(self._gates, key=lambda number: -len(model.regions[number].stations))
        stops = {}
        for row in np.flatnonzero(model.visits[:, column]).tolist():
            name = model.station_names[row]
            service = model.classes[column].service[name]
            stops[row] = Stop(
                station=row,
                draw_work=service_timer(service, random) if model.demands[row, column] else None,
                draw_next=chooser(np.append(moves.routing[row], moves.leaving[row]), random),
                finishing=finishing[row].tolist(),
                counts_time=not model.thinking[row, column],
                gates=[self._gates[n] for n in nested if name in model.regions[n].stations],
                visits=Visits(self.levels[row] if len(model.classes) == 1 else Level()),
            )
        return stops

    def _start(self, replication: int) -> None:
        weights = starting_weights(self._model, replication)
        jobs = []
        for column, job_class in enumerate(self._model.classes):
            if job_class.arrival_rate:
                self._clock.process(self._arrivals(column, job_class.arrival_rate))
            elif job_class.population:
                place = chooser(weights[:, column], self._random)
                jobs += [self._new_job(column, place()) for _ in range(job_class.population)]
        self._random.shuffle(jobs)
        for job in jobs:
            self._send(job)

    def _arrivals(self, column: int, rate: float) -> Any:
        entry = self._model.moves(column).entry
        place = chooser(np.append(entry, max(1 - entry.sum(), 0.0)), self._random)
        while True:
            yield Timeout(self._clock, self._random.expovariate(rate))
            self._count_event()
            if (station := place()) in self.stops[column]:
                self._send(self._new_job(column, station))
            else:
                self.response_times[column].append(0.0)

    def _new_job(self, column: int, station: int) -> Job:
        self._jobs_made += 1
        return Job(self._jobs_made, column, self.stops[column][station], self._clock.now)

    def _send(self, job: Job) -> None:
        """Take a job to its stop, unless a full region holds it back."""
        stop, now = job.stop, self._clock.now
        for gate in stop.gates[len(job.passed) :]:
            if not gate.free:
                gate.line.append(job)
                gate.waiting[job.job_class].change(now, 1)
                return
            gate.free -= 1
            job.passed += (gate,)
        job.elapsed += now - job.since
        job.since = now
        level, own_level = self.levels[stop.station], stop.visits.level
        stop.visits.found[level.jobs] += 1
        if self._watch:
            self._watch(now, job.number, stop.station)
        if stop.draw_work is None:
            self._at_once(self._move_on, job)
            return
        level.change(now, 1)
        if own_level is not level:
            own_level.change(now, 1)
        self._queues[stop.station].join(job, stop.draw_work())

    def _served(self, job: Job) -> None:
        level, own_level = self.levels[job.stop.station], job.stop.visits.level
        level.change(self._clock.now, -1)
        if own_level is not level:
            own_level.change(self._clock.now, -1)
        self._move_on(job)

    def _move_on(self, job: Job) -> None:
        stop, now = job.stop, self._clock.now
        self._count_event()
        self._visits[job.job_class] += 1
        stop.visits.times.append(now - job.since)
        if stop.counts_time:
            job.elapsed += now - job.since
        job.since = now
        target = stop.draw_next()
        if (chance := stop.finishing[target]) and (chance >= 1 or self._random.random() < chance):
            self.response_times[job.job_class].append(job.elapsed)
            job.elapsed = 0.0
        following = self.stops[job.job_class].get(target)
        while job.passed and not (following and job.passed[-1] in following.gates):
            self._release(job.passed[-1])
            job.passed = job.passed[:-1]
        if following:
            job.stop = following
            self._send(job)

    def _release(self, gate: Gate) -> None:
        if not gate.line:
            gate.free += 1
            return
        job = gate.line.popleft()
        gate.waiting[job.job_class].change(self._clock.now, -1)
        job.passed += (gate,)
        self._at_once(self._send, job)

    def _at_once(self, step: Callable[[Job], None], job: Job) -> None:
        """Take a step through the scheduler, so that a long chain of them needs no stack."""
        Timeout(self._clock, 0).callbacks.append(lambda _: step(job))

    def _count_event(self) -> None:
        self._events_left -= 1
        if self._events_left == 0:
            self._pause.succeed()
