"""The parts of a draft. Stations go by number, so that a name can be anything for a while."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeVar

from qn.errors import ModelError
from qn.model.disciplines import Discipline
from qn.model.distributions import Distribution

Value = TypeVar("Value")

OUTSIDE = -1
"""The row that holds where jobs start: in an open class's routing, or among stages."""


@dataclass(frozen=True)
class Typo:
    """Text that could not be read, kept as it was typed."""

    text: str
    message: str


Cell = float | Typo
Cells = Mapping[int, Cell]
"""By the number of a station or a stage. An empty cell is left out."""


@dataclass(frozen=True)
class DraftStages:
    """A network of stages, numbered from 0."""

    means: Cells
    routing: Mapping[int, Cells]

    def chance(self, source: int, target: int) -> Cell | None:
        return self.routing.get(source, {}).get(target)


Shape = Distribution | DraftStages


@dataclass(frozen=True, kw_only=True)
class DraftPart:
    others: Mapping[str, Any] = field(default_factory=dict)
    """The keys that no editor knows, which are carried as they were written."""


@dataclass(frozen=True)
class DraftStation(DraftPart):
    name: str
    discipline: Discipline = "fcfs"
    servers_or_speed: int | tuple[float, ...] | Typo = 1
    valid_up_to: int | None = None

    @property
    def is_delay(self) -> bool:
        return self.discipline == "delay"


@dataclass(frozen=True)
class DraftClass(DraftPart):
    name: str
    is_open: bool
    load: Cell
    times: Cells
    """Mean service times."""
    shapes: Mapping[int, Shape] = field(default_factory=dict)
    """The service distributions that are not exponential. Each is scaled to its mean time."""
    routing: Mapping[int, Cells] = field(default_factory=dict)
    visits: Cells | None = None
    """If given, these hold, and the routing is only kept for a change of mind."""
    completes_at: int | tuple[int, int] | None = None
    think_at: tuple[int, ...] | None = None

    @property
    def is_routed(self) -> bool:
        return self.visits is None

    def row(self, source: int) -> Cells:
        return self.routing.get(source, {})

    def may_leave(self, source: int) -> bool:
        return self.is_open and source != OUTSIDE


@dataclass(frozen=True)
class DraftRegion(DraftPart):
    stations: tuple[int, ...]
    max_jobs: int


@dataclass(frozen=True)
class Draft(DraftPart):
    """All of a model but its workspace, which no editor touches."""

    stations: Mapping[int, DraftStation]
    classes: tuple[DraftClass, ...]
    regions: tuple[DraftRegion, ...] = ()
    name: str | None = None
    description: str | None = None
    time_unit: str | None = None
    is_slotted: bool = False
    stations_made: int = 0
    """A number is never reused, so that a late edit can't land on another station."""

    @cached_property
    def names(self) -> Mapping[int, str]:
        return {number: station.name for number, station in self.stations.items()}

    def station_renames(self, earlier: Self) -> dict[str, str]:
        """Return the names that have changed since an earlier draft: the new by the old."""
        pairs = ((old, self.names.get(number, old)) for number, old in earlier.names.items())
        return {old: new for old, new in pairs if old != new}

    def class_renames(self, earlier: Self) -> dict[str, str]:
        """Classes go by position, so none counts as renamed if one was added or removed."""
        if len(self.classes) != len(earlier.classes):
            return {}
        pairs = zip(earlier.classes, self.classes, strict=True)
        return {old.name: new.name for old, new in pairs if old.name != new.name}

    def with_station(self, number: int, /, **changes: Any) -> Self:
        changed = replace(self.stations[number], **changes)
        return replace(self, stations={**self.stations, number: changed})

    def with_class(self, index: int, /, **changes: Any) -> Self:
        return replace(self, classes=_changed(self.classes, index, changes))

    def with_region(self, index: int, /, **changes: Any) -> Self:
        return replace(self, regions=_changed(self.regions, index, changes))

    def with_cell(self, index: int, key: str, station: int, value: object) -> Self:
        """Set what a class has at a station under a key such as "times". None empties it."""
        cells = getattr(self.classes[index], key) or {}
        return self.with_class(index, **{key: put(cells, station, value)})

    def thinking(self, index: int) -> tuple[int, ...]:
        """Return the delays whose time is left out of a class's response time."""
        job_class = self.classes[index]
        default = (job_class.completes_at,) if isinstance(job_class.completes_at, int) else ()
        listed = default if job_class.think_at is None else job_class.think_at
        return tuple(number for number in listed if self.stations[number].is_delay)


def _changed(parts: tuple[Any, ...], index: int, changes: Mapping[str, Any]) -> tuple[Any, ...]:
    return (*parts[:index], replace(parts[index], **changes), *parts[index + 1 :])


def read(cell: Value | Typo) -> Value:
    """Return what a cell holds, or raise the message of its typo."""
    if isinstance(cell, Typo):
        raise ModelError(cell.message)
    return cell


def put(cells: Mapping[int, Value], number: int, value: Value | None) -> dict[int, Value]:
    """Return the cells with one of them set, or emptied by None."""
    if value is None:
        return {key: cell for key, cell in cells.items() if key != number}
    return {**cells, number: value}


def total(cells: Iterable[Cell]) -> float:
    """Return the sum of the cells that could be read."""
    return math.fsum(cell for cell in cells if not isinstance(cell, Typo))


def tidy(value: float) -> float:
    """Drop the noise of float arithmetic, so that 0.1 + 0.2 is saved as 0.3."""
    return float(f"{value:.15g}")
