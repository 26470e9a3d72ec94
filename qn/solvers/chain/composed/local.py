"""Every state of each station taken alone, and tables of what an arrival or a stage does to one."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from qn.numerics.arrays import IntArray
from qn.numerics.markov.transitions import NOWHERE, Transitions
from qn.solvers.chain.layout import Layout
from qn.solvers.chain.rules import Job, LocalState, Rules, Runs

Row = tuple[int, int, float, int, int]


class Place(NamedTuple):
    """One stage of one class's service at one station, all by position."""

    station: int
    job_class: int
    stage: int


class LocalStates:
    """The states of all the stations, numbered one station after another."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.states: list[LocalState] = []
        self.starts = [0]
        """The number of each site's empty state, and at the end the total."""
        self.places: list[Place] = []
        self._first_place: dict[int, int] = {}
        self._jobs: list[tuple[int, ...]] = []
        rows: tuple[list[Row], list[Row], list[Row]] = ([], [], [])
        for site in layout.sites:
            for stop, service in site.services.items():
                self._first_place[stop], job_class = len(self.places), layout.stops[stop].job_class
                self.places += [Place(site.row, job_class, k) for k in range(len(service.means))]
            self._explore(Rules(layout, site), *rows)
            self.starts.append(len(self.states))
        self.jobs = np.array(self._jobs, dtype=np.int64).reshape(-1, len(layout.populations))
        """By state and class."""
        self.stage_changes, self.departures, self.arrivals = map(Transitions.from_rows, rows)
        """The source of an arrival is state * classes + class."""

    @cached_property
    def waiting(self) -> IntArray:
        """The jobs that are not in service, by state and class."""
        stops = self._layout.stops
        kinds: dict[Runs, int] = {}
        kind = [kinds.setdefault(state.serving, len(kinds)) for state in self.states]
        serving = np.zeros((len(kinds), self.jobs.shape[1]), dtype=np.int64)
        for runs, number in kinds.items():
            for job, jobs in runs:
                serving[number, stops[job.stop].job_class] += jobs
        return self.jobs - serving[kind]

    def place_of(self, job: Job) -> int:
        return self._first_place[job.stop] + job.stage

    def _explore(
        self, rules: Rules, changes: list[Row], departures: list[Row], arrivals: list[Row]
    ) -> None:
        """Follow arrivals and stages from the empty state."""
        populations, first = self._layout.populations, self._first_place
        classes = {stop: self._layout.stops[stop].job_class for stop in rules.site.services}
        newcomers = {stop: Job(stop) for stop in classes}
        entries = {
            stop: [(stage, p) for stage, p in enumerate(service.entry.tolist()) if p]
            for stop, service in rules.site.services.items()
        }
        source, jobs = len(self.states), (0,) * len(populations)
        numbers: dict[LocalState, int] = {}

        def number(state: LocalState, column: int = 0, added: int = 0) -> int:
            if (found := numbers.setdefault(state, len(self.states))) == len(self.states):
                self.states.append(state)
                self._jobs.append((*jobs[:column], jobs[column] + added, *jobs[column + 1 :]))
            return found

        number(LocalState())
        while source < len(self.states):
            state, jobs = self.states[source], self._jobs[source]
            for stop, column in classes.items():
                if jobs[column] == populations[column]:
                    continue
                key = source * len(populations) + column
                for after, chance, stage in rules.arrive(state, newcomers[stop]):
                    target = number(after, column, 1)
                    # For local balance, a job that must wait enters its first stage already.
                    for enters, share in entries[stop] if stage < 0 else [(stage, 1.0)]:
                        arrivals.append(
                            (key, target, chance * share, NOWHERE, first[stop] + enters)
                        )
            for after, rate, job, stage in rules.stage_changes(state):
                enters = first[job.stop] + stage
                changes.append((source, number(after), rate, self.place_of(job), enters))
            for ended, rate, job in rules.endings(state):
                for after, chance in rules.release(ended):
                    target = number(after, classes[job.stop], -1)
                    departures.append((source, target, rate * chance, self.place_of(job), NOWHERE))
            source += 1
