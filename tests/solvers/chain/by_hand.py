"""A second, plain construction of the chain: each station holds a list of (class, stage)."""

import itertools
from collections import defaultdict
from fractions import Fraction
from functools import cache

import numpy as np

from qn.model.distributions import stage_network


def steady_state(start, moves, number=float):
    """Solve the chain that `moves(state)` yields, by elimination in floats or exact fractions."""
    rates, waiting = {}, [start]
    while waiting:
        if (state := waiting.pop()) not in rates:
            rates[state] = defaultdict(number)
            for after, rate in moves(state):
                if rate and after != state:
                    rates[state][after] += number(rate)
            waiting += rates[state]
    states = list(rates)
    matrix = np.array([[rates[a].get(b, number(0)) for b in states] for a in states])
    for last in range(len(states) - 1, 0, -1):
        matrix[:last, last] /= matrix[last, :last].sum()
        matrix[:last, :last] += np.outer(matrix[:last, last], matrix[last, :last])
    weights = [number(1)]
    for column in range(1, len(states)):
        weights.append(sum(w * r for w, r in zip(weights, matrix[:, column], strict=False)))
    total = sum(weights)
    return {state: float(weight / total) for state, weight in zip(states, weights, strict=True)}


def moves_of(model):
    """Return the moves out of a state. A job draws its first stage as it arrives."""

    @cache
    def service(row, job_class):
        return stage_network(model.classes[job_class].service[model.station_names[row]])

    routing = [model.moves(column).routing for column in range(len(model.classes))]

    def moves(state):
        for row, line in enumerate(state):
            for position, speed in _speeds(model.stations[row], len(line)).items():
                job_class, stage = line[position]
                stages = service(row, job_class)
                rate, before, behind = (
                    speed / stages.means[stage],
                    line[:position],
                    line[position + 1 :],
                )
                for onward, chance in enumerate(stages.next[stage]):
                    yield _with(state, row, (*before, (job_class, onward), *behind)), rate * chance
                left = _with(state, row, before + behind)
                for target in np.flatnonzero(routing[job_class][row]):
                    flow = rate * stages.exit[stage] * routing[job_class][row, target]
                    for first, chance in enumerate(service(target, job_class).entry):
                        yield (
                            _with(left, target, (*left[target], (job_class, first))),
                            flow * chance,
                        )

    return moves


def queue_lengths(model, exact=False, start=None):
    """Return the mean jobs by station and class."""
    first = tuple((c, 0) for c, count in enumerate(model.loads) for _ in range(int(count)))
    start = start or (first, *[()] * (len(model.stations) - 1))
    result = np.zeros(model.visits.shape)
    for state, chance in steady_state(start, moves_of(model), Fraction if exact else float).items():
        for row, line in enumerate(state):
            for job_class, _ in line:
                result[row, job_class] += chance
    return result


def _speeds(station, present):
    if not present:
        return {}
    total = station.speeds(present)[-1]
    if station.discipline == "lcfs-pr":
        return {present - 1: total}
    served = min(present, station.servers) if station.discipline == "fcfs" else present
    return dict.fromkeys(range(served), total / served)


def _with(state, row, line):
    return (*state[:row], line, *state[row + 1 :])


def slotted_queue_lengths(model):
    """Return the mean jobs by station, trying every combination of moves in a slot."""
    routing, ends = model.moves().routing, 1 / model.service_times[:, 0]

    def moves(state):
        choices = [
            [
                (row, row, 1 - ends[row]),
                *((row, to, ends[row] * p) for to, p in enumerate(routing[row])),
            ]
            for row, count in enumerate(state)
            if count
        ]
        for combination in itertools.product(*choices):
            after = list(state)
            for source, target, _ in combination:
                after[source] -= 1
                after[target] += 1
            yield tuple(after), np.prod([chance for *_, chance in combination])

    start = (int(model.loads[0]), *[0] * (len(ends) - 1))
    return sum(chance * np.array(state) for state, chance in steady_state(start, moves).items())
