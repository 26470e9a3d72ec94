"""Why a model misses a target: the bound that forbids it, or else what the model reaches."""

from collections.abc import Callable

import numpy as np

from qn.analysis.budget import Budget
from qn.analysis.planning.targets.target import SLACK, Promise, Target
from qn.analysis.planning.whatif.scenarios import Change
from qn.model import Model
from qn.model.features import BALANCERS
from qn.model.units import duration, rate
from qn.numerics.arrays import FloatArray
from qn.solvers.bounds import OverloadError, bounds, check_stable, peak_speeds
from qn.solvers.full_stations import losing
from qn.solvers.simulation.settling import UnsettledError


def keeps_its_visits(model: Model) -> bool:
    """Say whether every job makes the visits that the model lists. Bounds on work rest on that."""
    return BALANCERS.isdisjoint(model.features) and not losing(model).any()


def bounded_classes(model: Model, target: Target) -> list[int]:
    """Return the classes whose mean response time or throughput the target limits."""
    if target.kind not in ("response_time", "throughput") or target.station or target.percentile:
        return []
    return [model.class_index(measure.job_class) for measure in target.measures(model)]


def needed_work(model: Model, target: Target) -> FloatArray:
    """Return the work that each station must do per time unit, if the target is to be met."""
    if not keeps_its_visits(model):
        return np.zeros(len(model.stations))
    throughputs = np.where(model.is_open_class, model.loads, 0.0)
    for column in bounded_classes(model, target):
        if not model.is_open_class[column]:
            cycle = target.limit + bounds(model, column).think_time
            throughputs[column] = target.limit if target.is_floor else model.loads[column] / cycle
    return model.demands @ throughputs


def can_keep_up(model: Model, target: Target, change: Change) -> bool:
    """Say whether the changed station can do the work that the target needs of it."""
    row = model.station_index(change.station)
    servers = (
        peak_speeds(model)[row] + change.added_servers - (change.station == target.server_down)
    )
    return bool(servers * change.speed >= needed_work(model, target)[row] * (1 - 2 * SLACK))


def forbidding_bound(model: Model, target: Target) -> str | None:
    """Return a sentence on the bound that rules the target out at the model's load, if one does."""
    try:
        check_stable(model := target.situation(model))
    except OverloadError as error:
        return str(error)
    if not (columns := bounded_classes(model, target)) or not keeps_its_visits(model):
        return None
    for column in columns:
        if bound := _class_bound(model, target, column):
            return bound
    if (short := needed_work(model, target) * (1 - 2 * SLACK) > peak_speeds(model)).any():
        name = model.station_names[short.argmax()]
        return f"'{name}' is the bottleneck: it can't do the work of all the classes that quickly."
    return None


def _class_bound(model: Model, target: Target, column: int) -> str | None:
    limits, load, unit = bounds(model, column), float(model.loads[column]), model.time_unit
    ceiling = (
        f"'{limits.bottleneck}' is the bottleneck: it can't finish more than "
        f"{rate(limits.max_throughput, unit)}"
    )
    if target.kind == "response_time":
        if not target.is_met(limits.min_response_time):
            return (
                f"The service demands add up to {duration(limits.min_response_time, unit)}, so no "
                "job can be quicker than that, even with no queueing."
            )
        needed = 0 if model.is_open_class[column] else load / (target.limit + limits.think_time)
        if limits.max_throughput >= needed * (1 - 2 * SLACK):
            return None
        floor = load / limits.max_throughput - limits.think_time
        return f"{ceiling}, so at this load a response takes at least {duration(floor, unit)}."
    if not target.is_met(limits.max_throughput):
        return f"{ceiling}."
    if model.is_open_class[column]:
        arriving = f"Jobs can't finish faster than they arrive, which is {rate(load, unit)}."
        return None if target.is_met(load) else arriving
    cycle = limits.min_response_time + limits.think_time
    if cycle and not target.is_met(load / cycle):
        return (
            f"Each of the {load:,.0f} jobs needs at least {duration(cycle, unit)} a cycle, so "
            f"together they can't finish more than {rate(load / cycle, unit)}."
        )
    return None


def meets(model: Model, target: Target, budget: Budget) -> bool:
    """Say whether the model is seen to meet the target, with no solve where a bound forbids it."""
    try:
        return not forbidding_bound(model, target) and bool(
            target.is_met(target.probe(model, budget).value)
        )
    except UnsettledError:  # it is so near to overload that nobody should promise anything on it
        budget.rests_on("simulated")
        return False


def keeps(model: Model, promise: Promise, budget: Budget) -> bool:
    return all(meets(model, target, budget) for target in promise)


def shortfall(model: Model, promise: Promise, budget: Budget) -> str:
    """Return why a model misses a promise: a bound if there is one, or else what it reaches."""
    target = next((each for each in promise if not meets(model, each, budget)), promise[0])
    if bound := forbidding_bound(model, target):
        return bound
    try:
        bottleneck = budget.solve(target.situation(model)).bottleneck
        reached = target.show(target.probe(model, budget).value, model.time_unit)
    except (OverloadError, UnsettledError) as error:
        return str(error)
    cause = "" if bottleneck is None else f", and the bottleneck is '{bottleneck}'"
    return f"The {target.measure.meaning(model.time_unit)} is {reached}{cause}."


def boundary(
    is_good: Callable[[float], bool],
    good: float,
    bad: float,
    whole: bool,
    budget: Budget,
    is_close: Callable[[float], bool] = lambda _: False,
) -> float:
    """Bisect between a value that meets a target and one that doesn't. Return the last good one."""

    def too_far_apart() -> bool:
        precision = {"exact": 1e-10, "simulated": 4e-3, "approximate": 1e-3}[budget.basis]
        return abs(good - bad) > max(whole, precision * max(good, bad))

    while too_far_apart() and not is_close(good):
        middle = (good + bad) // 2 if whole else (good + bad) / 2
        good, bad = (middle, bad) if is_good(middle) else (good, middle)
    return good
