"""The moves of a whole network: what follows at once when a job arrives, is served or gives up.

A job whose service ends gives up its place, and the next in line starts. It hands on its places in
the regions that it leaves, and goes to its next stop. Then a job that was blocked for its place
moves, and last those that were let into a region.
"""

from collections.abc import Iterator
from typing import NamedTuple

from qn.numerics.markov.transitions import NOWHERE
from qn.solvers.chain.explored.parts import (
    Blocked,
    Event,
    Gate,
    Route,
    SiteStates,
    State,
    What,
    replaced,
    source_of,
)
from qn.solvers.chain.layout import Layout
from qn.solvers.chain.rules import Job, joined, without
from qn.solvers.full_stations import way_back


class Move(NamedTuple):
    """A move that is under way."""

    state: State
    rate: float
    events: tuple[Event, ...] = ()
    pending: tuple[int | tuple[Job, int], ...] = ()
    """In order: sites that have a place free, and jobs with the gates that they have passed."""


class Mover:
    def __init__(self, layout: Layout) -> None:
        self.layout, self._stops = layout, layout.stops
        self.sites = [SiteStates(layout, site) for site in layout.sites]
        self._site_of = [layout.site_at.get(stop.row, NOWHERE) for stop in layout.stops]
        self._routes = [list(self._routes_from(number)) for number in range(len(layout.stops))]
        self._sources = [
            source_of(layout, c) for c in layout.itineraries if not layout.populations[c]
        ]
        self._homes = {origin: self._home(origin) for origin in layout.itineraries}
        """Where the lost jobs of each class go."""
        self.empty: State = (
            *[0] * len(self.sites),
            *[Gate()] * len(layout.gates),
            *[0] * len(self._sources),
            (),
        )

    def moves(self, state: State) -> list[Move]:
        """Return every move out of a state, once all that follows at once has happened."""
        moves = list(self._arrivals(state)) if self._sources else []
        for position, site in enumerate(self.sites):
            for after, rate, what, job in site.timed(state[position]):
                changed = replaced(state, position, after)
                if what is None:
                    moves.append(Move(changed, rate))
                elif what is What.GIVES_UP:
                    move = Move(changed, rate, (), (position,))
                    moves += self._lose(move, (what, job.at(-1), 0), self._stops[job.stop].gates)
                else:
                    moves += self._served(changed, rate, job.at(-1))
        return self._settled(moves)

    def placed(self, state: State, stop: int) -> Move:
        """Return one outcome of bringing one more job to a stop."""
        return self._settled(self._enter(Move(state, 1.0), Job(stop), 0))[0]

    def _arrivals(self, state: State) -> Iterator[Move]:
        for position, source in enumerate(self._sources, -1 - len(self._sources)):
            for stage, rate, stop in source[state[position]]:
                move = Move(replaced(state, position, stage), rate)
                yield from [move] if stop == NOWHERE else self._enter(move, Job(stop), 0)

    def _served(self, state: State, rate: float, job: Job) -> list[Move]:
        moves = []
        for route in self._routes[job.stop]:
            target = route.held_for
            if target != NOWHERE and self.sites[target].is_full(state[target]):
                # Only the order of those that wait for the same site matters.
                held = sorted([*state[-1], Blocked(job, route)], key=lambda b: b.route.held_for)
                moves.append(Move(replaced(state, -1, tuple(held)), rate * route.chance))
            else:
                moves += self._release(Move(state, rate * route.chance), job, route)
        return moves

    def _release(self, move: Move, job: Job, route: Route) -> list[Move]:
        (state, rate, events, pending), position, moves = move, self._site_of[job.stop], []
        for after, chance in self.sites[position].outcomes(state[position], None):
            freed = Move(replaced(state, position, after), rate * chance, events, pending)
            moves += self._complete(freed, job, route, (position,) if state[-1] else ())
        return moves

    def _complete(
        self, move: Move, job: Job, route: Route, freed: tuple[int, ...] = ()
    ) -> list[Move]:
        events = (*move.events, (What.COMPLETES, job, 0))
        if route.finishes:
            events += ((What.FINISHES, job, 0),)
        move = Move(move.state, move.rate, events, move.pending)
        return self._go(move, job, self._stops[job.stop].gates, route.stop, freed)

    def _lose(self, move: Move, cause: Event, holding: tuple[int, ...]) -> list[Move]:
        job = cause[1]
        move = move._replace(events=(*move.events, cause, (What.LOST, job, 0)))
        return self._go(move, job, holding, self._homes[self._stops[job.stop].origin], ())

    def _go(
        self, move: Move, job: Job, holding: tuple[int, ...], stop: int, freed: tuple[int, ...]
    ) -> list[Move]:
        """Send a job on, out of the regions that its next stop is not in."""
        state, rate, events, pending = move
        wanted = () if stop == NOWHERE else self._stops[stop].gates
        passed, admitted = len(holding), []
        while holding[:passed] != wanted[:passed]:
            position = len(self.sites) + holding[passed - 1]
            inside, line = state[position]
            if line:
                admitted.append((line[0][0], passed))
            gate = Gate(inside, without(line, 0)) if line else Gate(inside - 1)
            state, passed = replaced(state, position, gate), passed - 1
        move = Move(state, rate, events, (*freed, *admitted, *pending))
        return [move] if stop == NOWHERE else self._enter(move, Job(stop, -1, job.followed), passed)

    def _enter(self, move: Move, job: Job, passed: int) -> list[Move]:
        """Take a job through the gates that it has not passed, and into its station."""
        (state, rate, events, pending), stop = move, self._stops[job.stop]
        for depth, number in enumerate(stop.gates[passed:], passed):
            position, region = len(self.sites) + number, self.layout.gates[number]
            inside, line = state[position]
            if inside < region.max_jobs:
                state = replaced(state, position, Gate(inside + 1))
            elif sum(jobs for _, jobs in line) == region.max_waiting:
                move = Move(state, rate, events, pending)
                return self._lose(move, (What.TURNED_AWAY, job, number), stop.gates[:depth])
            else:
                gate = Gate(inside, joined(line, ((job, 1),)))
                return [Move(replaced(state, position, gate), rate, events, pending)]
        position = self._site_of[job.stop]
        found = 0 if position == NOWHERE else self.sites[position].states[state[position]].present
        events = (*events, (What.ARRIVES, job, found))
        if stop.service is None:
            return [
                onward
                for route in self._routes[job.stop]
                for onward in self._complete(
                    Move(state, rate * route.chance, events, pending), job, route
                )
            ]
        if found >= (site := self.sites[position]).capacity:
            move = Move(state, rate, events, pending)
            return self._lose(move, (What.DROPPED, job, 0), stop.gates)
        return [
            Move(replaced(state, position, after), rate * chance, events, pending)
            for after, chance in site.outcomes(state[position], job)
        ]

    def _settled(self, moves: list[Move]) -> list[Move]:
        done = []
        while moves:
            if not (move := moves.pop()).pending:
                done.append(move)
                continue
            task, move = move.pending[0], Move(*move[:3], move.pending[1:])
            moves += (
                self._unblock(move, task) if isinstance(task, int) else self._enter(move, *task)
            )
        return done

    def _unblock(self, move: Move, site: int) -> list[Move]:
        held: tuple[Blocked, ...] = move.state[-1]
        first = next((i for i, each in enumerate(held) if each.route.held_for == site), None)
        if first is None or self.sites[site].is_full(move.state[site]):
            return [move]
        state = replaced(move.state, -1, held[:first] + held[first + 1 :])
        return self._release(move._replace(state=state), *held[first])

    def _routes_from(self, number: int) -> Iterator[Route]:
        layout, stop = self.layout, self._stops[number]
        way, first = layout.itineraries[stop.origin], layout.first_stop[stop.origin]
        for target in layout.next_stops(number):
            site, link = self._site_of[target], (number - first, target - first)
            is_other = self._stops[target].service and self._stops[target].row != stop.row
            held_for = site if is_other and layout.sites[site].blocks else NOWHERE
            finishing = float(way.finishing[link])
            for chance, finishes in (
                (finishing, True),
                (float(way.routing[link]) - finishing, False),
            ):
                if chance > 0:
                    yield Route(chance, target, finishes, held_for)
        if chance := float(way.leaving[number - first]):
            yield Route(chance, NOWHERE, True)

    def _home(self, origin: int) -> int:
        layout = self.layout
        row = None if layout.model.classes[origin].is_open else way_back(layout.model, origin)
        there = [stop for stop in layout.stops_of(origin) if self._stops[stop].row == row]
        return min(there, key=lambda stop: self._stops[stop].job_class != origin, default=NOWHERE)
