"""A target, whether a model meets it, and the bound that forbids it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from qn.analysis.budget import Budget
from qn.analysis.measures import Measure
from qn.errors import ModelError
from qn.model import Model
from qn.model.features import FORMAT_1, Support
from qn.model.units import duration, figure, percent, rate, rate_scale
from qn.numerics.arrays import BoolArray, FloatArray
from qn.solvers.bounds import OverloadError, bounds, check_stable

TargetKind = Literal["response_time", "throughput", "utilization"]

# A figure that equals its limit meets it, whichever way its last digits were rounded.
SLACK = 1e-12

_SUPPORT = Support("A search for a target", FORMAT_1)


@dataclass(frozen=True)
class Target:
    """At most this response time or utilization, or at least this throughput.

    A utilization target is for one station, or with none for all of them.
    """

    kind: TargetKind
    limit: float
    job_class: str | None = None
    station: str | None = None

    @property
    def measure(self) -> Measure:
        return Measure(self.kind, self.station, self.job_class)

    def check(self, model: Model) -> None:
        _SUPPORT.check(model)
        self.measure.check(model)
        name = self.kind.replace("_", " ")
        if not 0 < self.limit < math.inf:
            raise ModelError(f"A target {name} can't be {self.limit:g}. Use a number above 0.")
        if self.kind == "utilization" and self.limit >= 1:
            raise ModelError(
                f"A target utilization of {percent(self.limit)} limits nothing. Use less than "
                "100%, such as 0.8 for 80%."
            )

    def is_met(self, figures: FloatArray | float) -> BoolArray:
        """NaN, as at an unstable point, meets no target."""
        if self.kind == "throughput":
            return np.asarray(np.greater_equal(figures, self.limit * (1 - SLACK)))
        return np.asarray(np.less_equal(figures, self.limit * (1 + SLACK)))

    def read(self, model: Model, budget: Budget) -> float:
        """Solve the model for the target's figure, which is NaN if the model is unstable."""
        try:
            return self.measure.of_solution(budget.solve(model))
        except OverloadError:
            return math.nan

    def describe(self, unit: str | None) -> str:
        """Return words such as "a response time of at most 2.00 s"."""
        limit = self.show(self.limit, unit)
        if self.kind == "utilization":
            return f"{self.station or 'every station'} at most {limit} busy"
        side = "least" if self.kind == "throughput" else "most"
        whose = "" if self.job_class is None else f" for {self.job_class}"
        return f"a {self.kind.replace('_', ' ')} of at {side} {limit}{whose}"

    def show(self, value: float, unit: str | None) -> str:
        """Return a figure of the target's kind, with its unit."""
        if self.kind == "utilization":
            return percent(value)
        return (rate if self.kind == "throughput" else duration)(value, unit)


def usual_target(model: Model, kind: TargetKind, job_class: str | None = None) -> Target:
    """Return a round target that the model can meet at some loads, to start from."""
    limits = bounds(model, model.class_index(job_class))
    if kind == "utilization":
        return Target(kind, 0.8, job_class)
    if kind == "throughput":
        limit, factor = 0.9 * limits.max_throughput, rate_scale(model.time_unit)[0]
        limit = float(f"{limit * factor:.2g}") / factor
    else:
        limit = float(f"{5 * limits.min_response_time:.1g}")
    return Target(kind, limit if 0 < limit < math.inf else 1.0, job_class)


def needed_throughput(model: Model, target: Target) -> float:
    """Return a throughput that the class must reach if it is to meet the target at its load."""
    column = model.class_index(target.job_class)
    load = float(model.loads[column])
    if model.classes[column].is_open:
        return load
    if target.kind == "response_time":
        return load / (target.limit + bounds(model, column).think_time)
    return target.limit if target.kind == "throughput" else 0.0


def forbidding_bound(model: Model, target: Target) -> str | None:
    """Return a sentence on the bound that rules the target out at the model's load, if one does."""
    try:
        check_stable(model)
    except OverloadError as error:
        return str(error)
    column, unit = model.class_index(target.job_class), model.time_unit
    limits, load = bounds(model, column), float(model.loads[column])
    if target.kind == "response_time" and not target.is_met(limits.min_response_time):
        return (
            f"The service demands add up to {duration(limits.min_response_time, unit)}, so no "
            "job can be quicker than that, even with no queueing."
        )
    if limits.max_throughput < needed_throughput(model, target) * (1 - SLACK):
        ceiling = (
            f"'{limits.bottleneck}' is the bottleneck: it can't finish more than "
            f"{rate(limits.max_throughput, unit)}"
        )
        if target.kind == "throughput":
            return f"{ceiling}."
        floor = load / limits.max_throughput - limits.think_time
        return f"{ceiling}, so at this load a response takes at least {duration(floor, unit)}."
    if target.kind != "throughput":
        return None
    if model.classes[column].is_open:
        arriving = f"Jobs can't finish faster than they arrive, which is {rate(load, unit)}."
        return None if target.is_met(load) else arriving
    cycle = limits.min_response_time + limits.think_time
    if cycle and not target.is_met(load / cycle):
        return (
            f"Each of the {load:,.0f} jobs needs at least {duration(cycle, unit)} a cycle, so "
            f"together they can't finish more than {rate(load / cycle, unit)}."
        )
    return None


def shortfall(model: Model, target: Target, budget: Budget) -> str:
    """Return why a model misses the target: a bound if there is one, or else what it reaches."""
    if bound := forbidding_bound(model, target):
        return bound
    try:
        solution = budget.solve(model)
    except OverloadError as error:
        return str(error)
    reached = target.show(target.measure.of_solution(solution), model.time_unit)
    if solution.bottleneck is None:
        return f"The {target.measure.label} is {reached}."
    waiting = solution.means.queue_length[model.station_index(solution.bottleneck)].sum()
    return (
        f"The {target.measure.label} is {reached}, and the bottleneck is "
        f"'{solution.bottleneck}', which holds {figure(waiting)} jobs on average."
    )


def boundary(
    is_good: Callable[[float], bool], good: float, bad: float, whole: bool, budget: Budget
) -> float:
    """Bisect between a value that meets a target and one that doesn't. Return the last good one."""

    def too_far_apart() -> bool:
        precision = 1e-10 if budget.exact else 1e-3
        return abs(good - bad) > (1 if whole else precision * max(good, bad))

    while too_far_apart():
        middle = (good + bad) // 2 if whole else (good + bad) / 2
        good, bad = (middle, bad) if is_good(middle) else (good, middle)
    return good
