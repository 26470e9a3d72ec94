"""The distributions that are given by a formula or by measurements, not by stages."""

import math
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, Strict, model_validator

from qn.errors import ModelError
from qn.model.distributions.base import Distribution, Exponential, StageNetwork
from qn.model.distributions.staged import Erlang
from qn.model.fields import LARGEST, MAX_SAMPLES, MAX_STAGES, Amount, Positive
from qn.numerics.arrays import FloatArray

LEAST_CV = 0.001
"""A time that varies less is as good as fixed."""

Variation = Annotated[float, Strict(), Field(ge=LEAST_CV, le=1_000)]
"""A standard deviation over a mean."""


class Deterministic(Distribution):
    """Always the same time."""

    distribution: Literal["deterministic"]
    mean: Amount

    @property
    def label(self) -> str:
        return "fixed"

    @property
    def squared_variation(self) -> float:
        return 0.0

    def tail(self, times: FloatArray) -> FloatArray:
        return (times < self.mean).astype(float)


class Uniform(Distribution):
    """Any time between two, each as likely as the others."""

    distribution: Literal["uniform"]
    low: Amount
    high: Positive

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.low > self.high:
            raise ModelError(
                f"'low' is {self.low:g}, above its 'high' of {self.high:g}. Swap them."
            )
        return self

    @property
    def mean(self) -> float:
        return (self.low + self.high) / 2

    @property
    def squared_variation(self) -> float:
        return ((self.high - self.low) / self.mean) ** 2 / 12

    def with_mean(self, mean: float) -> Self:
        return self.replace(low=self.low * (mean / self.mean), high=self.high * (mean / self.mean))

    def tail(self, times: FloatArray) -> FloatArray:
        if self.low == self.high:
            return (times < self.high).astype(float)
        return np.clip((self.high - times) / (self.high - self.low), 0, 1)


class Gamma(Distribution):
    """Like Erlang, with any spread."""

    distribution: Literal["gamma"]
    mean: Positive
    cv: Variation

    @property
    def squared_variation(self) -> float:
        return self.cv**2

    @cached_property
    def stage_network(self) -> StageNetwork | None:
        stages = round(self.cv**-2)
        if stages > MAX_STAGES or abs(stages * self.cv**2 - 1) > 1e-13:
            return None
        return Erlang(distribution="erlang", stages=stages, mean=self.mean).stage_network

    def tail(self, times: FloatArray) -> FloatArray:
        from scipy.special import gammaincc  # slow to import

        return np.asarray(gammaincc(self.cv**-2, np.maximum(times, 0) / self.mean / self.cv**2))


class Lognormal(Distribution):
    """A time whose logarithm is normal, as measured service times often are."""

    distribution: Literal["lognormal"]
    mean: Positive
    cv: Variation

    @property
    def squared_variation(self) -> float:
        return self.cv**2

    @property
    def sigma(self) -> float:
        """The standard deviation of the logarithm."""
        return math.sqrt(math.log1p(self.cv**2))

    @property
    def median(self) -> float:
        return self.mean / math.sqrt(1 + self.cv**2)

    def tail(self, times: FloatArray) -> FloatArray:
        from scipy.special import ndtr  # slow to import

        with np.errstate(divide="ignore"):
            return np.asarray(ndtr(-np.log(np.maximum(times, 0) / self.median) / self.sigma))


class Weibull(Distribution):
    """P(time > t) = exp(-(t / scale) ** shape)."""

    distribution: Literal["weibull"]
    mean: Positive
    cv: Variation

    @property
    def squared_variation(self) -> float:
        return self.cv**2

    @cached_property
    def shape(self) -> float:
        """Solve Gamma(1 + 2/k) / Gamma(1 + 1/k)^2 = 1 + cv^2, whose left side falls with k."""
        low, high = 0.01, 1e4
        while low < (k := math.sqrt(low * high)) < high:
            too_wide = math.lgamma(1 + 2 / k) - 2 * math.lgamma(1 + 1 / k) > math.log1p(self.cv**2)
            low, high = (k, high) if too_wide else (low, k)
        return k

    @property
    def scale(self) -> float:
        return self.mean / math.gamma(1 + 1 / self.shape)

    @property
    def stage_network(self) -> StageNetwork | None:
        return Exponential(mean=self.mean).stage_network if self.cv == 1 else None

    def tail(self, times: FloatArray) -> FloatArray:
        with np.errstate(over="ignore"):
            return np.exp(-((np.maximum(times, 0) / self.scale) ** self.shape))


class Pareto(Distribution):
    """A heavy tail: P(time > t) = (least / t) ** shape. Up to shape 2 its variance is infinite."""

    distribution: Literal["pareto"]
    mean: Positive
    shape: Annotated[float, Strict(), Field(gt=1, le=LARGEST)]

    @property
    def label(self) -> str:
        return f"Pareto, shape {self.shape:g}"

    @property
    def least(self) -> float:
        return self.mean * (self.shape - 1) / self.shape

    @property
    def squared_variation(self) -> float:
        return 1 / (self.shape * (self.shape - 2)) if self.shape > 2 else math.inf

    def tail(self, times: FloatArray) -> FloatArray:
        return np.asarray((self.least / np.maximum(times, self.least)) ** self.shape)


class Samples(Distribution):
    """Measured times, each as likely as the others."""

    distribution: Literal["samples"]
    values: Annotated[
        tuple[Amount, ...], Field(min_length=1, max_length=MAX_SAMPLES, fail_fast=True)
    ]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not any(self.values):
            raise ModelError("every one of its 'values' is 0. Write a plain 0, or add a time.")
        return self

    @property
    def label(self) -> str:
        return f"{len(self.values):,} measurement{'s' * (len(self.values) > 1)}"

    @cached_property
    def ordered(self) -> FloatArray:
        return np.sort(self.values)

    @cached_property
    def mean(self) -> float:
        return math.fsum(self.values) / len(self.values)

    @cached_property
    def squared_variation(self) -> float:
        return float((self.ordered / self.mean).var())

    def with_mean(self, mean: float) -> Self:
        return self.replace(values=(np.array(self.values) * (mean / self.mean)).tolist())

    def tail(self, times: FloatArray) -> FloatArray:
        longer = len(self.values) - np.searchsorted(self.ordered, times, side="right")
        return np.asarray(longer / len(self.values))
