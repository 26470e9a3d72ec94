"""What the demands alone say: bottlenecks, asymptotic bounds and the stability of open load."""

from dataclasses import dataclass
from decimal import ROUND_FLOOR, Context

import numpy as np

from qn.errors import ModelError
from qn.model import Model
from qn.model.features import BALANCERS, FORMAT_1, LIMITS
from qn.model.paths import OneOf, Steps, mean_visits, walk
from qn.model.units import figure, rate_scale
from qn.numerics.arrays import BoolArray, FloatArray
from qn.solvers.full_stations import after_a_loss, before_a_loss, check_full_stations, losing
from qn.solvers.local_balance import can_fill, obstacles
from qn.solvers.means import ratio
from qn.solvers.path_bounds import least_time, lightest, most_throughput, sure_visits

# A load this close to capacity is capacity, give or take the rounding of its inputs.
_SATURATED = 1 - 1e-12
_UNSURE = LIMITS | BALANCERS


@dataclass(frozen=True)
class Bounds:
    """Limits on one class that hold at every load, whatever the service distributions."""

    bottleneck: str | None
    """The station that sets `max_throughput`, or None where the class never queues."""
    max_throughput: float
    min_response_time: float
    think_time: float

    def throughput(self, population: FloatArray) -> FloatArray:
        """Return the upper bound min(N / (R + Z), max_throughput) for a closed class."""
        cycle = self.min_response_time + self.think_time
        return np.minimum(population / cycle if cycle else np.inf, self.max_throughput)

    def response_time(self, population: FloatArray) -> FloatArray:
        """Return the lower bound max(R, N / max_throughput - Z) for a closed class."""
        queued = population / self.max_throughput - self.think_time
        return np.maximum(self.min_response_time, queued)


def open_work(model: Model) -> FloatArray:
    """Return the work that open jobs bring to each station per time unit, by class."""
    return model.demands * np.where(model.is_open_class, model.loads, 0.0)


def peak_speeds(model: Model) -> FloatArray:
    """Return the most work that each station can do per time unit."""
    return model.station_arrays.peak_speed


def _balanced(model: Model) -> BoolArray:
    """Return where a shortest-queue balancer leaves the visits unknown, by station and class."""
    found = np.zeros(model.visits.shape, dtype=bool)
    for column, job_class in enumerate(model.classes):
        for step, _ in walk(job_class.path or ()):
            if isinstance(step, OneOf) and step.by == "shortest-queue":
                found[list(map(model.station_index, mean_visits((step,)))), column] = True
    return found


def sure_work(model: Model) -> FloatArray:
    """Return the open work that no loss and no balancer can take away, by station and class."""
    if _UNSURE.isdisjoint(model.features):
        return open_work(model)
    return np.where(after_a_loss(model) | _balanced(model), 0.0, open_work(model))


def bounds(model: Model, job_class: int = 0) -> Bounds:
    """Return the asymptotic bounds of a class, in the capacity that other open classes leave.

    They are bounds on its finished jobs. Where jobs can be lost, those that finish may be the
    lightest, so only the visits that every job makes are counted.
    """
    chosen, names, stations = model.classes[job_class], model.station_names, model.station_arrays
    (path, demands), thinking = _sure_way(model, job_class), model.thinking[:, job_class]
    times, lost = model.service_times[:, job_class], losing(model)
    others = np.delete(sure_work(model), job_class, axis=1).sum(axis=1)
    settles = chosen.is_open and not lost.any()  # a capacity can keep a table at its peak
    spare = np.maximum((stations.final_speed if settles else stations.peak_speed) - others, 0)
    limits = np.full(len(demands), np.inf)
    np.divide(spare, demands, out=limits, where=(demands > 0) & ~_balanced(model)[:, job_class])
    most = float(limits.min())
    if path is not None:
        rates = np.where(times > 0, ratio(spare, times), np.inf)
        most = min(most, most_throughput(path, dict(zip(names, rates, strict=True))))
    name = names[limits.argmin()] if np.isfinite(limits.min()) else None
    # A short service can be what saves a job from a later loss, so the finished ones' is unknown.
    least = least_time_at(model, job_class, ~thinking & ~before_a_loss(model, job_class))
    return Bounds(name, most, least, float(demands[thinking].sum()))


