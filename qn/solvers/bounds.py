"""What the demands alone say: bottlenecks, asymptotic bounds and the stability of open load."""

from dataclasses import dataclass
from decimal import ROUND_FLOOR, Context

import numpy as np

from qn.errors import ModelError
from qn.model import Model
from qn.model.units import figure, rate_scale
from qn.numerics.arrays import FloatArray

# A load this close to capacity is capacity, give or take the rounding of its inputs.
_SATURATED = 1 - 1e-12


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
    return np.array([s.speed_array.max() if s.speed else s.final_speed for s in model.stations])


def bounds(model: Model, job_class: int = 0) -> Bounds:
    """Return the asymptotic bounds of a class, in the capacity that other open classes leave."""
    demands, thinking = model.demands[:, job_class], model.thinking[:, job_class]
    others = np.delete(open_work(model), job_class, axis=1).sum(axis=1)
    is_open = model.classes[job_class].is_open
    capacity = np.array([s.final_speed for s in model.stations]) if is_open else peak_speeds(model)
    limits = np.full(len(demands), np.inf)
    np.divide(np.maximum(capacity - others, 0), demands, out=limits, where=demands > 0)
    # A speed table may serve each of k jobs faster than nominal, at speed(k) / k.
    fastest = np.array(
        [max(s / k for k, s in enumerate(x.speed or (1,), start=1)) for x in model.stations]
    )
    return Bounds(
        bottleneck=model.station_names[limits.argmin()] if np.isfinite(limits.min()) else None,
        max_throughput=float(limits.min()),
        min_response_time=float((demands / fastest)[~thinking].sum()),
        think_time=float(demands[thinking].sum()),
    )


def bottleneck(model: Model, throughput: FloatArray) -> int | None:
    """Return the station that works closest to its peak speed, at these class throughputs."""
    shares = model.demands @ (throughput if throughput.any() else np.ones(len(throughput)))
    shares = shares / peak_speeds(model)
    # Ties go to the first listed, whatever the rounding.
    return int((shares >= shares.max() * _SATURATED).argmax()) if shares.max() > 0 else None


class OverloadError(ModelError):
    """Open jobs arrive faster than they can be served, so there is no steady state."""


def check_stable(model: Model) -> None:
    """Refuse a model whose open jobs overload a station."""
    if model.is_closed:
        return
    work = open_work(model)
    loads = work.sum(axis=1) / [station.final_speed for station in model.stations]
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
