"""Tables of weighted moves between numbered states, and the array steps that build them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from qn.numerics.arrays import FloatArray, IntArray

NOWHERE = -1


@dataclass(frozen=True, eq=False)
class Links:
    """Parallel arrays, one entry a move."""

    source: IntArray
    target: IntArray
    weight: FloatArray
    """A rate, or a probability."""

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def out_of(self, sources: IntArray) -> tuple[IntArray, IntArray]:
        """Return every move out of these states: its position in `sources`, and in this table."""
        order, starts = self._by_source
        known = np.minimum(sources, len(starts) - 2)
        owners, offsets = spread(starts[known + 1] - starts[known])
        return owners, order[starts[known][owners] + offsets]

    @cached_property
    def _by_source(self) -> tuple[IntArray, IntArray]:
        starts = np.concatenate([[0], np.bincount(self.source), [0]]).cumsum()
        return np.argsort(self.source, kind="stable"), starts


@dataclass(frozen=True, eq=False)
class Transitions(Links):
    """Moves in which a job leaves one place and enters another, or NOWHERE."""

    leaves: IntArray
    enters: IntArray

    @classmethod
    def from_rows(cls, rows: Sequence[tuple[int, int, float, int, int]]) -> Self:
        table = np.array(rows, dtype=float).reshape(-1, 5).T
        source, target, leaves, enters = np.delete(table, 2, axis=0).astype(np.int64)
        return cls(source, target, table[2].copy(), leaves, enters)


def spread(sizes: IntArray) -> tuple[IntArray, IntArray]:
    """Return all pairs (i, k) with 0 <= k < sizes[i], as two arrays."""
    owners = np.repeat(np.arange(len(sizes)), sizes)
    return owners, np.arange(len(owners)) - (sizes.cumsum() - sizes)[owners]


def trace_back(choices: list[tuple[IntArray, IntArray]], size: int) -> IntArray:
    """Return a table [step, state] from each step's choices and the earlier ones they extend."""
    table, rows = np.empty((len(choices), size), dtype=np.int64), np.arange(size)
    for step, (parents, picked) in reversed(list(enumerate(choices))):
        table[step], rows = picked[rows], parents[rows]
    return table


def totals(groups: IntArray, amounts: FloatArray, size: int) -> FloatArray:
    """Return the sum of the amounts in each of `size` numbered groups."""
    return np.bincount(groups, amounts, minlength=size).astype(float, copy=False)


def random_keys(size: int) -> IntArray:
    """Return fixed 64-bit keys. A state's key is the sum of its parts' keys, with wraparound.

    A move then changes the key by a few terms, whatever the number of parts (Zobrist hashing).
    """
    return np.random.default_rng(1972).integers(-(2**63), 2**63, size, dtype=np.int64)


class KeyIndex:
    """Finds states by their keys."""

    def __init__(self, keys: IntArray) -> None:
        self._order = np.argsort(keys)
        self._sorted = keys[self._order]
        if (self._sorted[1:] == self._sorted[:-1]).any():
            raise ArithmeticError("Two states share a 64-bit key.")

    def find(self, keys: IntArray) -> IntArray:
        """Return the number of each state, or NOWHERE."""
        places = np.minimum(np.searchsorted(self._sorted, keys), len(self._sorted) - 1)
        return np.where(self._sorted[places] == keys, self._order[places], NOWHERE)
