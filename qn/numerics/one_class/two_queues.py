"""A closed loop of one station and a composite queue, for many variants of the station at once."""

import numpy as np

from qn.numerics.arrays import FloatArray


def station_marginals(
    demands: FloatArray, speeds: FloatArray, composite_rates: FloatArray
) -> FloatArray:
    """Return P(k of the N jobs are at the station), indexed [variant, k].

    The loop is a birth-and-death chain (Chandy, Herzog and Woo 1975):

        P(k) / P(k - 1) = demand * T(N - k + 1) / speed(k)

    `speeds` holds speed(1..N), in one row or in one row a variant, and `composite_rates` holds
    T(1..N). The ratios are summed as logarithms, so no variant overflows.
    """
    steps = np.zeros((len(demands), len(composite_rates) + 1))
    with np.errstate(divide="ignore"):  # a demand of 0 leaves the station empty
        steps[:, 1:] = np.log(demands)[:, None] + np.log(composite_rates[::-1] / speeds)
    weights = np.cumsum(steps, axis=1, out=steps)
    weights -= weights.max(axis=1, keepdims=True)
    # exp is slow where it underflows, and those terms are 0 anyway.
    chances = np.exp(weights, out=np.zeros_like(weights), where=weights > -700)
    chances /= chances.sum(axis=1, keepdims=True)
    return chances
