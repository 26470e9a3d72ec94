"""The distributions that a Markov chain can follow: exponential stages, or slots."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, Strict, model_validator

from qn.errors import ModelError
from qn.model.distributions.base import Distribution, StageNetwork
from qn.model.fields import LARGEST, MAX_STAGES, ROUNDING, TYPING, Positive, Probability, StageCount
from qn.numerics.arrays import FloatArray
from qn.numerics.graphs import reachable

StageMeans = Annotated[tuple[Positive, ...], Field(min_length=1, max_length=MAX_STAGES)]


class Erlang(Distribution):
    """Equal stages in a row: less variable than exponential."""

    distribution: Literal["erlang"]
    stages: StageCount
    mean: Positive

    @property
    def label(self) -> str:
        return f"Erlang, {self.stages} stages"

    @cached_property
    def stage_network(self) -> StageNetwork:
        size = self.stages
        return StageNetwork.of([self.mean / size] * size, np.eye(size)[0], np.eye(size, k=1))


class Hyperexponential(Distribution):
    """One of several exponential stages, chosen at random: more variable than exponential."""

    distribution: Literal["hyperexponential"]
    probabilities: tuple[Probability, ...]
    means: StageMeans

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_choice("probabilities", self.probabilities, len(self.means))
        return self

    @cached_property
    def stage_network(self) -> StageNetwork:
        return StageNetwork.of(self.means, self.probabilities, np.zeros((len(self.means),) * 2))

    @property
    def mean(self) -> float:
        return self.stage_network.mean

    @property
    def first_chances(self) -> tuple[float, ...]:
        return self.probabilities

    def with_mean(self, mean: float) -> Self:
        return self.replace(means=[stage * (mean / self.mean) for stage in self.means])


class Stages(Distribution):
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
        network = self.stage_network
        can_end = reachable(network.next.T > 0, np.flatnonzero(network.exit))
        if not can_end.all():
            raise ModelError(
                f"a service that reaches stage {network.numbers[can_end.argmin()] + 1} never "
                "ends. Let a row of 'next' on its way sum to less than 1."
            )
        return self

    @cached_property
    def stage_network(self) -> StageNetwork:
        return StageNetwork.of(self.means, self.entry, self.next)

    @property
    def mean(self) -> float:
        return self.stage_network.mean

    @property
    def first_chances(self) -> tuple[float, ...]:
        return self.entry

    def with_mean(self, mean: float) -> Self:
        return self.replace(means=[stage * (mean / self.mean) for stage in self.means])


class Geometric(Distribution):
    """A whole number of slots, with the same chance to end in each."""

    distribution: Literal["geometric"]
    mean: Annotated[float, Strict(), Field(ge=1, le=LARGEST)]

    @property
    def label(self) -> str:
        return self.distribution

    @property
    def squared_variation(self) -> float:
        return 1 - 1 / self.mean

    def tail(self, times: FloatArray) -> FloatArray:
        return np.asarray((1 - 1 / self.mean) ** np.floor(np.maximum(times, 0)))


def _check_choice(key: str, chances: Sequence[float], stages: int) -> None:
    if len(chances) != stages:
        raise ModelError(f"'{key}' has {len(chances)} values for {stages} means. Give one each.")
    if abs((total := math.fsum(chances)) - 1) > TYPING:
        raise ModelError(f"'{key}' sums to {total:.10g}. Make it sum to 1.")
