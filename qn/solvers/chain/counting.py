"""The size of a chain, found without building it.

The states are counted by Buzen's convolution, with a station's states in place of its weights.
An array of counts has an axis for the jobs of each closed class, and a last one for all open jobs.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Literal

import numpy as np

from qn.model.distributions import stage_network
from qn.numerics.arrays import FloatArray, IntArray
from qn.solvers.chain.layout import Layout, Site

MAX_STATES = 500_000

_COUNTLESS = 1e100
_QUICK_WORK = 1e8
_MOST_AXES = 30


@dataclass(frozen=True)
class ChainSize:
    states: float
    qualifier: Literal["", "about", "at least"] = ""
    """A count stops at a lower bound once the chain is past a limit."""
    local_states: float = 0.0
    """The states of the stations, each taken alone."""
    transitions: float = 0.0
    """An estimate."""

    def __str__(self) -> str:
        count = f"{self.states:,.0f}" if self.states < 1e11 else f"{self.states:.3g}"
        return f"{self.qualifier} {count} state{'s' * (self.states != 1)}".strip()


class _TooManyError(ArithmeticError):
    """Even counting the states would be slow."""


def chain_size(layout: Layout) -> ChainSize:
    is_exact = layout.is_plain and not any(s.station.facts.ranks for s in layout.sites)
    try:
        counter = _Counter(layout)
        states = counter.total()
    except _TooManyError:
        stations = layout.model.served.sum(axis=0).tolist()
        placements = min(math.prod(map(multisets, stations, layout.populations)), _COUNTLESS)
        return ChainSize(placements if layout.is_plain else MAX_STATES, "at least")
    qualifier: Literal["", "about"] = "" if is_exact else "about"
    if states >= _COUNTLESS:
        return ChainSize(states, "at least")
    return ChainSize(states, qualifier, counter.local_states, states * _moves_a_state(layout))


def multisets(kinds: int, size: int) -> float:
    """Return the ways to share `size` like jobs among `kinds` places."""
    return float(min(math.comb(size + kinds - 1, size), int(_COUNTLESS))) if size else 1.0


class _Counter:
    def __init__(self, layout: Layout) -> None:
        self._layout, self.local_states = layout, 0.0
        closed = [origin for origin in layout.itineraries if layout.populations[origin]]
        if len(closed) > _MOST_AXES:
            raise _TooManyError
        self._full = [*(layout.populations[origin] for origin in closed), math.inf]
        self._axis = [closed.index(s.origin) if s.origin in closed else -1 for s in layout.stops]
        self._one = np.ones((1,) * len(self._full))

    def total(self) -> float:
        """Each closed class's axis is read at its population once its last part is counted."""
        parts = [part.sum(axis=-1, keepdims=True) for part in self._parts(())]
        so_far = self._one
        for number, part in enumerate(parts, start=1):
            closing = [
                size > 1 and all(later.shape[axis] == 1 for later in parts[number:])
                for axis, size in enumerate(part.shape)
            ]
            so_far = _convolved(so_far, part, self._full, closing)
        classes = [self._layout.model.classes[origin] for origin in self._layout.itineraries]
        stages = math.prod(len(stage_network(c.interarrival or 1.0).means) for c in classes)
        return max(float(np.round(so_far.sum() * stages)), 1.0)

    def _parts(self, gates: tuple[int, ...]) -> list[FloatArray]:
        """Return the counts of the stations and the regions that lie directly within these."""
        stops, depth = self._layout.stops, len(gates)
        sites = [s for s in self._layout.sites if stops[min(s.services)].gates == gates]
        inner = {s.gates[: depth + 1] for s in stops if s.gates[:depth] == gates != s.gates}
        return [*map(self._site, sites), *map(self._region, sorted(inner))]

    def _region(self, gates: tuple[int, ...]) -> FloatArray:
        layout = self._layout
        region = layout.gates[gates[-1]]
        full = [min(jobs, region.max_jobs) for jobs in self._full]
        inside = reduce(lambda a, b: _convolved(a, b, full), self._parts(gates), self._one)
        within = {n for n, stop in enumerate(layout.stops) if gates[-1] in stop.gates}
        doors = {n for s in set(range(len(layout.stops))) - within for n in layout.next_stops(s)}
        for origin, way in layout.itineraries.items():
            doors.update(
                layout.first_stop[origin] + np.flatnonzero(way.entry * self._is_open(origin))
            )
        limits = [layout.gates[gate].max_jobs - region.max_jobs for gate in gates[:-1]]
        longest = min([math.inf if region.max_waiting is None else region.max_waiting, *limits])
        line = self._arrangements(dict.fromkeys(doors & within, 1.0), max(longest, 0), True)
        return self._with_line(inside, region.max_jobs, line)

    def _is_open(self, origin: int) -> bool:
        return not self._layout.populations[origin]

    def _site(self, site: Site) -> FloatArray:
        stops, facts, room = self._layout.stops, site.station.facts, site.room
        stages = {n: len(time.means) + self._ways_blocked(n) for n, time in site.services.items()}
        if facts.preempts and not facts.ranks:
            ways = self._arrangements(stages, site.most_jobs, True)
        elif facts.preempts:
            # Every job that has started keeps its stage: at most a server's worth of each priority.
            ways = self._line(site, dict.fromkeys(stages, 1.0), site.most_jobs)
            started = np.minimum(_present(ways), room * len({stops[n].priority for n in stages}))
            log_stages = np.log(list(stages.values())).mean()
            ways = ways * np.exp(np.minimum(started * log_stages, math.log(_COUNTLESS)))
        else:
            ways = self._arrangements(stages, min(room, site.most_jobs), False)
            if room < site.most_jobs:
                kinds = {n: len(p.means) if (p := stops[n].patience) else 1.0 for n in stages}
                ways = self._with_line(ways, room, self._line(site, kinds, site.most_jobs - room))
        self.local_states += float(ways.sum())
        return ways

    def _ways_blocked(self, stop: int) -> float:
        """A job is blocked only in the share of the states in which its next station is full."""
        layout, ways = self._layout, 0.0
        for onward in layout.next_stops(stop) if not layout.is_plain else ():
            row = layout.stops[onward].row
            if layout.stops[onward].service and row != layout.stops[stop].row:
                site = layout.sites[layout.site_at[row]]
                ways += site.blocks / (2 if len(site.services) > 1 else site.most_jobs + 1)
        return ways

    def _line(self, site: Site, kinds: dict[int, float], longest: float) -> FloatArray:
        levels: dict[int, dict[int, float]] = defaultdict(dict)
        for stop, count in kinds.items():
            levels[self._layout.stops[stop].priority][stop] = count
        is_ordered = site.station.discipline != "random"
        full = [min(jobs, longest) for jobs in self._full]
        lines = (self._arrangements(level, longest, is_ordered) for level in levels.values())
        line = reduce(lambda first, second: _convolved(first, second, full), lines)
        return np.where(_present(line) <= longest, line, 0.0)

    def _with_line(self, inner: FloatArray, room: float, line: FloatArray) -> FloatArray:
        """Count the states in which jobs wait only once `room` others are inside."""
        present = _present(inner)
        ways = _convolved(np.where(present == room, inner, 0.0), line, self._full)
        ways[tuple(map(slice, inner.shape))] += np.where(present < room, inner, 0.0)
        return ways

    def _arrangements(self, kinds: dict[int, float], most: float, is_ordered: bool) -> FloatArray:
        """Count the sets or the sequences of up to `most` jobs, of so many kinds at each stop."""
        weights = [0.0] * len(self._full)
        for stop, count in kinds.items():
            weights[self._axis[stop]] += count
        shape = [
            int(min(n, most)) + 1 if w else 1 for n, w in zip(self._full, weights, strict=True)
        ]
        if math.prod(shape) > 2 * MAX_STATES:
            raise _TooManyError
        logs, present = np.zeros(shape), _present(np.empty(shape))
        for jobs, weight in zip(np.ix_(*map(np.arange, shape)), weights, strict=True):
            steps = np.arange(1.0, jobs.size)
            factors = (weight if is_ordered else weight + steps - 1) / steps
            logs += np.append(0.0, np.log(factors).cumsum())[jobs]
        if is_ordered:
            logs += np.append(0.0, np.log(np.arange(1.0, present.max() + 1)).cumsum())[present]
        return np.where(present <= most, np.exp(np.minimum(logs, math.log(_COUNTLESS) + 1)), 0.0)


