"""Many fixed-rate stations at once, in a few array steps rather than a few for each station."""

import math

import numpy as np

from qn.numerics.arrays import FloatArray
from qn.numerics.one_class.windows import EMPTY_NETWORK, NOTHING, Weights, Window, convolve, product

_UNSCALED = 200
"""A station at most doubles the total, so this many can be added between two rescalings."""


def quicker_together(queues: int, width: float, room: float) -> bool:
    """Say whether one product of these two lengths beats adding the queues one at a time."""
    return width < queues * max(40, 1e5 / max(room, 1))


def add_queues(constants: Window, ratios: FloatArray, cut: float, last: int) -> Window:
    """Add a fixed-rate station to the constants for each ratio that is not 0."""
    ratios, room = ratios[ratios > 0], last - constants.start
    if len(constants.values) and quicker_together(len(ratios), len(constants.values), room):
        return product(constants, _together(ratios, cut, room), 0, last).trimmed(cut, last)
    # Light stations first: their short tails keep the window narrow for longer.
    for ratio in sorted(ratios.tolist()):
        constants = convolve(constants, Weights(NOTHING, 1 - ratio, ratio), cut, last)
    return constants


def _together(ratios: FloatArray, cut: float, last: int) -> Window:
    """Return the distribution, up to `last`, of the sum of geometric queues with these ratios.

    The binary digits of a geometric count are independent: digit j is 1 with odds r^(2^j). So the
    sum is built from the highest digit down, by doubling it and adding the ones at the next digit.
    """
    powers = ratios ** (2.0 ** np.arange(last.bit_length() + 1))[:, None]
    higher_digits_are_zero = float(np.prod(1 - powers[-1]))
    odds = powers[:-1][powers[:-1].max(axis=1) >= cut]
    odds[odds < cut] = 0
    ones = _ones(odds.T.copy()).T

    total = Window(0, EMPTY_NETWORK.values * higher_digits_are_zero).trimmed(cut, last)
    for digit in reversed(range(len(ones))):
        added = Window(0, ones[digit]).trimmed(cut, last >> digit)
        if not len(total.values) or not len(added.values):
            return NOTHING
        doubled = np.zeros(2 * len(total.values) - 1)
        doubled[::2] = total.values
        total = Window(2 * total.start + added.start, np.convolve(doubled, added.values))
        total = total.trimmed(cut, last >> digit)
    return total


def _ones(odds: FloatArray) -> FloatArray:
    """Return P(k stations have a 1), indexed [k, digit], from odds indexed [station, digit]."""
    chances = np.zeros((len(odds) + 1, odds.shape[1]))
    chances[0] = 1
    for first in range(0, len(odds), _UNSCALED):
        for station, own in enumerate(odds[first : first + _UNSCALED], start=first + 1):
            chances[1 : station + 1] += chances[:station] * own
        chances /= chances.sum(axis=0)
    return chances


def power_sums(ratios: FloatArray, values: FloatArray) -> FloatArray:
    """Return the sum of r^k values[k] for each ratio r, as one product of matrices."""
    width = math.isqrt(len(values)) + 1
    blocks = np.zeros(width * width)
    blocks[: len(values)] = values
    logs = np.log(np.maximum(ratios, 1e-300))[:, None] * np.arange(width)
    # Powers this small add nothing, and smaller ones would be slow subnormal numbers.
    within, across = (np.exp(np.maximum(logs * step, -345)) for step in (1, width))
    sums: FloatArray = ((within @ blocks.reshape(width, width).T) * across).sum(axis=1)
    return sums
