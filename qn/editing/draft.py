"""The parts of a draft. Stations go by number, so that a name can be anything for a while."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self, TypeVar

from qn.errors import ModelError
from qn.model.disciplines import DISCIPLINES, Discipline
from qn.model.distributions import Service

Key = TypeVar("Key")
Value = TypeVar("Value")

OUTSIDE = -1
"""The row that holds where jobs start: in an open class's routing, or among stages."""
NOTHING = -2
"""In an outline, what stands for a branch with no visit."""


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


Shape = Service | DraftStages | Typo
TimeKey = Literal["service", "patience", "interarrival"]
Form = Literal["routing", "visits", "path"]
HeadingKind = Literal[
    "repeat",
    "sometimes",
    "again",
    "all",
    "chance",
    "round-robin",
    "shortest-queue",
    "share",
    "order",
]


class Heading(NamedTuple):
    kind: HeadingKind
    number: float = 0.0
    """How many times, or with what chance."""


@dataclass(frozen=True)
class Line:
    """A line of a path's outline. Its heading is about its stations and the lines under it."""

    depth: int
    heading: Heading | Typo | None
    stations: tuple[int, ...] = ()


class Switch(NamedTuple):
    """A route on which a job takes another class, which goes by its position."""

    source: int
    target: int
    job_class: int
    chance: Cell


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
    capacity: int | Typo | None = None
    when_full: str = "drop"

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
    patience: Cells = field(default_factory=dict)
    shapes: Mapping[tuple[TimeKey, int], Shape] = field(default_factory=dict)
    """By station, the distributions that are not exponential. Each is scaled to its mean time."""
    priority: int = 0
    has_own_jobs: bool = True
    routing: Mapping[int, Cells] = field(default_factory=dict)
    """The routes on which a job keeps its class."""
    switches: tuple[Switch, ...] = ()
    visits: Cells | None = None
    """If given, these hold, and the routing is only kept for a change of mind."""
    path: tuple[Line, ...] | None = None
    completes_at: int | tuple[int, int] | None = None
    think_at: tuple[int, ...] | None = None

    @property
    def form(self) -> Form:
        if self.path is not None:
            return "path"
        return "routing" if self.visits is None else "visits"

    @property
    def is_routed(self) -> bool:
        return self.form == "routing"

    @property
    def has_arrivals(self) -> bool:
        return self.is_open and self.has_own_jobs

    @property
    def restart(self) -> int | None:
        """The station at which a closed job starts again, if the class names one."""
        if self.path and not self.is_open and self.path[0].heading is None:
            return next((number for number in self.path[0].stations if number != NOTHING), None)
        return self.completes_at if isinstance(self.completes_at, int) else None

    def chances(self, source: int) -> list[Cell]:
        """Return every chance of going on from a station, in any class."""
        return [
            *self.row(source).values(),
            *(s.chance for s in self.switches if s.source == source),
        ]

    def row(self, source: int) -> Cells:
        return self.routing.get(source, {})

    def may_leave(self, source: int) -> bool:
        return self.is_open and source != OUTSIDE


@dataclass(frozen=True)
class DraftRegion(DraftPart):
    stations: tuple[int, ...]
    max_jobs: int
    max_waiting: int | None = None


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

    @property
    def has_limits(self) -> bool:
        """Whether a job can find a place full, or give up."""
        return (
            any(station.capacity is not None for station in self.stations.values())
            or any(job_class.patience for job_class in self.classes)
            or any(region.max_waiting is not None for region in self.regions)
        )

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
        default = () if job_class.restart is None else (job_class.restart,)
        listed = default if job_class.think_at is None else job_class.think_at
        return tuple(number for number in listed if self.stations[number].is_delay)

    def has_line(self, station: int) -> bool:
        return DISCIPLINES[self.stations[station].discipline].has_line

    def impatient_at(self, index: int) -> list[int]:
        """Return where a class's jobs give up. Patience where nobody waits is only kept."""
        return [number for number in self.classes[index].patience if self.has_line(number)]


def _changed(parts: tuple[Any, ...], index: int, changes: Mapping[str, Any]) -> tuple[Any, ...]:
    return (*parts[:index], replace(parts[index], **changes), *parts[index + 1 :])


def read(cell: Value | Typo) -> Value:
    """Return what a cell holds, or raise the message of its typo."""
    if isinstance(cell, Typo):
        raise ModelError(cell.message)
    return cell


def put(cells: Mapping[Key, Value], number: Key, value: Value | None) -> dict[Key, Value]:
    """Return the cells with one of them set, or emptied by None."""
    if value is None:
        return {key: cell for key, cell in cells.items() if key != number}
    return {**cells, number: value}


def added(cells: Mapping[Key, Cell], key: Key, chance: Cell) -> dict[Key, Cell]:
    """Return the cells with a chance added to one of them. A typo stays, to be mended."""
    both = (cells.get(key, 0.0), chance)
    typo = next((cell for cell in both if isinstance(cell, Typo)), None)
    return put(cells, key, typo or (tidy(total(both)) if key in cells else chance))


def total(cells: Iterable[Cell]) -> float:
    """Return the sum of the cells that could be read."""
    return math.fsum(cell for cell in cells if not isinstance(cell, Typo))


def tidy(value: float) -> float:
    """Drop the noise of float arithmetic, so that 0.1 + 0.2 is saved as 0.3."""
    return float(f"{value:.15g}")
