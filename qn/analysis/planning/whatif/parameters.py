"""The inputs of a model that a sweep can vary."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from qn.analysis.curves.saturation import full_rate, overloading_rate
from qn.analysis.planning.whatif.scenarios import takes_servers, with_servers
from qn.errors import ModelError, suggestion
from qn.model import Model
from qn.model.edits import (
    with_load,
    with_probability,
    with_service_time,
    with_speedup,
    with_station,
)
from qn.numerics.arrays import FloatArray

ParameterKind = Literal[
    "population",
    "arrival_rate",
    "service_time",
    "service_rate",
    "speed",
    "servers",
    "capacity",
    "think_time",
    "probability",
    "mix",
]
KINDS: tuple[ParameterKind, ...] = get_args(ParameterKind)
_OF_A_CLASS = ("population", "arrival_rate", "mix")
_OF_ALL_CLASSES = ("speed", "servers", "capacity")


@dataclass(frozen=True)
class Parameter:
    """One input. `to` is where a probability leads, or the other class of a mix."""

    kind: ParameterKind
    station: str | None = None
    job_class: str | None = None
    to: str | None = None

    @property
    def label(self) -> str:
        whose = "" if self.job_class is None else f" of {self.job_class}"
        if self.kind == "mix":
            return f"share{whose} against {self.to}"
        if self.kind == "probability":
            return f"probability{whose} from {self.station} to {self.to}"
        place = "" if self.station is None else f" at {self.station}"
        return f"{self.kind.replace('_', ' ')}{whose}{place}"

    @property
    def is_whole(self) -> bool:
        return self.kind in ("population", "servers", "capacity")

    def check(self, model: Model) -> None:
        """Refuse a parameter that the model doesn't have."""
        if self.kind not in KINDS:
            raise ModelError(f"There is no parameter '{self.kind}'. {suggestion(self.kind, KINDS)}")
        column = model.class_index(self.job_class)
        if self.station is not None:
            model.station_index(self.station)
        elif self.kind not in _OF_A_CLASS:
            raise ModelError(f"'{self.kind}' belongs to a station. Name one.")
        offered = [(p.station, p.to) for p in _of_class(model, self.kind, column)]
        if (self.station, self.to) not in offered:
            raise ModelError(f"The model has no {self.label} to vary. {_NEEDS[self.kind]}")

    def value(self, model: Model) -> float:
        """Return its value in the model."""
        column = model.class_index(self.job_class)
        if self.kind == "mix":
            return float(model.loads[column] / (self._mixed_load(model) or 1))
        if self.station is None:
            return float(model.loads[column])
        row = model.station_index(self.station)
        time = float(model.service_times[row, column])
        match self.kind:
            case "speed":
                return 1.0
            case "servers":
                return model.stations[row].servers
            case "capacity":
                return model.stations[row].capacity or math.inf
            case "probability":
                return model.classes[column].links[self.station][self.to or ""]
            case "service_rate":
                return 1 / time
        return time

    def apply(self, model: Model, value: float) -> Model:
        """Return the model with this value."""
        if self.kind == "mix":
            total = self._mixed_load(model)
            is_open = model.classes[model.class_index(self.job_class)].is_open
            share = value * total if is_open else round(value * total)
            return with_load(with_load(model, share, self.job_class), total - share, self.to)
        if self.station is None:
            return with_load(model, value, self.job_class)
        match self.kind:
            case "speed":
                return with_speedup(model, self.station, value)
            case "servers":
                return with_servers(model, self.station, value)
            case "capacity":
                return with_station(model, self.station, capacity=value)
            case "probability":
                return with_probability(model, self.station, self.to or "", value, self.job_class)
            case "service_rate":
                value = 1 / value
        return with_service_time(model, self.station, value, self.job_class)

    def checked_values(self, model: Model, values: FloatArray) -> FloatArray:
        """Refuse values that it can never take. A closed mix moves to the nearest whole jobs."""
        positive = self.kind in ("speed", "service_rate", "servers", "capacity")
        most = 1 if self.kind in ("probability", "mix") else 1e7 if self.is_whole else 1e100
        good = (values >= (1e-100 if positive else 0)) & (values <= most)
        if self.is_whole:
            good &= values == np.round(values)
        if not good.all():
            raise ModelError(
                f"The {self.label} can't be {values[~good][0]:g}. Use "
                f"{'whole ' if self.is_whole else ''}numbers {'above' if positive else 'from'} 0, "
                f"up to {most:g}."
            )
        if self.kind == "mix" and not model.classes[model.class_index(self.job_class)].is_open:
            total = self._mixed_load(model) or 1
            return np.round(values * total) / total
        return values

    def usual_range(self, model: Model) -> tuple[float, float]:
        """Return a range around its value that is likely to be of interest."""
        value = self.value(model)
        match self.kind:
            case "probability" | "mix":
                return 0.0, 1.0
            case "population" | "servers":
                return 1.0, max(2 * value, 8.0)
            case "capacity":
                servers = model.stations[model.station_index(self.station or "")].servers
                return servers, max(2 * value if value < math.inf else 4 * servers, 12)
            case "arrival_rate":
                column = model.class_index(self.job_class)
                most = min(1.1 * overloading_rate(model, column), 2 * full_rate(model, column))
                most = most if 0 < most < math.inf else 2 * value or 1.0
                return most / 20, most
            case "service_time" if model.is_slotted:
                return max(value / 4, 1.0), 2 * value
        return (value / 4, 2 * value) if value else (0.0, 1.0)

    def grid(self, model: Model, low: float, high: float, points: int) -> FloatArray:
        """Return about so many distinct values that it can take, from `low` to `high`."""
        values = np.linspace(low, high, points)
        return np.unique(self.checked_values(model, values.round() if self.is_whole else values))

    def _mixed_load(self, model: Model) -> float:
        return float(sum(model.loads[model.class_index(c)] for c in (self.job_class, self.to)))


