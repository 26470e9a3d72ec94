"""List the states that a network can reach, and say where the jobs are in each."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from random import Random
from typing import Any

import numpy as np

from qn.errors import ModelError
from qn.numerics.arrays import IntArray
from qn.numerics.markov.transitions import NOWHERE, Links
from qn.solvers.chain.counting import MAX_STATES
from qn.solvers.chain.explored.moves import Mover
from qn.solvers.chain.explored.parts import Event, State, What, replaced
from qn.solvers.chain.rules import Job, Runs, changed

_STATES_BETWEEN_REPORTS = 2_000
_FEWEST_STARTS, _MOST_STARTS, _PLACINGS = 3, 40, 3_000


@dataclass(frozen=True, eq=False)
class Explored:
    states: list[State]
    links: Links
    labels: IntArray
    """Each link's position in `events`."""
    events: list[tuple[Event, ...]]


def explore(
    mover: Mover, starts: Sequence[State], report: Callable[[int], None], widen: bool = True
) -> Explored:
    """Follow every move from these states, and with `widen` from those that they lead to.

    Without it, a link that leads to another state has the target NOWHERE.
    """
    numbers = {state: number for number, state in enumerate(dict.fromkeys(starts))}
    states, counts, targets, rates, labels = list(numbers), [], [], [], []
    happenings: dict[tuple[Event, ...], int] = {}
    for source, state in enumerate(states):
        if not source % _STATES_BETWEEN_REPORTS:
            report(source)
            if len(states) > MAX_STATES:
                raise ModelError(
                    f"The Markov chain of this model has more than {MAX_STATES:,} states. Use the "
                    "method 'simulation', or lower the population or the capacities."
                )
        counts.append(len(moves := mover.moves(state)))
        for after, rate, events, _ in moves:
            target = (
                numbers.setdefault(after, len(states)) if widen else numbers.get(after, NOWHERE)
            )
            if target == len(states):
                states.append(after)
            targets.append(target)
            rates.append(rate)
            labels.append(happenings.setdefault(events, len(happenings)))
    sources = np.repeat(np.arange(len(states)), counts)
    links = Links(sources, np.array(targets, dtype=np.int64), np.array(rates, dtype=float))
    return Explored(states, links, np.array(labels, dtype=np.int64), list(happenings))


def starting_states(mover: Mover) -> list[State]:
    """Return the closed jobs placed in many orders, to show if the order is never forgotten."""
    layout, random = mover.layout, Random(0)
    jobs = [origin for origin in layout.itineraries for _ in range(layout.populations[origin])]
    starts = [_start(mover, jobs, list)]
    is_mixed = len({stop.job_class for stop in layout.stops if layout.populations[stop.origin]}) > 1
    tries = _PLACINGS // (len(jobs) * len(layout.stops) or 1) if is_mixed else 0

    def shuffled(items: list[int]) -> list[int]:
        return random.sample(items, len(items))

    for _ in range(min(max(tries, _FEWEST_STARTS), _MOST_STARTS) if jobs else 0):
        with suppress(ModelError):  # in this order they may not fit
            starts.append(_start(mover, shuffled(jobs), shuffled))
    return starts


def _start(mover: Mover, order: list[int], arranged: Callable[[list[int]], list[int]]) -> State:
    """Put each job at the first of its `arranged` stops that has room."""
    layout, state = mover.layout, mover.empty
    for origin in order:
        stops = [stop for stop in layout.stops_of(origin) if layout.stops[stop].service]
        moves = {stop: mover.placed(state, stop) for stop in stops}
        # A job waits for a region only if it must, and always for the same stop: a line for each
        # would add many states, which the jobs might never leave.
        waiting = [move for move in moves.values() if not move.events]
        tried = map(moves.__getitem__, arranged(stops))
        arrived = [move for move in tried if [what for what, *_ in move.events] == [What.ARRIVES]]
        if not (fitting := arrived or waiting):
            raise ModelError(
                f"The jobs of '{layout.model.class_names[origin]}' don't all fit in their "
                "stations. Raise a capacity, or lower the population."
            )
        state = fitting[0].state
    return state


class Doing(Enum):
    SERVED = auto()
    WAITING = auto()
    BLOCKED = auto()
    OUTSIDE = auto()
    """Waiting to enter a region."""


def parts_with_jobs(mover: Mover) -> list[int]:
    """Return the positions in a state at which there can be jobs."""
    return [*range(len(mover.sites) + len(mover.layout.gates)), -1]


def jobs_in(mover: Mover, position: int, part: Any) -> Iterator[tuple[Doing, Job, int]]:
    """Yield the jobs in one part of a state, with their counts."""
    for doing, runs in _runs(mover, position, part).items():
        yield from ((doing, job, jobs) for job, jobs in runs)


def with_one_followed(
    mover: Mover, position: int, part: Any, chosen: Callable[[Doing, int], bool]
) -> Iterator[tuple[Any, Doing, int, int]]:
    """Yield a part with each chosen job marked in turn, its stop, and how many jobs are like it."""
    for doing, runs in _runs(mover, position, part).items():
        for index, (job, _) in enumerate(runs):
            if not chosen(doing, job.stop):
                continue
            marked = job._replace(followed=True)
            if doing is Doing.BLOCKED:
                yield replaced(part, index, part[index]._replace(job=marked)), doing, job.stop, 1
            elif doing is Doing.OUTSIDE:
                for line, jobs in changed(runs, index, marked, True):
                    yield part._replace(line=line), doing, job.stop, jobs
            else:
                site, waits = mover.sites[position], doing is Doing.WAITING
                is_ordered = site.rules.orders_line if waits else site.rules.orders_serving
                for after, jobs in changed(runs, index, marked, is_ordered):
                    local = site.states[part]
                    local = local._replace(line=after) if waits else local._replace(serving=after)
                    yield site.number(local), doing, job.stop, jobs


def _runs(mover: Mover, position: int, part: Any) -> dict[Doing, Runs]:
    if position < 0:
        return {Doing.BLOCKED: tuple((held.job, 1) for held in part)}
    if position >= len(mover.sites):
        return {Doing.OUTSIDE: part.line}
    local = mover.sites[position].states[part]
    return {Doing.SERVED: local.serving, Doing.WAITING: local.line}
