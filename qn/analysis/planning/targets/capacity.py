"""The loads at which a model keeps a promise: the most users, or the highest arrival rate."""

import math
from dataclasses import dataclass

from qn.analysis.budget import Budget
from qn.analysis.measures import Basis
from qn.analysis.planning.targets.load import Growth
from qn.analysis.planning.targets.search import Ranges, Search
from qn.analysis.planning.targets.target import Promise, Target, check_promise
from qn.model import Model
from qn.solvers.bounds import check_stable


@dataclass(frozen=True, eq=False)
class Capacity:
    """The ranges of load that keep a promise."""

    ranges: Ranges
    """Rising, each with both ends. There are several if a figure rises and falls."""
    open_ended: bool
    """Whether the last range ends only because the search did."""
    obstacle: str | None
    """Why no load keeps the promise, if none does."""
    broken: Target | None
    """The target that is missed just past the last range, or at every load."""
    margin: float
    """How far a simulation's chance could move the last range's end. NaN is unknown."""
    basis: Basis
    proven: bool
    """Whether it is proved that no load that was not tried could change the ranges."""

    @property
    def most(self) -> float | None:
        """The highest load that keeps the promise, if there is such a limit."""
        return self.ranges[-1][1] if self.ranges and not self.open_ended else None

    @property
    def exact(self) -> bool:
        return self.basis == "exact" and self.proven


def capacity(model: Model, promise: Promise, growth: Growth, budget: Budget) -> Capacity:
    """Search for each target in turn, among the loads that those before it leave."""
    check_promise(model, promise)
    growth.check(model)
    check_stable(growth.apply(model, 0))
    kept: Ranges = ((0.0, math.inf),)
    deciding, proven, farthest = None, True, 0.0
    # Means are the cheapest to find, and often exact.
    for target in sorted(promise, key=lambda target: not target.measure.is_mean):
        search = Search(model, target, growth, budget, kept[-1][1])
        ranges, before = search.ranges(), kept
        proven &= search.proven
        farthest = max(farthest, search.farthest)
        if not (kept := _common(kept, ranges)):
            apart = "The loads that meet the other targets miss " + target.describe(model.time_unit)
            obstacle = f"{apart}." if ranges else search.obstacle()
            return Capacity((), False, obstacle, target, 0.0, budget.basis, proven)
        if kept[-1][1] < before[-1][1]:
            deciding = search
    first, last = kept[-1]
    if deciding is None:
        ranges = (*kept[:-1], (first, max(first, farthest)))
        return Capacity(ranges, True, None, None, 0.0, budget.basis, proven)
    margin = deciding.margin(last)
    return Capacity(kept, False, None, deciding.target, margin, budget.basis, proven)


def _common(some: Ranges, others: Ranges) -> Ranges:
    overlaps = ((max(a, c), min(b, d)) for a, b in some for c, d in others)
    return tuple((low, high) for low, high in overlaps if low <= high)
