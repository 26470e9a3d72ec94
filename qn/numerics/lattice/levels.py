"""The population vectors of a lattice, grouped by their total so that a group is one array step."""

import math
from dataclasses import dataclass

import numpy as np

from qn.numerics.arrays import IntArray


@dataclass(frozen=True, eq=False)
class Level:
    """All the population vectors with one total."""

    points: IntArray
    """Their flat positions in the lattice."""
    counts: IntArray
    """Their jobs, by class and point."""
    before: IntArray
    """By class and point, where the vector with one job fewer is in the level below, or -1."""


def levels(shape: tuple[int, ...]) -> list[Level]:
    """Return the levels of a lattice, from the empty vector up."""
    size = math.prod(shape)
    counts = np.indices(shape).reshape(len(shape), size)
    totals = counts.sum(axis=0)
    order = np.argsort(totals.astype(np.min_scalar_type(sum(shape))), kind="stable")
    sizes = np.bincount(totals)
    ends = np.cumsum(sizes)
    position = np.empty(size, dtype=np.int64)
    position[order] = np.arange(size) - np.repeat(ends - sizes, sizes)
    strides = np.array([math.prod(shape[axis + 1 :]) for axis in range(len(shape))], dtype=np.int64)
    counts = counts.take(order, axis=1)
    before = np.where(counts > 0, position.take(order - strides[:, None], mode="clip"), -1)
    return [
        Level(order[start:end], counts[:, start:end], before[:, start:end])
        for start, end in zip((ends - sizes).tolist(), ends.tolist(), strict=True)
    ]
