"""The steady state of a Markov chain: the solution of its global balance equations."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from qn.errors import ModelError
from qn.numerics.arrays import FloatArray, IntArray
from qn.numerics.markov.multilevel import importance, multilevel_flows
from qn.numerics.markov.transitions import Links, totals
from qn.numerics.traffic import closed_visits

MAX_RESIDUAL = 1e-11

_ELIMINATED_STATES = 300
_LAST_RESORT_STATES = 2_000
# The work of factoring is about states * bandwidth^2.
_QUICK_FACTORS = 5e9
_LAST_RESORT_FACTORS = 2e11
_CYCLES = 400


@dataclass(frozen=True, eq=False)
class SteadyState:
    probabilities: FloatArray
    residual: float
    """The flow by which the states miss balance, as a share of all flow."""


def steady_state(
    size: int, moves: Links, progress: Callable[[float], None], if_split: str | None
) -> SteadyState:
    """Solve a chain in continuous time from its rates, or a slotted one from its probabilities.

    A chain with several closed sets of states is refused, with the reason `if_split`. Without a
    reason, the caller knows that any of the sets will do.
    """
    real = (moves.source != moves.target) & (moves.weight > 0)
    rates = csr_array((moves.weight[real], (moves.target[real], moves.source[real])), (size, size))
    recurrent = _closed_set(rates, if_split)
    probabilities = np.zeros(size)
    if len(recurrent) == 1:
        probabilities[recurrent] = 1.0
        return SteadyState(probabilities, 0.0)
    if len(recurrent) < size:
        rates = rates[recurrent][:, recurrent]
    holding = 1 / rates.sum(axis=0)
    jumps = csr_array(
        (rates.data * holding[rates.indices], rates.indices, rates.indptr), rates.shape
    )
    # An attempt that leaves the range of a float fails the test of its residual.
    with np.errstate(all="ignore"):
        for flows in _attempts(jumps, holding, progress):
            if flows is None:
                continue
            flows = flows / flows.max()
            residual = float(np.abs(jumps @ flows - flows).sum() / flows.sum())
            if residual <= MAX_RESIDUAL:
                probabilities[recurrent] = flows * holding / (flows @ holding)
                return SteadyState(probabilities, residual)
    raise ModelError(
        f"The balance equations of these {size:,} states did not settle to full accuracy, so "
        "there is no result. Lower the population, or use the method 'simulation'."
    )


def _closed_set(rates: csr_array, if_split: str | None) -> IntArray:
    count, labels = connected_components(rates, connection="strong")
    targets, sources = (labels[states] for states in rates.tocoo().coords)
    closed = np.setdiff1d(np.arange(count), sources[sources != targets])
    if len(closed) > 1 and if_split:
        raise ModelError(f"The chain splits into {len(closed):,} closed sets of states. {if_split}")
    return np.flatnonzero(labels == closed[0])


def _attempts(
    jumps: csr_array, holding: FloatArray, progress: Callable[[float], None]
) -> Iterator[FloatArray | None]:
    """Yield the flow through each state by one method after another, the quickest first."""
    size = len(holding)
    if size <= _ELIMINATED_STATES:
        yield _eliminated_flows(jumps)
    position = np.argsort(reverse_cuthill_mckee(jumps))
    targets, sources = jumps.tocoo().coords
    work = size * float(np.abs(position[targets] - position[sources]).max()) ** 2
    if work <= _QUICK_FACTORS:
        yield factored_flows(jumps, holding)
    yield multilevel_flows(jumps, holding, _CYCLES, progress)
    if _ELIMINATED_STATES < size <= _LAST_RESORT_STATES:
        yield _eliminated_flows(jumps)
    if _QUICK_FACTORS < work <= _LAST_RESORT_FACTORS:
        yield factored_flows(jumps, holding)


def _eliminated_flows(jumps: csr_array) -> FloatArray | None:
    """Solve directly. Past a state that underflows, a second peak could be lost."""
    flows = closed_visits(jumps.T.toarray())
    return flows if flows.min() > 1e-290 else None


def factored_flows(jumps: csr_array, holding: FloatArray) -> FloatArray | None:
    """Solve by sparse LU and iterative refinement, or return None if the chain is too stiff.

    A slight shift makes the equations regular without fixing the value of a state, which might
    be a very rare one. A chain that mixes too slowly for the shift remembers where it started,
    so two starts must agree.
    """
    size = len(holding)
    shifted = (eye_array(size) * (1 + 1e-14) - jumps).tocsc()
    factors = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def refined(flows: FloatArray) -> FloatArray | None:
        for _ in range(3):
            flows = np.abs(factors.solve(flows))
            flows /= flows.sum()
        for _ in range(20):
            correction: FloatArray = factors.solve(_imbalance(jumps, flows))
            before, flows = flows, np.abs(flows + correction)
            flows /= flows.sum()
            if _agree(before, flows, holding, 1e-13):
                return flows
        return None

    first, second = (refined(start) for start in np.random.default_rng(0).random((2, size)))
    if first is None or second is None or not _agree(first, second, holding, 1e-11):
        return None
    return first


def _agree(first: FloatArray, second: FloatArray, holding: FloatArray, tolerance: float) -> bool:
    matters = np.maximum(importance(first, holding), importance(second, holding)) > 1e-20
    close = np.abs(first - second) <= tolerance * first
    return bool(matters.any() and close[matters].all())


def _imbalance(jumps: csr_array, flows: FloatArray) -> FloatArray:
    """Return the flow into each state less the flow out, free of rounding in the sums.

    Rounding a transition's flow only changes its rate in the last digit, which is harmless.
    Rounding a sum makes flow from nothing, which a stiff chain magnifies. So each term is split
    into a coarse part, which adds up exactly, and a small remainder.
    """
    targets, sources = jumps.tocoo().coords
    moved = jumps.data * flows[sources]
    states, terms = np.concatenate([targets, sources]), np.concatenate([moved, -moved])
    grid = np.ldexp(4.0, np.frexp(totals(states, np.abs(terms), len(flows)))[1])[states]
    coarse = (terms + grid) - grid
    return totals(states, coarse, len(flows)) + totals(states, terms - coarse, len(flows))