def least_time_at(model: Model, column: int, counted: BoolArray) -> float:
    """Return a lower bound on a finished job's mean time at the `counted` stations."""
    path, demands = _sure_way(model, column)
    quickest = counted / _fastest_paces(model)
    if path is None:
        return float(demands @ quickest)
    times = model.service_times[:, column] * quickest
    return least_time(path, dict(zip(model.station_names, times, strict=True)))


def _sure_way(model: Model, column: int) -> tuple[Steps | None, FloatArray]:
    """Return a class's path and demands, or where jobs are lost, those of the lightest job."""
    path = model.classes[column].path
    if losing(model)[:, column].any():
        return path and lightest(path), _least_demands(model, column)
    return path, model.demands[:, column]


def _fastest_paces(model: Model) -> FloatArray:
    """Return how many times as fast as nominal each station can serve one class, on average.

    With k jobs that is speed(k) / k. But where one job gets all of the speed, a class can be the
    one that always gets it, unless the jobs are all alike or the product form mixes them.
    """
    is_alike = len(model.classes) == 1 and model.features.keys() <= FORMAT_1
    is_even = is_alike or not obstacles(model)
    paces = []
    for station, peak in zip(model.stations, peak_speeds(model).tolist(), strict=True):
        kind = station.discipline
        gives_all = kind == "lcfs-pr" or (station.speed and kind != "ps")
        if gives_all and not is_even:
            paces.append(peak)
        else:
            paces.append(max(s / k for k, s in enumerate(station.speed or (1,), start=1)))
    return np.array(paces)


def _least_demands(model: Model, column: int) -> FloatArray:
    """Return the service that every job of a class is sure to need at each station."""
    job_class, times = model.classes[column], model.service_times[:, column]
    if job_class.path is not None:
        visits = sure_visits(job_class.path)
        return np.multiply(times, [visits[name] for name in model.station_names])
    if job_class.visits is not None:
        return np.asarray(times * np.floor(model.visits[:, column]))
    moves = model.journeys[column].moves if column in model.journeys else model.moves(column)
    if np.isin(np.append(moves.routing, moves.entry), (0, 1)).all():
        return model.demands[:, column]
    return np.asarray(times * (model.moves(column).entry == 1))


def bottleneck(
    model: Model, throughput: FloatArray, visit_rate: FloatArray | None = None
) -> int | None:
    """Return the station that works closest to its peak speed, at these class throughputs.

    Give the rates of visits where they may not follow from the throughputs.
    """
    if not throughput.any():
        work = model.demands
    else:
        work = (
            model.demands * throughput if visit_rate is None else model.service_times * visit_rate
        )
    shares = work.sum(axis=1) / peak_speeds(model)
    # Ties go to the first listed, whatever the rounding.
    return int((shares >= shares.max() * _SATURATED).argmax()) if shares.max() > 0 else None


class OverloadError(ModelError):
    """Open jobs arrive faster than they can be served, so there is no steady state."""


def check_stable(model: Model) -> None:
    """Refuse a model that can be seen to have no steady state, such as an overloaded one."""
    check_full_stations(model)
    if model.is_closed:
        return
    work = sure_work(model)
    loads = work.sum(axis=1) / np.where(
        can_fill(model), peak_speeds(model), model.station_arrays.final_speed
    )
    worst = int(loads.argmax())
    if loads[worst] >= _SATURATED:
        raise overload(model, f"Station '{model.station_names[worst]}'", loads[worst], work[worst])


def overload(model: Model, place: str, load: float, work: FloatArray) -> OverloadError:
    """Return the refusal for a place at `load` times its capacity, from this work by class."""
    factor, unit = rate_scale(model.time_unit)
    limits = " and ".join(
        f"{_rounded_down(job_class.load / load * factor)} per {unit}"
        + (f" for '{job_class.name}'" if len(work) > 1 else "")
        for job_class, amount in zip(model.classes, work, strict=True)
        if amount
    )
    return OverloadError(
        f"{place} is overloaded: its load is {load:.6g}, or {figure(100 * load)}% of its "
        "capacity, so its queue grows without end. Add capacity there, or keep the arrival "
        f"rate below {limits}."
    )


def _rounded_down(limit: float) -> str:
    """Any rate below the figure that is shown must be safe."""
    return f"{float(Context(6, ROUND_FLOOR).create_decimal(f'{limit:.12g}')):g}"
