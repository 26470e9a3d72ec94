"""The stations, job classes and regions that a model lists."""

import struct
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from qn.errors import ModelError
from qn.model.disciplines import DISCIPLINES, Discipline, Facts
from qn.model.distributions import Service
from qn.model.fields import (
    Amount,
    ByName,
    Count,
    Name,
    Population,
    Positive,
    Probability,
    Text,
    keyword,
)
from qn.model.frozen import Record
from qn.numerics.arrays import FloatArray
from qn.numerics.closed import extend


class Station(Record):
    """A place where jobs wait and are served."""

    name: Name
    discipline: Annotated[Discipline, BeforeValidator(keyword)] = "fcfs"
    servers: Count = 1
    speed: Annotated[tuple[Positive, ...], Field(min_length=1, fail_fast=True)] | None = None
    valid_up_to: Population | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.is_delay and (self.servers != 1 or self.speed):
            raise ModelError("a delay serves every job at once. Remove its 'servers' or 'speed'.")
        if self.speed and self.servers != 1:
            raise ModelError(f"it has {self.servers} servers and a 'speed' table. Keep one.")
        if self.valid_up_to is not None and not self.speed:
            raise ModelError("'valid_up_to' describes a 'speed' table. Add one, or remove it.")
        return self

    @property
    def facts(self) -> Facts:
        return DISCIPLINES[self.discipline]

    @property
    def is_delay(self) -> bool:
        return self.discipline == "delay"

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


class JobClass(Record):
    """Jobs that share their service times and their way through the network."""

    name: Name
    population: Population | None = None
    arrival_rate: Amount | None = None
    completes_at: Text | tuple[Text, Text] | None = None
    think_at: tuple[Text, ...] | None = None
    service: ByName[Service]
    entry: ByName[Probability] | None = None
    routing: ByName[ByName[Probability]] | None = None
    visits: ByName[Amount] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.population is None) == (self.arrival_rate is None):
            raise ModelError("give either 'population' (closed) or 'arrival_rate' (open).")
        if (self.routing is None) == (self.visits is None):
            raise ModelError("give either 'routing' or 'visits'.")
        if self.is_open and self.completes_at is not None:
            raise ModelError("an open job is finished when it leaves. Remove 'completes_at'.")
        needs_entry = self.is_open and self.routing is not None
        if needs_entry and self.entry is None:
            raise ModelError("add 'entry', to say at which stations its jobs arrive.")
        if self.entry is not None and not needs_entry:
            raise ModelError("only an open class with 'routing' has an 'entry'. Remove it.")
        if isinstance(self.completes_at, tuple) and self.routing is None:
            raise ModelError("a link in 'completes_at' needs 'routing'. Name one station.")
        return self

    @property
    def is_open(self) -> bool:
        return self.arrival_rate is not None

    @property
    def load(self) -> float:
        """Its population if it is closed, or its arrival rate if it is open."""
        return self.population or self.arrival_rate or 0


class Region(Record):
    """Stations that hold at most `max_jobs` between them. Other jobs wait to enter."""

    stations: Annotated[tuple[Text, ...], Field(min_length=1)]
    max_jobs: Count
