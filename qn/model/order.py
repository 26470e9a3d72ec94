"""Which station can follow which, however a class's way is written."""

import math

import numpy as np

from qn.model.paths import Again, All, Repeat, Step, Steps, parts
from qn.numerics.arrays import BoolArray, FloatArray

_MOST_ORDERED_VISITS = 5_000

Ends = tuple[set[int], set[int], bool]
"""Where some steps can start, where they can end, and whether they can be skipped."""


def path_links(path: Steps, rows: dict[str, int], is_open: bool) -> BoolArray:
    """Return the links between the stations, then the outside, then any fork or join."""
    outside, junction = len(rows), len(rows) + 1
    links = np.zeros((junction + 1,) * 2, dtype=bool)

    def join(sources: set[int], targets: set[int]) -> None:
        links[np.ix_(list(sources), list(targets))] = True

    def follow(steps: Steps) -> Ends:
        starts, lasts, skippable = set[int](), set[int](), True
        for step in steps:
            first, last, empty = ends(step)
            join(lasts, first)
            starts, lasts = starts | first if skippable else starts, last | lasts if empty else last
            skippable &= empty
        return starts, lasts, skippable

    def ends(step: Step) -> Ends:
        if isinstance(step, str):
            return {rows[step]}, {rows[step]}, False
        inner = [follow(steps) for steps, times in parts(step) if times]
        first = set[int]().union(*(part[0] for part in inner))
        last = set[int]().union(*(part[1] for part in inner))
        if isinstance(step, All) and len(step.all) > 1:
            join({junction}, first)
            join(last, {junction})
            return {junction}, {junction}, False
        if isinstance(step, Repeat | Again) and parts(step)[0][1] > 1:
            join(last, first)
        optional = isinstance(step, Repeat) and step.repeat < 1
        return first, last, optional or any(part[2] for part in inner)

    first, last, _ = follow(path)
    join({outside} if is_open else last, first)
    join(last, {outside} if is_open else set())
    return links


def visit_links(visits: FloatArray, is_open: bool) -> BoolArray:
    """Return the same for visits, the kth of n falling at (k - 1/2) / n of the job.

    A fraction of a visit makes n one of two numbers. Where that makes the order uncertain, this
    lists every link that can occur, and may list some that can't.
    """
    outside, used = len(visits), np.flatnonzero(visits).tolist()
    links = np.zeros((outside + 2,) * 2, dtype=bool)
    if visits.sum() > _MOST_ORDERED_VISITS:
        links[np.ix_(*[[*used, outside] if is_open else used] * 2)] = True
        return links
    counts = {row: {math.floor(visits[row]), math.ceil(visits[row])} for row in used}
    timed = sorted({((k + 0.5) / n, row) for row in used for n in counts[row] for k in range(n)})
    order = [(row, len(counts[row]) == 1) for _, row in timed]
    order = [(outside, True), *order, (outside, True)] if is_open else order * 2
    open_ends: set[int] = set()
    for row, is_certain in order:
        links[list(open_ends), row] = True
        open_ends = {row} if is_certain else open_ends | {row}
    return links
