"""The model: what a queueing network is."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import compress
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from qn.errors import ModelError, suggestion
from qn.model import checks
from qn.model.distributions import mean_time
from qn.model.features import EVERYTHING, FORMAT_1, SLOTTED, Feature, features_of, lowest_format
from qn.model.fields import MAX_CLASSES, MAX_REGIONS, MAX_STATIONS, Text
from qn.model.flow import Moves, class_moves
from qn.model.frozen import Record, freeze, thaw
from qn.model.order import is_fork, path_links, visit_links
from qn.model.parts import JobClass, Region, Station, StationArrays
from qn.model.paths import at_once
from qn.model.switching import Journey, finishing_moves
from qn.model.traffic import Traffic, about, regrouped, traffic_of
from qn.numerics.arrays import BoolArray, FloatArray

FORMAT = 2
"""The newest that this version reads."""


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

    format: Literal[1, 2] = 1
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
                f"This model is in format {version}, and this version of qn reads up to "
                f"{FORMAT}. Upgrade qn to open it."
            )
        if type(version) is int and version > 0:  # two models that differ only in this are equal
            data = {key: value for key, value in data.items() if key != "format"}
        return cls.checked(data)

    def to_dict(self) -> dict[str, Any]:
        """Return the contents of the model file, as plain JSON values."""
        data = {"format": 0} | super().to_dict() | {"format": lowest_format(self)}
        if self.workspace is not None:
            data["workspace"] = thaw(self.workspace)
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        checks.check_unique("stations", self.station_names)
        checks.check_unique("classes", self.class_names)
        stations = {station.name: station for station in self.stations}
        checks.check_regions(self.regions, stations)
        for job_class in self.classes:
            with about(job_class, self.classes):
                checks.check_references(job_class, stations)
        self._traffic  # noqa: B018 - following each class through the network checks it
        self.station_arrays  # noqa: B018 - every method starts from these
        for job_class, visits, demands in zip(
            self.classes, self.visits.T, self.demands.T, strict=True
        ):
            with about(job_class, self.classes):
                checks.check_takes_time(job_class, compress(self.station_names, visits), demands)
        if self.is_slotted:
            newer = [found for key, found in self.features.items() if key in EVERYTHING - FORMAT_1]
            checks.check_slotted(
                self.classes, stations, [f for f in newer if "distribution" not in f.key]
            )
        return self

    @cached_property
    def _traffic(self) -> Traffic:
        return traffic_of(self.classes, self.station_names)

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
        """Return a class's position. None is the first with jobs of its own."""
        return self.origins[0] if name is None else _index("class", name, self.class_names)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was forgiven in the model as written."""
        return self._traffic.notes

    @property
    def visits(self) -> FloatArray:
        """Mean visits per finished job, by station and by the class in which the job starts.

        They are those of a job that is never lost, with equal shares at a shortest-queue balancer.
        """
        return self._traffic.visits

    @cached_property
    def service_times(self) -> FloatArray:
        """Mean time of one visit, by station and a job's class there: 0 where none is given."""
        return _by_station_and_class(
            [
                [mean_time(job_class.service.get(name, 0.0)) for name in self.station_names]
                for job_class in self.classes
            ]
        )

    @cached_property
    def demands(self) -> FloatArray:
        """Service time over all of a job's visits, by station and the class in which it starts."""
        demands = self.visits * self.service_times
        for column, journey in self.journeys.items():
            demands[:, column] = np.bincount(journey.rows, self._work(journey), len(demands))
        return _by_station_and_class(demands.T)

    @property
    def journeys(self) -> Mapping[int, Journey]:
        """The way of each class that has jobs of its own and switches them, by its position."""
        return self._traffic.journeys

    def journey(self, column: int) -> Journey:
        """Return the way of a class that has jobs of its own, even if they never switch."""
        if column in self.journeys:
            return self.journeys[column]
        job_class, visits = self.classes[column], self.visits[:, column]
        stops, rows = [(s, job_class.name) for s in self.station_names], np.arange(len(visits))
        finishes = finishing_moves(job_class, stops, visits)
        return Journey(rows, np.full(len(rows), column), visits, self.moves(column), finishes)

    def _work(self, journey: Journey) -> FloatArray:
        work: FloatArray = journey.visits * self.service_times[journey.rows, journey.columns]
        return work

    def by_class_there(self, amounts: FloatArray, like: Literal["visits", "work"]) -> FloatArray:
        """Regroup amounts by station and starting class, by the class that jobs have there."""
        weights = {
            c: j.visits if like == "visits" else self._work(j) for c, j in self.journeys.items()
        }
        return regrouped(self.journeys, amounts, weights)

    def visits_as(self, jobs: FloatArray | float = 1.0) -> FloatArray:
        """Return the visits of so many jobs of each class, by station and a job's class there."""
        return self.by_class_there(self.visits * jobs, "visits")

    @cached_property
    def loads(self) -> FloatArray:
        """Each class's population if it is closed, or its arrival rate if it is open."""
        return _by_station_and_class([[job_class.load for job_class in self.classes]])[:, 0]

    @cached_property
    def is_open_class(self) -> BoolArray:
        """A class that is reached only by switching is like the jobs that reach it."""
        is_open = np.array([job_class.is_open for job_class in self.classes])
        for column, journey in self.journeys.items():
            is_open[journey.columns] = is_open[column]
        is_open.flags.writeable = False
        return is_open

    @cached_property
    def origins(self) -> list[int]:
        """The classes that have jobs of their own, and so a throughput and a response time."""
        return [column for column, job_class in enumerate(self.classes) if job_class.has_own_jobs]

    @cached_property
    def station_arrays(self) -> StationArrays:
        return StationArrays.of(self.stations)

    @property
    def is_closed(self) -> bool:
        """Whether every class is closed."""
        return not any(job_class.is_open for job_class in self.classes)

    @cached_property
    def is_slotted(self) -> bool:
        return not SLOTTED.isdisjoint(self.features)

    @cached_property
    def served(self) -> BoolArray:
        """Where jobs spend time, by station and by the class in which they start."""
        return (self.demands > 0) & (self.loads > 0)

    @cached_property
    def served_as(self) -> BoolArray:
        """The same, by the class that they have there."""
        return self.by_class_there(self.served.astype(float), "work") > 0

    @cached_property
    def most_coming(self) -> FloatArray:
        """The most jobs that each station would hold with no capacity: infinite with open jobs."""
        limits = np.where(self.served, np.where(self.is_open_class, np.inf, self.loads), 0.0)
        for column, job_class in enumerate(self.classes):
            for name, branches in at_once(job_class.path or ()).items():
                limits[self.station_index(name), column] *= branches
        most: FloatArray = limits.sum(axis=1)
        return most

    @cached_property
    def most_jobs(self) -> FloatArray:
        """The most jobs that can be at each station."""
        return np.minimum(self.most_coming, self.station_arrays.capacity)

    @cached_property
    def thinking(self) -> BoolArray:
        """Where time is left out of the response time, by station and class."""
        mask = np.zeros(self.visits.shape, dtype=bool)
        for column, job_class in enumerate(self.classes):
            names = job_class.think_at
            if names is None:
                names = () if (start := job_class.restart) is None else (start,)
            for row in map(self.station_index, names):
                mask[row, column] = self.stations[row].is_delay
        return mask

    def moves(self, job_class: int = 0) -> Moves:
        """Return a class's routing as arrays, normalized. Switching jobs' is their average."""
        visits = self.visits[:, job_class]
        if job_class in self.journeys:
            return self.journeys[job_class].by_station(visits)
        if not visits.any():
            return Moves(np.zeros((len(visits),) * 2), visits, visits)
        return class_moves(self.classes[job_class], self.station_names, visits)

    def links(self, job_class: int) -> BoolArray:
        """Return which can follow which: the stations, then the outside, then any fork or join."""
        chosen = self.classes[job_class]
        if chosen.path is not None:
            rows = {name: row for row, name in enumerate(self.station_names)}
            links, junction = np.zeros((len(rows) + 2,) * 2, dtype=bool), (len(rows) + 1,) * 2
            for link in path_links(
                chosen.path, rows, chosen.is_open, lambda step: junction * is_fork(step)
            ):
                links[link] = True
            return links
        if chosen.visits is not None:
            return visit_links(self.visits[:, job_class], chosen.is_open)
        moves, size = self.moves(job_class), len(self.stations)
        links = np.pad(moves.routing > 0, (0, 2))
        links[size, :size], links[:size, size] = moves.entry > 0, moves.leaving > 0
        return links


def check_has_jobs(job_class: JobClass) -> None:
    """Refuse a question about the jobs of a class that is reached only by switching."""
    if not job_class.has_own_jobs:
        raise ModelError(
            f"Class '{job_class.name}' has no jobs of its own. Choose the class in which its "
            "jobs start."
        )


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
