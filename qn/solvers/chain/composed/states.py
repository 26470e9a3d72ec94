"""The chain of a closed model in continuous time, put together from its stations' own states."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qn.numerics.arrays import FloatArray, IntArray
from qn.numerics.markov.transitions import (
    KeyIndex,
    Links,
    Transitions,
    random_keys,
    spread,
    trace_back,
)
from qn.solvers.chain.composed.local import LocalStates
from qn.solvers.chain.layout import Layout


@dataclass(frozen=True, eq=False)
class Departures:
    """The ends of service at one site, as parallel arrays, before the job has arrived anywhere."""

    source: IntArray
    left_behind: IntArray
    """The site's local state without the job."""
    rate: FloatArray
    place: IntArray
    job_class: IntArray


@dataclass(frozen=True, eq=False)
class Chain:
    layout: Layout
    local: LocalStates
    table: IntArray
    """The local state of each site in each state of the chain, indexed [site, state]."""

    @property
    def size(self) -> int:
        return int(self.table.shape[1])

    def departures(self, site: int) -> Departures:
        local = self.local.departures
        source, move = local.out_of(self.table[site])
        place = local.leaves[move]
        return Departures(
            source, local.target[move], local.weight[move], place, self._class_at[place]
        )

    def transitions(self) -> Transitions:
        """Return every move with its rate, those that lead back to the same state included."""
        parts_keys = random_keys(len(self.local.states))
        keys = np.zeros(self.size, dtype=np.int64)
        for column in self.table:
            keys += parts_keys[column]
        index, routes = KeyIndex(keys), self._routes()
        parts = []
        for site, column in enumerate(self.table):
            others = keys - parts_keys[column]
            for moves in (
                self._stage_changes(site, parts_keys),
                self._job_moves(site, parts_keys, routes),
            ):
                target = index.find(others[moves.source] + moves.target)
                parts.append(replace(moves, target=target))
        return Transitions.joined(parts or [Transitions.from_rows([])])

    @cached_property
    def arrivals(self) -> dict[int, FloatArray]:
        """By class, the mean arrivals at each of its stops between one service and the next."""
        served = self.layout.model.served
        return {
            column: way.between_services(served[way.rows, column])
            for column, way in self.layout.itineraries.items()
        }

    @cached_property
    def _class_at(self) -> IntArray:
        return np.array([place.job_class for place in self.local.places], dtype=np.int64)

    def _stage_changes(self, site: int, keys: IntArray) -> Transitions:
        """The target here, and in `_job_moves`, is what to add to the key of the other sites."""
        local = self.local.stage_changes
        source, move = local.out_of(self.table[site])
        target = keys[local.target[move]]
        return Transitions(
            source, target, local.weight[move], local.leaves[move], local.enters[move]
        )

    def _job_moves(self, site: int, keys: IntArray, routes: Links) -> Transitions:
        classes, arrivals = len(self.layout.populations), self.local.arrivals
        ended = self.departures(site)
        routed, route = routes.out_of(site * classes + ended.job_class)
        next_site = routes.target[route]
        found = np.where(
            next_site == site,
            ended.left_behind[routed],
            self.table[next_site, ended.source[routed]],
        )
        arrived, arrival = arrivals.out_of(found * classes + ended.job_class[routed])
        end = routed[arrived]
        return Transitions(
            source=ended.source[end],
            target=keys[ended.left_behind[end]]
            - keys[found[arrived]]
            + keys[arrivals.target[arrival]],
            weight=ended.rate[end] * routes.weight[route[arrived]] * arrivals.weight[arrival],
            leaves=ended.place[end],
            enters=arrivals.enters[arrival],
        )

    def _routes(self) -> Links:
        """Return the chance of each next site, from the source site * classes + class."""
        layout, parts = self.layout, []
        for job_class, way in layout.itineraries.items():
            arrivals, served = self.arrivals[job_class], layout.model.served[way.rows, job_class]
            chances = arrivals[np.ix_(served, served)]
            sites = np.array([layout.site_at[row] for row in way.rows[served]], dtype=np.int64)
            source, target = np.nonzero(chances)
            key = sites[source] * len(layout.populations) + job_class
            parts.append(Links(key, sites[target], chances[source, target]))
        return Links.joined(parts) if parts else Transitions.from_rows([])


def build_chain(layout: Layout) -> Chain:
    """List the states: every way to give each site a local state, using up all the jobs."""
    local = LocalStates(layout)
    classes = {site: [layout.stops[n].job_class for n in site.services] for site in layout.sites}
    last = {job_class: site for site in layout.sites for job_class in classes[site]}
    unplaced = np.array([layout.populations], dtype=np.int64)
    choices = []
    for number, site in enumerate(layout.sites):
        own = np.arange(local.starts[number], local.starts[number + 1])
        parents = np.arange(len(unplaced))
        # A vector of jobs by class is compared as one number, with a digit for each class.
        wanted, offered = np.zeros_like(parents), np.zeros_like(own)
        for job_class in classes[site]:
            jobs = unplaced[parents, job_class]
            if last[job_class] is not site:
                chosen, jobs = spread(jobs + 1)
                parents, wanted = parents[chosen], wanted[chosen]
            base = layout.populations[job_class] + 1
            wanted, offered = wanted * base + jobs, offered * base + local.jobs[own, job_class]
        sizes = np.bincount(offered)
        chosen, offsets = spread(sizes[wanted])
        picked = own[np.argsort(offered, kind="stable")][
            (sizes.cumsum() - sizes)[wanted[chosen]] + offsets
        ]
        choices.append((parents[chosen], picked))
        unplaced = unplaced[parents[chosen]] - local.jobs[picked]
    return Chain(layout, local, trace_back(choices, len(unplaced)))
