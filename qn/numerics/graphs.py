"""Which nodes of a directed graph lead to which."""

from collections.abc import Iterable

import numpy as np

from qn.numerics.arrays import BoolArray


def reachable(links: BoolArray, starts: Iterable[int]) -> BoolArray:
    """Mark the starts, and every node that a path from one of them leads to."""
    seen = np.zeros(len(links), dtype=bool)
    seen[list(starts)] = True
    frontier = seen.copy()
    while frontier.any():
        frontier = links[frontier].any(axis=0) & ~seen
        seen |= frontier
    return seen


def cyclic_groups(links: BoolArray) -> list[list[int]]:
    """Return the strongly connected components that hold a cycle, in order of their first node."""
    left = np.ones(len(links), dtype=bool)
    while (ends := left & ~(links[left].any(axis=0) & links[:, left].any(axis=1))).any():
        left &= ~ends
    groups = []
    backward = np.ascontiguousarray(links.T)
    while left.any():
        node = int(left.argmax())
        group = reachable(links, [node]) & reachable(backward, [node])
        if group.sum() > 1 or links[node, node]:
            groups.append(np.flatnonzero(group).tolist())
        left &= ~group
    return groups
