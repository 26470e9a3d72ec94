"""How long a Markov chain takes to be absorbed, and its chance of ending well."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import bicgstab, splu

from qn.errors import ModelError
from qn.numerics.arrays import BoolArray, FloatArray, IntArray
from qn.numerics.markov.queue_time import NEGLIGIBLE, Ticks
from qn.numerics.markov.stage_time import StageTime

_MAX_WORK = 1.6e9
_STEP_OVERHEAD = 10_000
_DENSE_STATES = 150
_FACTORED_STATES = 2_000
_MOST_IMBALANCE = 1e-11


def absorption_time(start: FloatArray, rates: csr_array, exits: FloatArray) -> StageTime | Ticks:
    """Follow the chain by uniformization, or by its matrix exponential if it is small and stiff."""
    leaving = rates.sum(axis=1) + exits
    clock, stiffness = float(leaving.max()), float(leaving.max() / leaving.min())
    if len(start) <= _DENSE_STATES and stiffness > 100:
        return StageTime(start, rates.toarray(), exits)
    tick = ((rates + diags_array(clock - leaving)).T / clock).tocsr()
    chances, ends = start, [0.0]
    for _ in range(int(_MAX_WORK / (tick.nnz + _STEP_OVERHEAD))):
        ends.append(float(chances @ exits) / clock)
        chances = tick @ chances
        if chances.sum() < NEGLIGIBLE:
            return Ticks(clock, np.array(ends))
    raise ModelError(
        f"This distribution would take too long to work out, with {len(start):,} states whose "
        f"rates differ by a factor of {stiffness:.3g}. Use the method 'simulation'."
    )


def chances_to_win(
    rates: csr_array, wins: FloatArray, losses: FloatArray, weights: FloatArray
) -> FloatArray:
    """Return each state's chance to end by a win, given the rates of winning and of losing.

    `weights` is the time that is spent in each state, by which the solution's error is judged.
    """
    chances = np.zeros(len(wins))
    hopeful = _leading_to(rates, wins > 0)
    if not losses.any() or not len(hopeful):
        chances[hopeful] = 1.0
        return chances
    leaving = (rates.sum(axis=1) + wins + losses)[hopeful]
    system = eye_array(len(hopeful)) - diags_array(1 / leaving) @ rates[hopeful][:, hopeful]
    direct, flows = wins[hopeful] / leaving, weights[hopeful] * leaving

    def attempts() -> Iterator[FloatArray]:
        if len(hopeful) > _FACTORED_STATES:
            yield bicgstab(system.tocsr(), direct, direct, rtol=1e-15, maxiter=1_000)[0]
        yield splu(system.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0).solve(direct)

    for found in attempts():
        if flows @ np.abs(system @ found - direct) <= _MOST_IMBALANCE * (flows @ direct):
            chances[hopeful] = np.clip(found, 0, 1)
            return chances
    raise ModelError(
        "A job makes too many moves for its chance of finishing to be worked out to full accuracy. "
        "Use the method 'simulation'."
    )


def _leading_to(rates: csr_array, goals: BoolArray) -> IntArray:
    """Return the states from which a goal can be reached, by a search back from one extra state."""
    size, (sources, targets), ends = len(goals), rates.tocoo().coords, np.flatnonzero(goals)
    links = np.append(targets, np.full(len(ends), size)), np.append(sources, ends)
    backward = csr_array((np.ones(len(links[0])), links), (size + 1, size + 1))
    return np.sort(breadth_first_order(backward, size, return_predecessors=False)[1:])
