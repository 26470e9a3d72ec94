"""The parts of a draft. Stations go by number, so that a name can be anything for a while."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeVar

from qn.errors import ModelError
from qn.model.distributions import Erlang, Hyperexponential, Stages

Value = TypeVar("Value")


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
    entry: Cells
    next: Mapping[int, Cells]


Shape = Erlang | Hyperexponential | Stages | DraftStages


@dataclass(frozen=True)
class DraftStation:
    name: str
    discipline: str = "fcfs"
    capacity: int | tuple[float, ...] | Typo = 1
    """Its servers, or its speed table."""
    valid_up_to: int | None = None

    @property
    def is_delay(self) -> bool:
        return self.discipline == "delay"


@dataclass(frozen=True)
class DraftClass:
    name: str
    is_open: bool
    load: Cell
    times: Cells
    """Mean service times."""
    shapes: Mapping[int, Shape] = field(default_factory=dict)
    """The service distributions that are not exponential. Each is scaled to its mean time."""
    routing: Mapping[int, Cells] | None = None
    entry: Cells = field(default_factory=dict)
    visits: Cells | None = None
    """If given, these hold, and the routing is only kept for a change of mind."""
    completes_at: int | tuple[int, int] | None = None
    think_at: tuple[int, ...] | None = None

    @property
    def is_routed(self) -> bool:
        return self.visits is None

    def row(self, source: int) -> Cells:
        return (self.routing or {}).get(source, {})


@dataclass(frozen=True)
class DraftRegion:
    stations: tuple[int, ...]
    max_jobs: int


@dataclass(frozen=True)
class Draft:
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
        classes = list(self.classes)
        classes[index] = replace(classes[index], **changes)
        return replace(self, classes=tuple(classes))

    def thinking(self, index: int) -> tuple[int, ...]:
        """Return the delays whose time is left out of a class's response time."""
        job_class = self.classes[index]
        default = (job_class.completes_at,) if isinstance(job_class.completes_at, int) else ()
        listed = default if job_class.think_at is None else job_class.think_at
        return tuple(number for number in listed if self.stations[number].is_delay)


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
