"""What a first look at a model shows: which stations, and over which loads."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qn.analysis.curves import LoadCurve
from qn.analysis.curves.plan import CurvePlan, plan_curve
from qn.analysis.norton.equivalent import norton, norton_seconds
from qn.analysis.queues import PRODUCT_FORM_METHODS
from qn.errors import ModelError
from qn.model import Model
from qn.model.edits import with_load
from qn.model.fields import MAX_POPULATION
from qn.numerics.arrays import FloatArray
from qn.solvers.bounds import bounds, peak_speeds
from qn.solvers.cost import LIVE_SECONDS, Progress, Tail, no_progress
from qn.solvers.methods import assess, choose
from qn.solvers.solution import Solution

MOST_STATIONS = 5
PERCENTS = (95, 99)

_LEAST_REACH = 12
_ROUND_NUMBERS = (1.2, 2, 3, 5, 8, 10)
_SPARE_SECONDS = 0.4
_UNNOTICED_SECONDS = 0.005
_INSTANT_SECONDS = 0.1


class LoadRange(NamedTuple):
    """The arguments of a curve. They stay the same as the load moves, so the curve is reused."""

    model: Model
    up_to: float | None


@lru_cache(maxsize=32)
def curve_plan(loads: LoadRange, job_class: str) -> CurvePlan:
    return plan_curve(loads.model, job_class, loads.up_to)


def curve_at(
    loads: LoadRange, job_class: str, stations: tuple[str, ...], progress: Progress = no_progress
) -> LoadCurve:
    return curve_plan(loads, job_class).solve(stations, progress)


def main_station(model: Model) -> str:
    """Return the station that plays the CPU: the first one where jobs can queue."""
    queues = [s.name for s, d in zip(model.stations, model.demands, strict=True) if d.any()]
    delays = {station.name for station in model.stations if station.is_delay}
    return next((name for name in queues if name not in delays), model.station_names[0])


def bottleneck_for(solution: Solution, job_class: int) -> str:
    """Return the bottleneck or, if the class never goes there, the busiest queue that it visits."""
    model, name = solution.model, solution.bottleneck or solution.model.station_names[0]
    busy = np.nan_to_num(solution.means.utilization) * model.served[:, job_class]
    is_elsewhere = busy.any() and not model.served[model.station_index(name), job_class]
    return model.station_names[busy.argmax()] if is_elsewhere else name


def tail_of(model: Model, job_class: int) -> Tail | None:
    """Return the percentiles that stand beside the mean: those of arrivals, and of users' jobs."""
    chosen = model.classes[job_class]
    has_tail = chosen.load and (chosen.is_open or model.thinking[:, job_class].any())
    takes_time = (model.served[:, job_class] & ~model.thinking[:, job_class]).any()
    return Tail(PERCENTS, chosen.name) if has_tail and takes_time else None


def leading_stations(model: Model, first: str, most: int = MOST_STATIONS) -> tuple[str, ...]:
    """Return `first`, and then the queues with the most work, in the model's order."""
    work = model.demands.sum(axis=1) / peak_speeds(model)
    ranked = [row for row in np.argsort(-work, kind="stable")[:most] if work[row]]
    others = [row for row in ranked if model.station_names[row] != first][: most - 1]
    return (first, *(model.station_names[row] for row in sorted(others)))


def population_reach(model: Model, job_class: int) -> int:
    """Return a round population well past the present one, and past the knee if that is near."""
    limits, population = bounds(model, job_class), model.loads[job_class]
    knee = (limits.min_response_time + limits.think_time) * limits.max_throughput
    beyond_knee = min(1.5 * knee, 5 * population) if math.isfinite(knee) else 0
    wanted = max(_LEAST_REACH, 1.5 * population, beyond_knee)
    power = 10 ** math.floor(math.log10(wanted))
    reach = next(round(step * power) for step in _ROUND_NUMBERS if step * power >= wanted)
    return min(reach, MAX_POPULATION)


def load_range(model: Model, job_class: int, reach: int) -> LoadRange:
    """Go up to saturation for an open class, and for a closed one to `reach` if that is quick."""
    chosen = model.classes[job_class]
    if chosen.is_open:
        limit = bounds(model, job_class).max_throughput
        if 0 < limit < math.inf and not model.is_slotted:
            shared = LoadRange(with_load(model, limit / 2, chosen.name), None)
            if chosen.load <= max(curve_plan(shared, chosen.name).top, limit):
                return shared
        return LoadRange(model, None)
    farthest, own = LoadRange(with_load(model, reach, chosen.name), reach), LoadRange(model, None)
    far = curve_plan(farthest, chosen.name)
    if far.seconds <= _SPARE_SECONDS and not far.simulates:
        return farthest
    near = curve_plan(own, chosen.name)
    is_dearer = far.seconds > 1.5 * near.seconds or far.simulates
    return own if is_dearer and not near.simulates else farthest


def is_instant(model: Model, plan: CurvePlan, is_shared: bool) -> bool:
    """Say whether the model and its curve are quick enough to solve for many values ahead.

    A curve that all the values share is solved only once, so it may take longer.
    """
    if plan.simulates or plan.seconds > (LIVE_SECONDS if is_shared else _INSTANT_SECONDS):
        return False
    return plan.form is not None or (
        choose(model) != "simulation" and assess(model).seconds <= _INSTANT_SECONDS
    )


def affordable_marginals(model: Model, method: str) -> int:
    """Count the marginals that fit in an edit. In a product form each takes about one solve."""
    if method not in PRODUCT_FORM_METHODS:
        return MOST_STATIONS
    seconds = assess(model, "convolution").seconds
    return MOST_STATIONS if seconds < _UNNOTICED_SECONDS else int(seconds <= LIVE_SECONDS)


def composite_rates(model: Model, stations: Sequence[str], job_class: int) -> FloatArray:
    """Return a closed class's T(1), ..., T(N), with every other class's jobs in the composite."""
    rates = norton(model, stations).rates
    if len(model.origins) == 1:
        return np.asarray(rates)
    closed = [column for column in model.origins if not model.is_open_class[column]]
    along = tuple(slice(1, None) if column == job_class else -1 for column in closed)
    return np.asarray(rates[model.class_names[job_class]][along])


def quick_composite_rates(model: Model, station: str, job_class: int, seconds: float) -> FloatArray:
    """Return the composite's rates, or none if the class has none or they would take longer."""
    with suppress(ModelError):
        if model.classes[job_class].population and norton_seconds(model) <= seconds:
            rates = composite_rates(model, [station], job_class)
            return rates if np.isfinite(rates).all() else np.empty(0)
    return np.empty(0)
