"""The model: what a queueing network is."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from qn.errors import ModelError, suggestion
from qn.model import checks
from qn.model.distributions import Geometric, mean_time
from qn.model.features import Feature, features_of
from qn.model.fields import MAX_CLASSES, MAX_REGIONS, MAX_STATIONS, Text
from qn.model.flow import Moves, class_moves, class_visits
from qn.model.frozen import Record, freeze, thaw
from qn.model.parts import JobClass, Region, Station
from qn.numerics.arrays import BoolArray, FloatArray

FORMAT = 1


def _frozen_json(workspace: Mapping[str, Any]) -> Any:
    checks.check_json(workspace)
    return freeze(workspace)


class Model(Record):
    """A queueing network: frozen, validated and hashable. Make one with `from_dict` or `qn.load`.

    >>> import qn
    >>> model = qn.Model.from_dict({
    ...     "format": 1,
    ...     "stations": [{"name": "Desk"}],
    ...     "classes": [{
    ...         "name": "Calls", "arrival_rate": 1, "service": {"Desk": 0.5}, "visits": {"Desk": 1},
    ...     }],
    ... })
    >>> model.to_dict()["stations"]
    [{'name': 'Desk'}]
    """

    format: Literal[1] = 1
    name: Text | None = None
    description: Text | None = None
    time_unit: Text | None = None
    stations: Annotated[
        tuple[Station, ...], Field(min_length=1, max_length=MAX_STATIONS, fail_fast=True)
    ]
    classes: Annotated[
        tuple[JobClass, ...], Field(min_length=1, max_length=MAX_CLASSES, fail_fast=True)
    ]
    regions: Annotated[tuple[Region, ...], Field(max_length=MAX_REGIONS, fail_fast=True)] = ()
    workspace: Annotated[Mapping[Text, Any], AfterValidator(_frozen_json)] | None = None

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Return the model that a model file's contents describe, or raise a ModelError."""
        version = data.get("format") if isinstance(data, Mapping) else None
        if isinstance(version, int | float) and version > FORMAT:
            raise ModelError(
                f"This model is in format {version}, and this version of qn reads format "
                f"{FORMAT}. Upgrade qn to open it."
            )
        return cls.checked(data)

    def to_dict(self) -> dict[str, Any]:
        """Return the contents of the model file, as plain JSON values."""
        data = {"format": FORMAT} | super().to_dict()
        if self.workspace is not None:
            data["workspace"] = thaw(self.workspace)
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        checks.check_unique("stations", self.station_names)
        checks.check_unique("classes", self.class_names)
        stations = {station.name: station for station in self.stations}
        checks.check_regions(self.regions, stations)
        self._traffic  # noqa: B018 - following each class through the network checks it
        if self.is_slotted:
            checks.check_slotted(self.classes, stations)
        return self

    @cached_property
    def _traffic(self) -> tuple[FloatArray, tuple[str, ...]]:
        stations = {station.name: station for station in self.stations}
        columns, notes = [], []
        for job_class in self.classes:
            whose = f"Class '{job_class.name}': " if len(self.classes) > 1 else ""
            found: list[str] = []
            try:
                checks.check_references(job_class, stations)
                columns.append(class_visits(job_class, self.station_names, found))
                checks.check_service(job_class, self.station_names, columns[-1], found)
            except ModelError as error:
                raise ModelError(f"{whose}{error}") from None
            notes += [whose + note for note in found]
        return _by_station_and_class(columns), tuple(notes)

    @cached_property
    def features(self) -> Mapping[str, Feature]:
        return features_of(self)

    @cached_property
    def station_names(self) -> tuple[str, ...]:
        return tuple(station.name for station in self.stations)

    @cached_property
    def class_names(self) -> tuple[str, ...]:
        return tuple(job_class.name for job_class in self.classes)

    def station_index(self, name: str) -> int:
        return _index("station", name, self.station_names)

    def class_index(self, name: str | None) -> int:
        """Return a class's position. None means the first class."""
        return 0 if name is None else _index("class", name, self.class_names)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was forgiven in the model as written."""
        return self._traffic[1]

    @property
    def visits(self) -> FloatArray:
        """Mean visits per finished job, by station and class."""
        return self._traffic[0]

    @cached_property
    def service_times(self) -> FloatArray:
        """Mean time of one visit, by station and class. It is 0 where none is given."""
        return _by_station_and_class(
            [
                [mean_time(job_class.service.get(name, 0.0)) for name in self.station_names]
                for job_class in self.classes
            ]
        )

    @cached_property
    def demands(self) -> FloatArray:
        """Service time over all of a job's visits, by station and class."""
        return _by_station_and_class((self.visits * self.service_times).T)

    @cached_property
    def loads(self) -> FloatArray:
        """Each class's population if it is closed, or its arrival rate if it is open."""
        return _by_station_and_class([[job_class.load for job_class in self.classes]])[:, 0]

    @property
    def is_open_class(self) -> BoolArray:
        return np.array([job_class.is_open for job_class in self.classes])

    @property
    def is_closed(self) -> bool:
        """Whether every class is closed."""
        return not any(job_class.is_open for job_class in self.classes)

    @cached_property
    def is_slotted(self) -> bool:
        return any(isinstance(s, Geometric) for c in self.classes for s in c.service.values())

    @cached_property
    def served(self) -> BoolArray:
        """Where a class that has jobs spends time, by station and class."""
        return (self.demands > 0) & (self.loads > 0)

    @cached_property
    def most_jobs(self) -> FloatArray:
        """The most jobs that can be at each station: infinite where open jobs are served."""
        limits = np.where(self.is_open_class, np.inf, self.loads)
        most: FloatArray = np.where(self.served, limits, 0.0).sum(axis=1)
        return most

    @cached_property
    def thinking(self) -> BoolArray:
        """Where time is left out of the response time, by station and class."""
        mask = np.zeros(self.visits.shape, dtype=bool)
        for column, job_class in enumerate(self.classes):
            names = job_class.think_at
            if names is None:
                names = (job_class.completes_at,) if isinstance(job_class.completes_at, str) else ()
            for row in map(self.station_index, names):
                mask[row, column] = self.stations[row].is_delay
        return mask

    def moves(self, job_class: int = 0) -> Moves:
        """Return a class's routing as arrays, normalized."""
        return class_moves(self.classes[job_class], self.station_names, self.visits[:, job_class])


def check_model(value: object, function: str) -> None:
    """Refuse what a public function was given in place of a model."""
    if not isinstance(value, Model):
        raise ModelError(
            f"{function} needs a Model, not a {type(value).__name__}. Make one with "
            "qn.load(path) or qn.Model.from_dict(data)."
        )


def station_list(stations: Sequence[str]) -> list[str]:
    """Return names without repeats. One name on its own counts as a list of one."""
    if not isinstance(stations, Iterable):
        raise ModelError(f"The stations are given as {stations}. Give a list of their names.")
    return [stations] if isinstance(stations, str) else list(dict.fromkeys(stations))


def _by_station_and_class(columns: Any) -> FloatArray:
    array = np.array(columns, dtype=float).T
    array.flags.writeable = False
    return array


def _index(kind: str, name: str, names: Sequence[str]) -> int:
    if name not in names:
        raise ModelError(f"The model has no {kind} named '{name}'. {suggestion(name, names)}")
    return names.index(name)
