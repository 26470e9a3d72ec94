"""The steady state of a large Markov chain, by multilevel aggregation.

Sweeps settle the differences between neighbouring states. States with much flow between them are
then merged, and the smaller chain settles what the sweeps are slow to. A cycle never subtracts,
so a chain whose rates differ by many orders of magnitude loses no accuracy.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from qn.numerics.approximate.anderson import Mixer
from qn.numerics.arrays import FloatArray, IntArray
from qn.numerics.markov.transitions import totals
from qn.numerics.traffic import closed_visits

_COARSEST = 60
_SWEEPS = 4
_DAMPING = 0.8
_TOLERANCE = 1e-12
_NEARLY_LINEAR = 0.05
_RARE = 1e-10
"""States rarer than this, relative to the commonest, are held to an absolute tolerance."""
_FLOOR = 1e-200


def multilevel_flows(
    jumps: csr_array, holding: FloatArray, cycles: int, progress: Callable[[float], None]
) -> FloatArray | None:
    """Return the flow through each state, or None if `cycles` cycles don't settle it.

    `jumps[j, i]` is the chance that state j follows i, and `holding` is each state's mean stay.
    """
    flows = np.full(len(holding), 1 / len(holding))
    hierarchy, mixer, confirming = _Hierarchy(0), Mixer(), False
    for cycle in range(1, cycles + 1):
        improved = hierarchy.cycle(jumps, flows)
        improved /= improved.sum()
        weights = np.minimum(importance(improved, holding) / _RARE, 1.0)
        change = float(np.abs(np.log(improved / flows) * weights).max())
        if confirming and change < 10 * _TOLERANCE:
            return None if _lost_in_underflow(jumps, improved) else improved
        progress(float(np.clip(np.log(max(change, _TOLERANCE)) / np.log(_TOLERANCE), 0, 1)))
        # Groups made from a poor guess are made again. So are the last ones, since an error that
        # one grouping is blind to shows under another.
        confirming = change < _TOLERANCE
        if confirming or cycle in (2, 4) or (cycle % 10 == 0 and change > 0.01) or cycle % 70 == 0:
            hierarchy, mixer, flows = _Hierarchy(cycle), Mixer(), improved
        elif change > _NEARLY_LINEAR:
            mixer, flows = Mixer(), improved
        else:
            mixed = mixer.extrapolate(flows, improved, weights)
            flows = np.maximum(mixed / mixed.sum(), _FLOOR)
    return None


def importance(flows: FloatArray, holding: FloatArray) -> FloatArray:
    """Return each state's flow or its probability, whichever is nearer to the largest of all."""
    stays = flows * holding
    relative: FloatArray = np.maximum(flows / flows.max(), stays / stays.max())
    return relative


def _lost_in_underflow(jumps: csr_array, flows: FloatArray) -> bool:
    """Say whether two peaks are joined only through states too rare for a float to weigh them."""
    held = np.flatnonzero(flows > _FLOOR * 1e20)
    if len(held) == len(flows):
        return False
    labels = connected_components(jumps[held][:, held], directed=False)[1]
    return len(np.unique(labels[flows[held] > _FLOOR * 1e50])) > 1


@dataclass(frozen=True, eq=False)
class _Merger:
    """How a chain's states are merged into groups."""

    groups: IntArray
    crossing: IntArray
    """The transitions that lead from one group to another."""
    sources: IntArray
    slots: IntArray
    """Where each of those lies among the merged chain's transitions."""
    pattern: csr_array

    def merged(self, rates: csr_array, mass: FloatArray) -> tuple[csr_array, FloatArray]:
        pattern = self.pattern
        group_mass = totals(self.groups, mass, pattern.shape[0])
        flow = totals(self.slots, rates.data[self.crossing] * mass[self.sources], pattern.nnz)
        group_rates = np.maximum(flow, _FLOOR**1.5) / group_mass[pattern.indices]
        return csr_array((group_rates, pattern.indices, pattern.indptr), pattern.shape), group_mass


class _Hierarchy:
    """Ever smaller chains, each made when a cycle first reaches it."""

    def __init__(self, seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._mergers: list[_Merger] = []

    def cycle(self, rates: csr_array, mass: FloatArray, depth: int = 0) -> FloatArray:
        if len(mass) <= _COARSEST:
            return _eliminated(rates, mass)
        step = _DAMPING / (rates.T @ np.ones(len(mass)))
        mass = _swept(rates, step, mass)
        if depth == len(self._mergers):
            self._mergers.append(_merger(rates, self._groups(rates, mass)))
        merger = self._mergers[depth]
        group_rates, group_mass = merger.merged(rates, mass)
        settled = self.cycle(group_rates, group_mass, depth + 1)
        if depth % 2 and len(settled) > _COARSEST:
            settled = self.cycle(group_rates, settled, depth + 1)
        return _swept(rates, step, mass / group_mass[merger.groups] * settled[merger.groups])

    def _groups(self, rates: csr_array, mass: FloatArray) -> IntArray:
        """Tie each state to one of its main neighbours, preferring one of its own size."""
        flow = np.maximum(rates.data * mass[rates.indices], _FLOOR**1.5)
        one_way = csr_array((flow, rates.indices, rates.indptr), rates.shape)
        links = (one_way + one_way.T).tocsr()
        starts, rows = links.indptr[:-1], _rows(links)
        through = np.add.reduceat(links.data, starts)
        strength = links.data / np.maximum(through[rows], through[links.indices])
        strength[links.data < 0.1 * np.maximum.reduceat(links.data, starts)[rows]] = 0.0
        # On a regular lattice, ties would string the states into long lines.
        lots = self._random.random(len(mass))
        strength *= 1 + (lots[rows] + lots[links.indices]) % 1
        best = strength == np.maximum.reduceat(strength, starts)[rows]
        ties = csr_array((links.data[best], (rows[best], links.indices[best])), links.shape)
        return np.asarray(connected_components(ties, directed=False)[1], dtype=np.int64)


def _merger(rates: csr_array, groups: IntArray) -> _Merger:
    size = int(groups.max()) + 1
    targets, sources = groups[_rows(rates)], groups[rates.indices]
    crossing = np.flatnonzero(targets != sources)
    pairs, slots = np.unique(targets[crossing] * size + sources[crossing], return_inverse=True)
    pattern = csr_array((np.ones(len(pairs)), np.divmod(pairs, size)), (size, size))
    return _Merger(groups, crossing, rates.indices[crossing].astype(np.int64), slots, pattern)


def _rows(matrix: csr_array) -> IntArray:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def _swept(rates: csr_array, step: FloatArray, mass: FloatArray) -> FloatArray:
    """Jacobi's iteration, damped so that a periodic chain settles too."""
    for _ in range(_SWEEPS):
        mass = (1 - _DAMPING) * mass + step * (rates @ mass)
    return np.maximum(mass, _FLOOR)


def _eliminated(rates: csr_array, mass: FloatArray) -> FloatArray:
    """Solve a small chain directly, for factors on `mass`, which stay within a float's range."""
    order = np.argsort(-mass)
    flows = (rates.toarray() * mass).T[np.ix_(order, order)]
    settled = np.empty_like(mass)
    settled[order] = mass[order] * closed_visits(flows)
    return np.maximum(settled * float(mass.sum() / settled.sum()), _FLOOR)
