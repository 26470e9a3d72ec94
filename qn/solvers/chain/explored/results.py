"""The means and the distributions of an explored chain."""

from collections import defaultdict
from functools import cache
from typing import Any

import numpy as np

from qn.numerics.arrays import FloatArray, IntArray
from qn.numerics.markov.transitions import totals
from qn.solvers.chain.counted import CountedStates, happening
from qn.solvers.chain.explored.followed import Followed
from qn.solvers.chain.explored.moves import Mover
from qn.solvers.chain.explored.parts import What
from qn.solvers.chain.explored.states import Doing, Explored, jobs_in, parts_with_jobs
from qn.solvers.chain.limits import MAX_FOLLOWED, lost_late
from qn.solvers.cost import Progress, no_progress
from qn.solvers.distributions import TimeDistribution
from qn.solvers.full_stations import losing
from qn.solvers.means import Losses, Means, at_lines, ratio, utilization


class Results(CountedStates):
    def __init__(self, mover: Mover, chain: Explored, probabilities: FloatArray) -> None:
        super().__init__(mover.layout.model, probabilities)
        self._mover, self._layout, self._chain = mover, mover.layout, chain
        self._likely = {
            s: p for s, p in zip(chain.states, probabilities.tolist(), strict=True) if p
        }
        stops = mover.layout.stops
        self._rows, self._columns, self._origins = (
            np.array([getattr(stop, key) for stop in stops], dtype=np.int64)
            for key in ("row", "job_class", "origin")
        )
        flows = probabilities[chain.links.source] * chain.links.weight
        self._flows: dict[tuple[What, int, int], float] = defaultdict(float)
        """By event, stop, and the event's own number."""
        self._rates = np.zeros((len(What), len(stops)))
        by_label = totals(chain.labels, flows, len(chain.events)).tolist()
        for events, flow in zip(chain.events, by_label, strict=True):
            for what, job, number in events:
                self._flows[what, job.stop, number] += flow
                self._rates[what, job.stop] += flow

    def means(self, progress: Progress) -> Means:
        model, layout, rates = self._model, self._layout, self._rates
        doing, waiting, work, working = self._occupancy()
        present = doing[Doing.SERVED] + doing[Doing.WAITING] + doing[Doing.BLOCKED]
        waited = doing[Doing.WAITING].copy()
        for row in {stop.row for stop in layout.stops if stop.patience}:
            there = self._rows == row
            waited[there] = self._by_stop(self._wait(row, None, progress))[there]
        thinks = model.thinking[self._rows, self._origins]
        visiting = doing[Doing.SERVED] + waited + doing[Doing.BLOCKED]
        active = self._by_origin(np.where(thinks, 0.0, visiting) + doing[Doing.OUTSIDE])
        for origin in lost_late(layout):
            active[origin] = self._finishing(origin, progress)
        throughput, losses, blocked = self._throughput(), None, None
        if losing(model).any():
            turned_away = np.zeros(len(model.regions))
            for (what, _, gate), flow in self._flows.items():
                if what is What.TURNED_AWAY:
                    turned_away[layout.gate_numbers[gate]] += flow
            losses = Losses.of(
                model,
                throughput,
                jobs=self._by_origin(rates[What.LOST]),
                visits=self._by_station(rates[What.DROPPED] + rates[What.GIVES_UP]),
                visiting=self._by_station(visiting),
                turned_away=turned_away,
            )
        if any(site.blocks for site in layout.sites):
            held = self._by_station(doing[Doing.BLOCKED]).sum(axis=1)
            blocked = held / model.station_arrays.servers
        return Means(
            throughput=throughput,
            response_time=ratio(active, throughput),
            queue_length=self._by_station(present),
            visit_rate=self._by_station(rates[What.COMPLETES]),
            utilization=utilization(model.station_arrays, work, working),
            waiting=waiting,
            waited=at_lines(model, self._by_station(waited)),
            losses=losses,
            blocked=blocked,
        )

    def jobs_at(self, station: int) -> IntArray:
        jobs = np.zeros((len(self.probabilities), len(self._model.classes)), dtype=np.int64)

        @cache
        def counts(position: int, part: Any) -> IntArray:
            found = np.zeros(jobs.shape[1], dtype=np.int64)
            for _, job, count in jobs_in(self._mover, position, part):
                found[self._columns[job.stop]] += count * (self._rows[job.stop] == station)
            return found

        if station in self._layout.site_at:
            for position in self._layout.site_at[station], -1:
                jobs += [counts(position, state[position]) for state in self._chain.states]
        return jobs

    def at_arrival(self, station: int, job_class: int | None) -> FloatArray:
        chosen, found = (
            self._at(station, job_class),
            np.zeros(len(self.marginal(station, None)) + 1),
        )
        for (what, stop, jobs), flow in self._flows.items():
            if what is What.ARRIVES and chosen[stop] and flow:
                found[jobs] += flow
        return np.trim_zeros(found / happening(found.sum()), "b")

    def queue_time(self, station: int, job_class: int | None) -> TimeDistribution:
        chosen = self._at(station, job_class)
        visit = Followed(
            self._mover,
            self._likely,
            lambda doing, stop: chosen[stop] and doing is not Doing.OUTSIDE,
            What.COMPLETES,
            most_states=MAX_FOLLOWED,
        )
        return visit.time(happening(self._rates[What.COMPLETES] @ chosen))

    def wait_time(self, station: int, job_class: int | None) -> TimeDistribution:
        rate = happening(self._rates[What.COMPLETES] @ self._at(station, job_class))
        return self._wait(station, job_class, most_states=MAX_FOLLOWED).time(rate)

    def response_time(self, job_class: int) -> TimeDistribution:
        rate = happening(self._throughput()[job_class])
        life = Followed(
            self._mover,
            self._likely,
            lambda doing, stop: self._origins[stop] == job_class and self._counts(doing, stop),
            What.FINISHES,
            most_states=MAX_FOLLOWED,
        )
        return life.time(rate)

    def _finishing(self, origin: int, progress: Progress) -> float:
        """Return the mean number of a class's jobs that are not thinking, and will be finished."""
        stops = self._layout.stops_of(origin)
        life = Followed(
            self._mover, self._likely, lambda _, stop: stop in stops, What.FINISHES, progress
        )
        counts = {spot: self._counts(*spot) for spot in set(life.spots)}
        return float(life.ending_well @ [counts[spot] for spot in life.spots])

    def _wait(
        self,
        station: int,
        job_class: int | None,
        progress: Progress = no_progress,
        most_states: float = np.inf,
    ) -> Followed:
        chosen = self._at(station, job_class)
        return Followed(
            self._mover,
            self._likely,
            lambda doing, stop: chosen[stop] and doing is Doing.WAITING,
            None,
            progress,
            most_states,
        )

    def _occupancy(self) -> tuple[dict[Doing, FloatArray], FloatArray, FloatArray, FloatArray]:
        """Return the mean jobs by stop and outside each region, and each station's mean speed and
        its chance of being at work."""
        mover, layout = self._mover, self._layout
        doing = {each: np.zeros(len(layout.stops)) for each in Doing}
        waiting, (work, working) = (
            np.zeros(len(self._model.regions)),
            np.zeros((2, len(self._model.stations))),
        )
        for position in parts_with_jobs(mover):
            chances: dict[Any, float] = defaultdict(float)
            for state, chance in self._likely.items():
                chances[state[position]] += chance
            for part, chance in chances.items():
                served = 0
                for activity, job, jobs in jobs_in(mover, position, part):
                    doing[activity][job.stop] += chance * jobs
                    served += jobs * (activity is Doing.SERVED)
                    if activity is Doing.OUTSIDE:
                        waiting[layout.gate_numbers[position - len(mover.sites)]] += chance * jobs
                if served:
                    site, row = mover.sites[position], layout.sites[position].row
                    work[row] += chance * served * site.rules.paces[site.states[part].present]
                    working[row] += chance
        return doing, waiting, work, working

    def _throughput(self) -> FloatArray:
        """Return the finished jobs of each class, with those that make no visit."""
        throughput = self._by_origin(self._rates[What.FINISHES])
        for origin, way in self._layout.itineraries.items():
            if self._layout.populations[origin]:
                throughput[origin] /= 1 - way.empty
            else:
                throughput[origin] += way.empty * self._model.loads[origin]
        return throughput

    def _counts(self, doing: Doing, stop: int) -> bool:
        """Say whether this is part of the response time."""
        thinks = self._model.thinking[self._rows[stop], self._origins[stop]]
        return doing is Doing.OUTSIDE or not thinks

    def _at(self, station: int, job_class: int | None) -> list[bool]:
        return [s.row == station and job_class in (None, s.job_class) for s in self._layout.stops]

    def _by_stop(self, followed: Followed) -> FloatArray:
        stops = np.array([stop for _, stop in followed.spots], dtype=np.int64)
        return totals(stops, followed.ending_well, len(self._rows))

    def _by_origin(self, by_stop: FloatArray) -> FloatArray:
        return totals(self._origins, by_stop, len(self._model.classes))

    def _by_station(self, by_stop: FloatArray) -> FloatArray:
        table = np.zeros(self._model.visits.shape)
        np.add.at(table, (self._rows, self._columns), by_stop)
        return table
