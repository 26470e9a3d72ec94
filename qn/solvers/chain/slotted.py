"""The chain of a slotted model. A state is the jobs at each station, after a slot's moves."""

import math
from dataclasses import dataclass

import numpy as np

from qn.model import Model
from qn.numerics.arrays import BoolArray, FloatArray, IntArray
from qn.numerics.markov.transitions import (
    NOWHERE,
    KeyIndex,
    Links,
    random_keys,
    spread,
    trace_back,
)
from qn.solvers.chain.counting import MAX_STATES, ChainSize, multisets

FIRST_DEPTH = 30.0
"""An open chain first keeps the states whose probability may be above exp(-depth)."""


@dataclass(frozen=True, eq=False)
class SlottedChain:
    rows: IntArray
    """The stations that jobs visit."""
    table: IntArray
    """Jobs present, indexed [position in `rows`, state]."""
    links: Links
    cut: FloatArray
    """The chance that each state's next slot would cross the cut, and drops a job instead."""


def chain_size(model: Model, depth: float = FIRST_DEPTH) -> ChainSize:
    rows = np.flatnonzero(model.served)
    if not len(rows):
        return ChainSize(1.0)
    moves, stations = model.moves(), len(rows)
    ways_out = np.count_nonzero(moves.routing[rows], axis=1) + (moves.leaving[rows] > 0)
    if model.is_closed:
        jobs = int(model.loads[0])
        states, busy = multisets(stations, jobs), jobs / (jobs + stations - 1)
    else:
        jobs, (costs, budget) = stations + 1, _costs(model, rows, depth)
        if budget > 4 * MAX_STATES:
            return ChainSize(budget // 4, "at least")
        states, busy = _within_budget(costs, budget), 1.0
    log_outcomes = np.log1p(busy * ways_out).sum() + math.log1p(np.count_nonzero(moves.entry))
    distinct = min(2 * multisets(stations + 1, min(jobs, stations)), states)
    return ChainSize(states, transitions=states * math.exp(min(log_outcomes, math.log(distinct))))


def _costs(model: Model, rows: IntArray, depth: float) -> tuple[IntArray, int]:
    """Price a job at each station by how fast that queue's tail falls, and set a budget.

    With binomial arrivals of chance a and service of chance s, the tail falls by the factor
    a (1 - s) / (s (1 - a)). Where streams merge it falls more slowly, toward a / s.
    """
    moves = model.moves()
    arrive, serve = model.loads[0] * model.visits[rows, 0], 1 / model.service_times[rows, 0]
    load = np.minimum(arrive / serve, 1 - 1e-12)
    ratio = load * (1 - serve) / (1 - load * serve)
    merges = (moves.routing[:, rows] > 0).sum(axis=0) + (moves.entry[rows] > 0) > 1
    fall = -np.log(np.clip(np.where(merges, (ratio + load) / 2, ratio), 0.01, 1 - 1e-12))
    unit = fall.min() / 4
    budget = math.ceil((depth + 2 * len(rows)) / unit)
    return np.minimum(fall / unit + 1e-9, budget).astype(np.int64), budget


def _within_budget(costs: IntArray, budget: int) -> float:
    ways = np.ones(budget + 1)
    for cost in costs.tolist():
        padded = np.pad(ways, (0, -len(ways) % cost)).reshape(-1, cost)
        ways = np.minimum(padded.cumsum(axis=0).ravel()[: budget + 1], 1e100)
    return float(ways[-1])


def build_chain(model: Model, depth: float = FIRST_DEPTH) -> SlottedChain:
    rows = np.flatnonzero(model.served)
    table = _states(model, rows, depth)
    job_keys = random_keys(len(rows))
    keys = job_keys @ table
    source, target_keys, chance = _slot(model, rows, table, keys, job_keys)
    index = KeyIndex(keys)
    target = index.find(target_keys)
    beyond = target == NOWHERE
    if beyond.any():
        shorter = keys - job_keys[table.argmax(axis=0)]
        target[beyond] = index.find(shorter[source[beyond]])
    cut = np.bincount(source[beyond], chance[beyond], len(keys)).astype(float)
    return SlottedChain(rows, table, Links(source, target, chance), cut)


def _states(model: Model, rows: IntArray, depth: float) -> IntArray:
    if model.is_closed or not len(rows):
        costs, budget = np.ones_like(rows), int(model.loads[0])
    else:
        costs, budget = _costs(model, rows, depth)
    left, choices = np.array([budget]), []
    for number, cost in enumerate(costs, start=1):
        if model.is_closed and number == len(costs):
            parents, jobs = np.arange(len(left)), left
        else:
            parents, jobs = spread(left // cost + 1)
        choices.append((parents, jobs))
        left = left[parents] - cost * jobs
    return trace_back(choices, len(left))


def _slot(
    model: Model, rows: IntArray, table: IntArray, keys: IntArray, job_keys: IntArray
) -> tuple[IntArray, IntArray, FloatArray]:
    """Return each state's outcomes, as its number, the next state's key and the chance.

    The stations that are busy as the slot begins act independently, and so does the source.
    """
    moves = model.moves()
    outcomes = np.arange(len(keys)), keys, np.ones(len(keys))
    for position, row in enumerate(rows):
        ends = 1 / model.service_times[row, 0]
        steps = np.append(np.append(job_keys, 0) - job_keys[position], 0)
        chances = np.append(
            ends * np.append(moves.routing[row, rows], moves.leaving[row]), 1 - ends
        )
        outcomes = _branched(outcomes, table[position] > 0, steps, chances)
    if not model.is_closed:
        enters = model.loads[0] * moves.entry[rows]
        chances = np.append(enters, max(1 - enters.sum(), 0.0))
        outcomes = _branched(outcomes, np.ones(len(keys), bool), np.append(job_keys, 0), chances)
    return outcomes


def _branched(
    outcomes: tuple[IntArray, IntArray, FloatArray],
    acts: BoolArray,
    steps: IntArray,
    chances: FloatArray,
) -> tuple[IntArray, IntArray, FloatArray]:
    """Let one more station act in the states where it can, and join the outcomes that coincide."""
    source, keys, chance = outcomes
    steps, chances, acting = steps[chances > 0], chances[chances > 0], acts[source]
    owner, branch = spread(np.where(acting, len(steps), 1))
    source, acting = source[owner], acting[owner]
    keys = keys[owner] + np.where(acting, steps[branch], 0)
    chance = chance[owner] * np.where(acting, chances[branch], 1.0)
    order = np.lexsort([keys, source])
    source, keys = source[order], keys[order]
    firsts = np.flatnonzero(np.append(True, (source[1:] != source[:-1]) | (keys[1:] != keys[:-1])))
    return source[firsts], keys[firsts], np.add.reduceat(chance[order], firsts)
