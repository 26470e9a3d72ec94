"""Service-time distributions. A plain number is the mean of an exponential one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Strict, Tag, model_validator

from qn.errors import ModelError
from qn.model.fields import (
    LARGEST,
    MAX_STAGES,
    ROUNDING,
    TYPING,
    Amount,
    Positive,
    Probability,
    StageCount,
)
from qn.model.frozen import Record
from qn.numerics.arrays import FloatArray
from qn.numerics.graphs import reachable
from qn.numerics.traffic import open_visits

StageMeans = Annotated[tuple[Positive, ...], Field(min_length=1, max_length=MAX_STAGES)]


@dataclass(frozen=True, eq=False)
class StageNetwork:
    """A service as a network of exponential stages (Chandy 1972), all of them reachable."""

    means: FloatArray
    entry: FloatArray
    next: FloatArray
    exit: FloatArray
    numbers: tuple[int, ...]
    """Each stage's position in the user's own list, from 0."""

    @cached_property
    def visits(self) -> FloatArray:
        """Mean passes through each stage in one service: Chandy's ATERM."""
        return open_visits(self.entry, self.next, self.exit)

    @property
    def mean(self) -> float:
        return float(self.visits @ self.means)

    @property
    def squared_variation(self) -> float:
        """The variance over the squared mean."""
        means = self.means / self.mean
        remaining = np.linalg.solve(np.eye(len(means)) - self.next, means)
        return float(2 * (self.visits * means) @ remaining - 1)


class Erlang(Record):
    """Equal stages in a row: less variable than exponential."""

    distribution: Literal["erlang"]
    stages: StageCount
    mean: Positive


class Hyperexponential(Record):
    """One of several exponential stages, chosen at random: more variable than exponential."""

    distribution: Literal["hyperexponential"]
    probabilities: tuple[Probability, ...]
    means: StageMeans

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_choice("probabilities", self.probabilities, len(self.means))
        return self


class Stages(Record):
    """Any network of exponential stages."""

    distribution: Literal["stages"]
    means: StageMeans
    entry: tuple[Probability, ...]
    next: tuple[tuple[Probability, ...], ...]

    @model_validator(mode="after")
    def _check(self) -> Self:
        size = len(self.means)
        _check_choice("entry", self.entry, size)
        if len(self.next) != size or any(len(row) != size for row in self.next):
            raise ModelError(f"'next' needs {size} rows of {size} probabilities, one a stage.")
        for number, row in enumerate(self.next, start=1):
            if (total := math.fsum(row)) > 1 + ROUNDING:
                raise ModelError(f"row {number} of 'next' sums to {total:.10g}. Use at most 1.")
        network = stage_network(self)
        can_end = reachable(network.next.T > 0, np.flatnonzero(network.exit))
        if not can_end.all():
            raise ModelError(
                f"a service that reaches stage {network.numbers[can_end.argmin()] + 1} never "
                "ends. Let a row of 'next' on its way sum to less than 1."
            )
        return self


class Geometric(Record):
    """A whole number of slots, with the same chance to end in each."""

    distribution: Literal["geometric"]
    mean: Annotated[float, Strict(), Field(ge=1, le=LARGEST)]


def _kind(value: object) -> str:
    if isinstance(value, Mapping):
        return str(value.get("distribution"))
    return str(getattr(value, "distribution", "exponential"))


Service = Annotated[
    Annotated[Amount, Tag("exponential")]
    | Annotated[Erlang, Tag("erlang")]
    | Annotated[Hyperexponential, Tag("hyperexponential")]
    | Annotated[Stages, Tag("stages")]
    | Annotated[Geometric, Tag("geometric")],
    Discriminator(
        _kind,
        custom_error_type="distribution",
        custom_error_message="Write a mean time, or set 'distribution' to 'erlang', "
        "'hyperexponential', 'stages' or 'geometric'.",
    ),
]


def _check_choice(key: str, chances: Sequence[float], stages: int) -> None:
    if len(chances) != stages:
        raise ModelError(f"'{key}' has {len(chances)} values for {stages} means. Give one each.")
    if abs((total := math.fsum(chances)) - 1) > TYPING:
        raise ModelError(f"'{key}' sums to {total:.10g}. Make it sum to 1.")


def first_stage_total(service: Service) -> float:
    """Return what the chances of starting in each stage sum to, as they were written."""
    if isinstance(service, Hyperexponential):
        return math.fsum(service.probabilities)
    return math.fsum(service.entry) if isinstance(service, Stages) else 1.0


def stage_network(service: Service) -> StageNetwork:
    """Return the stages of a continuous-time service whose mean is above 0."""
    match service:
        case Erlang(stages=size):
            means = np.full(size, service.mean / size)
            entry, moves = np.eye(size)[0], np.eye(size, k=1)
        case Hyperexponential():
            means, entry = np.array(service.means), np.array(service.probabilities)
            moves = np.zeros((len(means), len(means)))
        case Stages():
            means, entry, moves = map(np.array, (service.means, service.entry, service.next))
        case Geometric():
            raise ModelError("Geometric service counts slots, so it has no exponential stages.")
        case _:
            means, entry, moves = np.array([float(service)]), np.ones(1), np.zeros((1, 1))
    totals = moves.sum(axis=1)
    stays = totals > 1 - ROUNDING
    moves[stays] /= totals[stays, None]
    used = np.flatnonzero(reachable(moves > 0, np.flatnonzero(entry)))
    return StageNetwork(
        means=means[used],
        entry=entry[used] / entry.sum(),
        next=moves[np.ix_(used, used)],
        exit=np.where(stays, 0.0, 1 - totals)[used],
        numbers=tuple(used.tolist()),
    )


def mean_time(service: Service) -> float:
    """Return the mean time of one service."""
    if isinstance(service, Erlang | Geometric):
        return service.mean
    if isinstance(service, Hyperexponential | Stages):
        return stage_network(service).mean
    return service


def is_exponential(service: Service) -> bool:
    """Say whether the service ends at one rate in every stage, however it was written."""
    if not isinstance(service, Record):
        return True
    if isinstance(service, Geometric):
        return False
    network = stage_network(service)
    rates = network.exit / network.means
    return bool(np.ptp(rates) <= 1e-13 * rates.max())


def with_mean(service: Service, mean: float) -> Service:
    """Return a service of the same shape with another mean. A mean of 0 is a short circuit."""
    if isinstance(service, Geometric) or (isinstance(service, Erlang) and mean):
        return service.replace(mean=mean)
    if isinstance(service, Hyperexponential | Stages) and mean:
        scale = mean / mean_time(service)
        return service.replace(means=[stage * scale for stage in service.means])
    return float(mean)