def _present(counts: FloatArray) -> IntArray:
    """Return the jobs in all, at each position of an array of counts."""
    return sum(np.ix_(*map(np.arange, counts.shape)), np.zeros(counts.shape, dtype=np.int64))


def _convolved(
    first: FloatArray, second: FloatArray, full: Sequence[float], closing: Sequence[bool] = ()
) -> FloatArray:
    """Convolve up to `full` jobs. A closing axis is read at its full population, and left at 0."""
    closing = closing or [False] * len(full)
    tops = [
        int(n if closes else min(n, a + b - 2))
        for n, closes, a, b in zip(full, closing, first.shape, second.shape, strict=True)
    ]
    if math.prod(top + 1 for top in tops) > 4 * MAX_STATES:
        raise _TooManyError
    sparse, dense = sorted([first, second], key=np.count_nonzero)
    dense = _resized(dense, tops)
    total = np.zeros([1 if closes else top + 1 for top, closes in zip(tops, closing, strict=True)])
    if total.size == 1:
        return np.full(
            total.shape, min((np.flip(dense) * _resized(sparse, tops)).sum(), _COUNTLESS)
        )
    if np.count_nonzero(sparse) * (total.size + 5e3) > _QUICK_WORK:
        raise _TooManyError
    for jobs in np.argwhere(_resized(sparse, tops)).tolist():
        axes = list(zip(jobs, tops, closing, strict=True))
        rest = tuple(slice(n - k if closes else 0, n - k + 1) for k, n, closes in axes)
        total[tuple(slice(0 if closes else k, None) for k, _, closes in axes)] += (
            sparse[*jobs] * dense[rest]
        )
    return np.minimum(total, _COUNTLESS)


