"""Which nodes of a directed graph lead to which."""

from collections.abc import Iterable

import numpy as np

from qn.numerics.arrays import BoolArray, FloatArray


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


def periodic_groups(links: BoolArray) -> list[BoolArray]:
    """Return the groups of nodes that every walk passes in turn, in a strongly connected graph."""
    depths, frontier = np.full(len(links), -1), np.arange(len(links)) == 0
    while frontier.any():
        depths[frontier] = depths.max() + 1
        frontier = links[frontier].any(axis=0) & (depths < 0)
    sources, targets = links.nonzero()
    period = int(np.gcd.reduce(depths[sources] + 1 - depths[targets]))
    return [depths % period == turn for turn in range(period)]


def shortest_cycle(links: BoolArray, weights: FloatArray) -> list[int]:
    """Return the cycle whose nodes weigh least, in a graph that has one (Floyd and Warshall)."""
    lengths = np.where(links, weights[None, :], np.inf)
    onward = np.tile(np.arange(len(links)), (len(links), 1))
    for via in range(len(links)):
        through = lengths[:, [via]] + lengths[via]
        onward = np.where(through < lengths, onward[:, [via]], onward)
        lengths = np.minimum(through, lengths)
    cycle = [int(lengths.diagonal().argmin())]
    while (node := int(onward[cycle[-1], cycle[0]])) != cycle[0]:
        cycle.append(node)
    return cycle
