"""Several closed classes: algorithms over the lattice of population vectors."""

from qn.numerics.lattice.convolution import (
    MAX_POINTS,
    Population,
    curves,
    in_total,
    joint,
    log_constants,
    log_weight,
    marginal,
    means,
    pass_seconds,
    throughputs,
)

__all__ = [
    "MAX_POINTS",
    "Population",
    "curves",
    "in_total",
    "joint",
    "log_constants",
    "log_weight",
    "marginal",
    "means",
    "pass_seconds",
    "throughputs",
]