def _resized(counts: FloatArray, tops: Iterable[int]) -> FloatArray:
    resized = np.zeros([top + 1 for top in tops])
    shared = tuple(slice(min(a, b)) for a, b in zip(counts.shape, resized.shape, strict=True))
    resized[shared] = counts[shared]
    return resized


def _moves_a_state(layout: Layout) -> float:
    """Estimate from the share of states in which each stage is at work, and its ways out."""
    moves = 0.0
    for origin, way in layout.itineraries.items():
        jobs, stops = layout.populations[origin], [layout.stops[n] for n in layout.stops_of(origin)]
        entries = np.array([np.count_nonzero(s.service.entry) if s.service else 1 for s in stops])
        targets = (way.routing > 0) @ entries + (way.leaving > 0)
        moves += 0 if jobs else (way.entry > 0) @ entries
        for stop, onward, starts in zip(stops, targets, entries, strict=True):
            if (service := stop.service) is not None:
                site = layout.sites[layout.site_at[stop.row]]
                ways_out = np.count_nonzero(service.next)
                ways_out += np.count_nonzero(service.exit) * onward * starts
                places = sum(len(time.means) for time in site.services.values())
                share = jobs / (jobs + len(stops) * len(service.means) - 1) if jobs else 1.0
                moves += ways_out * min(share, site.room / places) + bool(stop.patience)
    return moves