_NEEDS: dict[ParameterKind, str] = {
    "population": "Choose a closed class, and no station.",
    "arrival_rate": "Choose an open class, and no station.",
    "service_time": "Choose a station that the class visits.",
    "service_rate": "Choose a station where the class spends time.",
    "speed": "Choose a station where jobs spend time.",
    "servers": "Choose a visited station that is not a delay and has no speed table.",
    "capacity": "Choose a station where jobs spend time, in continuous time.",
    "think_time": "Choose a delay at which the class thinks.",
    "probability": "Choose a route, from 'station' to 'to', in a row that has another way to go.",
    "mix": "Let 'to' name another class: both closed, or both open.",
}


def parameters(model: Model, kind: ParameterKind) -> list[Parameter]:
    """Return every parameter of this kind that the model has."""
    found = [p for column in range(len(model.classes)) for p in _of_class(model, kind, column)]
    return list(dict.fromkeys(found))


def _of_class(model: Model, kind: ParameterKind, column: int) -> list[Parameter]:
    job_class = model.classes[column]
    name = job_class.name if len(model.classes) > 1 else None
    visits = model.visits_as()[:, column]
    match kind:
        case "population" | "arrival_rate":
            fits = job_class.has_own_jobs and job_class.is_open == (kind == "arrival_rate")
            return [Parameter(kind, job_class=name)] if fits else []
        case "mix":
            alike = [c for c in model.classes if c.has_own_jobs and c.is_open == job_class.is_open]
            others = [c for c in alike if c is not job_class and job_class.has_own_jobs]
            return [Parameter(kind, None, name, c.name) for c in others]
        case "probability":
            return [
                Parameter(kind, source, name, target)
                for source, row in job_class.links.items()
                for target, chance in row.items()
                if model.is_open_class[column] or chance < sum(row.values())
            ]
        case "think_time":
            has = model.thinking[:, column]
        case "service_time":
            has = visits > 0
        case "service_rate":
            has = visits * model.service_times[:, column] > 0
        case "speed":
            has = model.demands.sum(axis=1) > 0
        case "capacity":
            has = model.demands.sum(axis=1) * (not model.is_slotted) > 0
        case "servers":
            has = (model.demands.sum(axis=1) > 0) & [takes_servers(s) for s in model.stations]
    whose = None if kind in _OF_ALL_CLASSES else name
    return [Parameter(kind, model.station_names[row], whose) for row in np.flatnonzero(has)]
