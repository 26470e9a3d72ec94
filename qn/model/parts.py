"""The stations, job classes and regions that a model lists."""

import math
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from qn.errors import ModelError
from qn.model.disciplines import DISCIPLINES, Discipline, Facts
from qn.model.distributions import Service, mean_time
from qn.model.fields import (
    Amount,
    ByName,
    Count,
    Name,
    Population,
    Positive,
    Probability,
    Rank,
    Text,
    keyword,
)
from qn.model.frozen import Record
from qn.model.paths import Path, check_size
from qn.numerics.arrays import BoolArray, FloatArray
from qn.numerics.closed import extend


class Station(Record):
    """A place where jobs wait and are served."""

    name: Name
    discipline: Annotated[Discipline, BeforeValidator(keyword)] = "fcfs"
    servers: Count = 1
    speed: Annotated[tuple[Positive, ...], Field(min_length=1, fail_fast=True)] | None = None
    valid_up_to: Population | None = None
    capacity: Count | None = Field(default=None, title="a limit on the jobs present")
    when_full: Annotated[Literal["drop", "block"], BeforeValidator(keyword)] = Field(
        default="drop", title="blocking"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.is_delay and (self.servers != 1 or self.speed):
            raise ModelError("a delay serves every job at once. Remove its 'servers' or 'speed'.")
        if self.speed and self.servers != 1:
            raise ModelError(f"it has {self.servers} servers and a 'speed' table. Keep one.")
        if self.valid_up_to is not None and not self.speed:
            raise ModelError("'valid_up_to' describes a 'speed' table. Add one, or remove it.")
        if self.capacity is not None and self.capacity < self.servers:
            raise ModelError(
                f"its 'capacity' of {self.capacity:,} is below its {self.servers:,} servers. The "
                f"capacity counts the jobs in service too: make it {self.servers:,} or more."
            )
        if self.when_full == "block" and self.capacity is None:
            raise ModelError(
                "it has no 'capacity', so it is never full. Add one, or set 'when_full' on the "
                "station that fills up."
            )
        return self

    @property
    def facts(self) -> Facts:
        return DISCIPLINES[self.discipline]

    @property
    def is_delay(self) -> bool:
        return self.discipline == "delay"

    @property
    def is_fixed_rate(self) -> bool:
        """Whether it is one server, whose speed ignores its queue."""
        return self.final_speed == 1 and not self.speed

    @cached_property
    def speed_array(self) -> FloatArray:
        """`speed` as a read-only array, which is empty without one."""
        speed = self.speed or ()
        # Packing is twice as quick as NumPy's own conversion, which long tables notice.
        return np.frombuffer(struct.pack(f"{len(speed)}d", *speed))

    def speeds(self, jobs: int) -> FloatArray:
        """Return the multiple of its nominal rate at which it works with 1, ..., `jobs` present."""
        if self.speed:
            return extend(self.speed_array, jobs)
        present = np.arange(1, jobs + 1)
        return (present if self.is_delay else np.minimum(present, self.servers)).astype(float)

    @property
    def final_speed(self) -> float:
        """Its speed under a very long queue, which sets the open load that it can bear."""
        if self.is_delay:
            return np.inf
        return self.speed[-1] if self.speed else float(self.servers)


@dataclass(frozen=True, eq=False)
class StationArrays:
    """The stations' facts side by side, for work on all of them at once."""

    servers: FloatArray
    """NaN at a delay."""
    capacity: FloatArray
    final_speed: FloatArray
    peak_speed: FloatArray
    """The most work that it can do per time unit."""
    has_table: BoolArray
    has_line: BoolArray

    @classmethod
    def of(cls, stations: Sequence[Station]) -> Self:
        kinds = [station.discipline for station in stations]
        is_delay = np.array([kind == "delay" for kind in kinds], dtype=bool)
        has_table = np.array([station.speed is not None for station in stations], dtype=bool)
        servers = np.array([station.servers for station in stations], dtype=float)
        final_speed, peak_speed = np.tile(np.where(is_delay, np.inf, servers), (2, 1))
        for row in np.flatnonzero(has_table).tolist():
            table = stations[row].speed_array
            final_speed[row], peak_speed[row] = table[-1], table.max()
        lines = {kind for kind, facts in DISCIPLINES.items() if facts.has_line}
        return cls(
            servers=np.where(is_delay, np.nan, servers),
            capacity=np.array([station.capacity or np.inf for station in stations], dtype=float),
            final_speed=final_speed,
            peak_speed=peak_speed,
            has_table=has_table,
            has_line=np.array([kind in lines for kind in kinds], dtype=bool),
        )


Onward = Annotated[
    Annotated[Probability, Tag("chance")] | Annotated[ByName[Probability], Tag("classes")],
    Discriminator(lambda value: "classes" if isinstance(value, Mapping) else "chance"),
]
"""The chance of going to a station, or that chance by the class that the job takes there."""


class JobClass(Record):
    """Jobs that share their service times and their way through the network."""

    name: Name
    population: Population | None = None
    arrival_rate: Amount | None = None
    interarrival: Service | None = Field(default=None, title="a distribution between arrivals")
    priority: Rank = Field(default=0, title="a priority")
    completes_at: Text | tuple[Text, Text] | None = None
    think_at: tuple[Text, ...] | None = None
    service: ByName[Service]
    patience: ByName[Service] | None = Field(default=None, title="jobs that give up")
    entry: ByName[Probability] | None = None
    routing: ByName[ByName[Onward]] | None = None
    visits: ByName[Amount] | None = None
    path: Path | None = Field(default=None, title="a path of steps")

    @model_validator(mode="after")
    def _check(self) -> Self:
        loads = sum(x is not None for x in (self.population, self.arrival_rate, self.interarrival))
        if loads > 1 or (not loads and self.routing is None):
            switching = " Jobs can switch only into a class with 'routing'."
            raise ModelError(
                "give either 'population' (closed), or one of 'arrival_rate' and 'interarrival' "
                f"(open).{switching * (not loads and self.path is not None)}"
            )
        if self.interarrival is not None and not mean_time(self.interarrival):
            raise ModelError("the mean of 'interarrival' is 0. Use a time above 0.")
        if sum(way is not None for way in (self.routing, self.visits, self.path)) != 1:
            raise ModelError("give either 'routing' or 'visits', or a 'path'.")
        if self.path is not None:
            check_size(self.path)
        self._check_start_and_end()
        return self

    def _check_start_and_end(self) -> None:
        if self.is_open and self.completes_at is not None:
            raise ModelError("an open job is finished when it leaves. Remove 'completes_at'.")
        if self.path is not None and self.completes_at is not None:
            raise ModelError("a job is finished at the end of its path. Remove 'completes_at'.")
        if not self.has_own_jobs:
            if self.completes_at is not None or self.think_at:
                raise ModelError(
                    "it has no jobs of its own to finish or to think. Give either 'population' "
                    "(closed) or 'arrival_rate' (open), or move 'completes_at' and 'think_at' to "
                    "the class that has the jobs."
                )
            return
        needs_entry = self.is_open and self.routing is not None
        if needs_entry and self.entry is None:
            raise ModelError("add 'entry', to say at which stations its jobs arrive.")
        if self.entry is not None and not needs_entry:
            raise ModelError("only an open class with 'routing' has an 'entry'. Remove it.")
        if isinstance(self.completes_at, tuple) and self.routing is None:
            raise ModelError("a link in 'completes_at' needs 'routing'. Name one station.")

    @property
    def is_open(self) -> bool:
        return self.arrival_rate is not None or self.interarrival is not None

    @property
    def has_own_jobs(self) -> bool:
        """False for a class that jobs reach only by switching."""
        return self.is_open or self.population is not None

    @property
    def load(self) -> float:
        """Its population if it is closed, or its arrival rate if it is open."""
        if self.interarrival is not None:
            return 1 / mean_time(self.interarrival)
        return self.population or self.arrival_rate or 0

    @property
    def restart(self) -> str | None:
        """The station at which a closed job starts again, if the class names one."""
        start = self.path[0] if self.path and not self.is_open else self.completes_at
        return start if isinstance(start, str) else None

    @cached_property
    def switches(self) -> Mapping[str, Mapping[str, Mapping[str, float]]]:
        """The part of the routing that names classes: by source, target and class."""
        rows = {
            source: {target: to for target, to in row.items() if not isinstance(to, float)}
            for source, row in (self.routing or {}).items()
        }
        return {source: row for source, row in rows.items() if row}

    @cached_property
    def links(self) -> Mapping[str, Mapping[str, float]]:
        """The routing from station to station, whatever class a job takes on the way."""
        return {
            source: {
                target: to if isinstance(to, float) else math.fsum(to.values())
                for target, to in row.items()
            }
            for source, row in (self.routing or {}).items()
        }


class Region(Record):
    """Stations that hold at most `max_jobs` between them. Other jobs wait to enter."""

    stations: Annotated[tuple[Text, ...], Field(min_length=1)]
    max_jobs: Count
    max_waiting: Population | None = Field(
        default=None, title="a limit on the jobs waiting to enter"
    )
