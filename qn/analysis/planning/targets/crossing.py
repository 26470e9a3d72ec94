"""Where a sweep of one parameter meets a target, such as the fewest agents that answer in time."""

from dataclasses import dataclass

import numpy as np

from qn.analysis.budget import Budget
from qn.analysis.measures import Estimate
from qn.analysis.planning.targets.obstacles import boundary, meets
from qn.analysis.planning.targets.target import Target
from qn.analysis.planning.whatif.sweep import Sweep
from qn.model import Model


@dataclass(frozen=True)
class Crossing:
    """The first value of the parameter at which the verdict turns, on the side that is met."""

    value: float
    figure: Estimate
    is_least: bool
    """Whether the target is missed below it, and not above."""
    is_close: bool
    """Whether a simulation's chance could have put it elsewhere."""


def crossing(model: Model, found: Sweep, target: Target, budget: Budget) -> Crossing | None:
    """Return None if every point of the sweep is on one side of the target."""
    (axis,), met = found.axes, target.is_met(found.figures)
    if not (turns := np.flatnonzero(np.diff(met))).size:
        return None
    below, above = axis.values[turns[0] : turns[0] + 2].tolist()
    parameter, is_least = axis.parameter, not met[turns[0]]

    def is_good(value: float) -> bool:
        return meets(parameter.apply(model, value), target, budget)

    good, bad = (above, below) if is_least else (below, above)
    value = (
        good
        if parameter.kind == "mix"
        else boundary(is_good, good, bad, parameter.is_whole, budget)
    )
    figure = target.settle(parameter.apply(model, value), budget)
    is_close = not target.is_clear(figure)
    if parameter.is_whole and figure.basis == "simulated":
        beside = parameter.apply(model, value + (-1 if is_least else 1))
        is_close |= not target.is_clear(target.probe(beside, budget))
    return Crossing(value, figure, is_least, is_close)
