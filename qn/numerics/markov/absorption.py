"""How long a Markov chain takes to be absorbed, and its chance of ending well."""

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import breadth_first_order

from qn.errors import ModelError
from qn.numerics.arrays import BoolArray, FloatArray, IntArray
from qn.numerics.markov.queue_time import NEGLIGIBLE, Ticks
from qn.numerics.markov.stage_time import StageTime
from qn.numerics.markov.steady_state import steady_state
from qn.numerics.markov.transitions import Links, totals

_MAX_WORK = 1.6e9
_STEP_OVERHEAD = 10_000
_DENSE_STATES = 150
_MOST_MOVES = 2_000
_UNDECIDED = 1e-14
_STUCK = "Some jobs are neither finished nor lost. Use the method 'simulation'."


def absorption_time(start: FloatArray, rates: csr_array, exits: FloatArray) -> StageTime | Ticks:
    """Follow the chain by uniformization, or by its matrix exponential if it is small and stiff."""
    leaving = rates.sum(axis=1) + exits
    clock, is_small = float(leaving.max()), len(start) <= _DENSE_STATES
    tick = ((rates + diags_array(clock - leaving)).T / clock).tocsr()
    chances, ends = start, [0.0]
    for _ in range(_MOST_MOVES if is_small else int(_MAX_WORK / (tick.nnz + _STEP_OVERHEAD))):
        ends.append(float(chances @ exits) / clock)
        chances = tick @ chances
        if chances.sum() < NEGLIGIBLE:
            return Ticks(clock, np.array(ends))
    if is_small:
        return StageTime(start, rates.toarray(), exits)
    raise ModelError(
        f"This distribution would take too long to work out: its chain has {len(start):,} states, "
        "and some of its times are far shorter than others. Use the method 'simulation'."
    )


def chances_to_win(
    rates: csr_array, wins: FloatArray, losses: FloatArray, weights: FloatArray
) -> FloatArray:
    """Return each state's chance to end by a win, given the rates of winning and of losing.

    `weights` is the mean time that the chain spends in each state. The chances are added up move
    by move, until what is still undecided is negligible.
    """
    won = np.zeros(len(wins))
    if not losses.any() or not wins.any():
        won[_leading_to(rates, wins > 0)] = 1.0
        return won
    leaving = rates.sum(axis=1) + wins + losses
    stays = np.divide(1, leaving, out=np.zeros(len(wins)), where=leaving > 0)
    jumps = diags_array(stays) @ rates
    next_win_and_undecided = np.column_stack([wins * stays, np.ones(len(wins))])
    for _ in range(_MOST_MOVES):
        won += next_win_and_undecided[:, 0]
        next_win_and_undecided = jumps @ next_win_and_undecided
        if weights @ next_win_and_undecided[:, 1] <= _UNDECIDED * (weights @ won):
            return won
    return _by_reversal(rates, leaving, wins, weights)


def _by_reversal(
    rates: csr_array, leaving: FloatArray, wins: FloatArray, weights: FloatArray
) -> FloatArray:
    """Run the chain backward from its wins, over and over, by way of one extra state.

    The time that it then spends in a state is that which the forward chain spends there before a
    win. As a steady state, this is found accurately however many moves a win takes.
    """
    size, (sources, targets) = len(wins), rates.tocoo().coords
    states, extra = np.arange(size), np.full(size, size)
    back = weights[sources] * rates.data / weights[targets]
    begins = np.maximum(leaving - totals(targets, back, size), 0)
    links = Links.joined(
        [
            Links(targets, sources, back),
            Links(states, extra, begins),
            Links(extra, states, weights * wins),
        ]
    )
    chances = steady_state(size + 1, links, lambda _: None, _STUCK).probabilities
    return np.asarray(np.minimum(chances[:-1] / chances[-1] / weights, 1.0))


def _leading_to(rates: csr_array, goals: BoolArray) -> IntArray:
    """Return the states from which a goal can be reached, by a search back from one extra state."""
    size, (sources, targets), ends = len(goals), rates.tocoo().coords, np.flatnonzero(goals)
    links = np.append(targets, np.full(len(ends), size)), np.append(sources, ends)
    backward = csr_array((np.ones(len(links[0])), links), (size + 1, size + 1))
    return np.sort(breadth_first_order(backward, size, return_predecessors=False)[1:])
