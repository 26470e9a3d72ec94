"""Which station can follow which, however a class's way is written."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import product

import numpy as np

from qn.model.paths import Again, All, Repeat, Step, Steps, parts
from qn.numerics.arrays import BoolArray, FloatArray

_MOST_ORDERED_VISITS = 5_000

Ends = tuple[set[int], set[int], bool]
"""Where some steps can start, where they can end, and whether they can be skipped."""


def path_links(
    path: Steps,
    rows: Mapping[str, int],
    is_open: bool,
    junctions: Callable[[Step], tuple[int, ...]],
) -> set[tuple[int, int]]:
    """Return the pairs of places that can follow one another. The outside comes after the `rows`.

    `junctions` numbers the place at which a step's branches part, and the one at which they meet,
    as far as those are wanted.
    """
    links: set[tuple[int, int]] = set()

    def follow(steps: Steps) -> Ends:
        starts, lasts, skippable = set[int](), set[int](), True
        for step in steps:
            first, last, empty = ends(step)
            links.update(product(lasts, first))
            starts, lasts = starts | first if skippable else starts, last | lasts if empty else last
            skippable &= empty
        return starts, lasts, skippable

    def ends(step: Step) -> Ends:
        if isinstance(step, str):
            return {rows[step]}, {rows[step]}, False
        places = junctions(step)
        inner = [follow(steps) for steps, times in parts(step) if times]
        first = set[int]().union(*(part[0] for part in inner))
        last = set[int]().union(*(part[1] for part in inner))
        empty = any(part[2] for part in inner) or (isinstance(step, Repeat) and step.repeat < 1)
        if isinstance(step, Repeat | Again) and parts(step)[0][1] > 1:
            links.update(product(last, first))
        if places:
            links.update(product(places[:1], first))
            first, last, empty = {places[0]}, last | {places[0]} if empty else last, False
        if places[1:]:
            links.update(product(last, places[1:]))
            last = {places[1]}
        return first, last, empty

    first, last, _ = follow(path)
    outside = [len(rows)]
    return links.union(
        *([product(outside, first), product(last, outside)] if is_open else [product(last, first)])
    )


def is_fork(step: Step) -> bool:
    return isinstance(step, All) and len(step.all) > 1


def in_order(counts: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """Return a job's visits in turn: each pair of a station and a count, that many times.

    The kth of n visits falls at (k - 1/2) / n of the job, with ties in the order of the stations.
    """
    timed = [((k + 0.5) / count, row, count) for row, count in counts for k in range(count)]
    return [(row, count) for _, row, count in sorted(timed)]


def possible_visits(visits: FloatArray) -> list[tuple[int, int]]:
    """Return in turn the visits of both whole numbers near each mean."""
    rows = np.flatnonzero(visits).tolist()
    return in_order((row, count) for row in rows for _, count in whole_numbers(visits[row]))


def whole_numbers(mean: float) -> list[tuple[float, int]]:
    """Return chances and counts: the mean's whole part always, and its fraction by chance."""
    extra, whole = math.modf(mean)
    return [(1 - extra, int(whole)), (extra, int(whole) + 1)][: 2 if extra else 1]


def ways_of_visits(visits: FloatArray) -> Iterator[tuple[float, list[int]]]:
    """Yield each way in which a job can make these mean visits: its chance, and its stations."""
    rows = np.flatnonzero(visits).tolist()
    for choice in product(*(whole_numbers(visits[row]) for row in rows)):
        chances, counts = zip(*choice, strict=True)
        yield math.prod(chances), [row for row, _ in in_order(zip(rows, counts, strict=True))]


def visit_links(visits: FloatArray, is_open: bool) -> BoolArray:
    """Return the links of visits that are made in order.

    A fraction of a visit makes n one of two numbers. Where that makes the order uncertain, this
    lists every link that can occur, and may list some that can't.
    """
    outside, used = len(visits), np.flatnonzero(visits).tolist()
    links = np.zeros((outside + 2,) * 2, dtype=bool)
    if visits.sum() > _MOST_ORDERED_VISITS:
        links[np.ix_(*[[*used, outside] if is_open else used] * 2)] = True
        return links
    order = [(row, not visits[row] % 1) for row, _ in possible_visits(visits)]
    order = [(outside, True), *order, (outside, True)] if is_open else order * 2
    open_ends: set[int] = set()
    for row, is_certain in order:
        links[list(open_ends), row] = True
        open_ends = {row} if is_certain else open_ends | {row}
    return links
