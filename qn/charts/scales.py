"""The units and names in which quantities are shown."""

from dataclasses import dataclass
from decimal import ROUND_HALF_EVEN, Context

import numpy as np

from qn.charts.theme import capitalized
from qn.model import Model
from qn.model.units import SECONDS, figure, rate_scale, time_scale
from qn.numerics.arrays import FloatArray

LEVEL = "Multiprogramming level"

TIMES = ("response_time", "service_time", "think_time", "wait_time")
RATES = ("throughput", "arrival_rate", "service_rate")
SHARES = ("utilization", "mix", "loss", "service_level")
COUNTS = ("population", "servers", "capacity")
_PLAIN_UNITS = {
    "queue_length": "jobs",
    "population": "jobs",
    "capacity": "jobs",
    "servers": "servers",
    "speed": "×",
}


@dataclass(frozen=True)
class Scale:
    """Multiply a value in the model's units by `factor` to have it in `unit`."""

    factor: float
    unit: str
    whole: bool = False

    def title(self, name: str) -> str:
        name = capitalized(name)
        unit = f"per {self.unit[1:]}" if self.unit.startswith("/") else self.unit
        return f"{name} ({unit})" if unit and not self.whole else name

    def text(self, value: float) -> str:
        if np.isnan(value):
            return figure(value)
        number = f"{value:,.0f}" if self.whole else figure(value * self.factor)
        unit = self.unit.removesuffix("s") if self.whole and value == 1 else self.unit
        return f"{number}{'' if unit[:1] in '%×/' else ' '}{unit}"


def rounded(value: float, digits: int, rounding: str = ROUND_HALF_EVEN) -> float:
    """Round to significant digits. A limit is rounded to its safe side, noise aside."""
    return float(Context(digits, rounding).create_decimal(f"{value:.9g}"))


def scale_of(model: Model, kind: str, values: FloatArray | float = 0.0) -> Scale:
    """Return the scale for a kind of measure or parameter. A time's unit suits `values`."""
    if kind in TIMES:
        finite = np.atleast_1d(values)[np.isfinite(np.atleast_1d(values))]
        return Scale(*time_scale(float(np.median(finite)) if len(finite) else 0.0, model.time_unit))
    if kind in RATES:
        factor, unit = rate_scale(model.time_unit)
        return Scale(factor, f"/{unit}" if unit in SECONDS else f"per {unit}")
    if kind in SHARES:
        return Scale(100.0, "%")
    return Scale(1.0, _PLAIN_UNITS.get(kind, ""), whole=kind in COUNTS)


@dataclass(frozen=True)
class Load:
    """How one class's load is called and shown."""

    name: str
    scale: Scale
    job_class: str | None
    """None if it is the only one."""

    @property
    def title(self) -> str:
        title = self.scale.title(self.name)
        return title if self.job_class is None else f"{title}, class {self.job_class}"

    def text(self, value: float) -> str:
        return self.scale.text(value)


def load_title(model: Model, job_class: str | None) -> str:
    """Return the title of an axis of load, in a planner's words."""
    return load_of(model, job_class).title.replace(LEVEL, "Jobs in the system")


def load_of(model: Model, job_class: str | None) -> Load:
    """Closed jobs that think between requests are users."""
    column = model.class_index(job_class)
    named = model.class_names[column] if len(model.classes) > 1 else None
    if model.classes[column].is_open:
        return Load("Arrival rate", scale_of(model, "arrival_rate"), named)
    if model.thinking[:, column].any():
        return Load("Users", Scale(1.0, "users", whole=True), named)
    return Load(LEVEL, Scale(1.0, "jobs", whole=True), named)
