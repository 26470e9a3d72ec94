"""A distribution from what people know of a time: its spread, or two of its percentiles."""

import math
from collections.abc import Mapping
from statistics import NormalDist

from qn.editing.draft import tidy
from qn.editing.stages import LEAST_VARIATION, shape_with_variation
from qn.errors import ModelError
from qn.model.distributions import KINDS, Distribution, Erlang, Hyperexponential, Stages
from qn.model.distributions.general import LEAST_CV

STAGES = "stages"
FAMILIES: Mapping[str, float] = {
    STAGES: 100,
    "gamma": 1_000,
    "lognormal": 1_000,
    "weibull": 1_000,
    "uniform": 3**-0.5,
    "pareto": 1_000,
}
"""The distributions that a mean and a spread settle, each with its largest spread."""


def fixed(mean: float = 1.0) -> Distribution:
    return _made("deterministic", mean=mean)


def family_of(time: Distribution) -> str:
    is_staged = isinstance(time, Erlang | Hyperexponential | Stages)
    return STAGES if is_staged else time.distribution


def with_spread(family: str, spread: float) -> Distribution | None:
    """Return a time of mean 1 with this coefficient of variation, or None for exponential."""
    family = family if family in FAMILIES else STAGES
    if spread == 0:
        return fixed()
    if not LEAST_CV <= spread <= FAMILIES[family]:
        raise ModelError(
            f"The coefficient of variation is {spread:g}. With the shape '{family}', use "
            f"{LEAST_CV:g} to {FAMILIES[family]:.4g}, or 0 for a fixed time."
        )
    if family == STAGES and spread >= LEAST_VARIATION:
        return shape_with_variation(spread)
    if family == "uniform":
        half = min(spread * math.sqrt(3), 1.0)
        return _made(family, low=1 - half, high=1 + half)
    if family == "pareto":
        return _made(family, mean=1.0, shape=1 + math.sqrt(1 + spread**-2))
    return _made("gamma" if family == STAGES else family, mean=1.0, cv=spread)


def with_percentiles(median: float, ninety_ninth: float) -> Distribution:
    """Return the lognormal time that has this median and this 99th percentile."""
    if not 0 < median <= ninety_ninth <= 5_000 * median:
        raise ModelError(
            f"The median is {median:g} and the 99th percentile {ninety_ninth:g}. Use a median "
            "above 0, and a 99th percentile from 1 to 5,000 times as long."
        )
    sigma = math.log(ninety_ninth / median) / NormalDist().inv_cdf(0.99)
    if (spread := math.sqrt(math.expm1(sigma**2))) < LEAST_CV:
        return fixed(median)
    return _made("lognormal", mean=tidy(median * math.exp(sigma**2 / 2)), cv=tidy(spread))


def _made(kind: str, **keys: float) -> Distribution:
    return KINDS[kind].checked({"distribution": kind, **keys})
