"""Distributions on 0, 1, 2, ..., kept only where they are not negligible, and their convolution."""

import math
from dataclasses import dataclass, replace

import numpy as np

from qn.numerics.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Window:
    """The values at start, start + 1, ... of a sequence that is 0 elsewhere."""

    start: int
    values: FloatArray

    @property
    def end(self) -> int:
        return self.start + len(self.values)

    def between(self, start: int, end: int) -> FloatArray:
        """Return the values at start, ..., end - 1."""
        values = np.zeros(end - start)
        low, high = max(start, self.start), min(end, self.end)
        if low < high:
            values[low - start : high - start] = self.values[low - self.start : high - self.start]
        return values

    def plus(self, other: "Window") -> "Window":
        if not len(self.values) or not len(other.values):
            return self if len(self.values) else other
        start, end = min(self.start, other.start), max(self.end, other.end)
        values = self.between(start, end)
        values[other.start - start : other.end - start] += other.values
        return Window(start, values)

    def trimmed(self, cut: float, last: int) -> "Window":
        """Drop what lies beyond `last`, and the values under `cut` at both ends."""
        values = self.values[: max(last + 1 - self.start, 0)]
        if len(values) and values[0] >= cut and values[-1] >= cut:
            return Window(self.start, values)
        kept = values >= cut
        if not len(kept) or not kept[first := int(kept.argmax())]:
            return NOTHING
        return Window(self.start + first, values[first : len(values) - kept[::-1].argmax()])


NOTHING = Window(0, np.zeros(0))
EMPTY_NETWORK = Window(0, np.ones(1))


@dataclass(frozen=True, eq=False)
class Weights:
    """One station's weights: a `head`, then `first` at `head.end`, falling by `ratio` a job."""

    head: Window
    first: float = 0.0
    ratio: float = 0.0

    def tail_length(self, cut: float) -> int:
        if self.first <= cut or not self.ratio:
            return int(self.first > 0)
        return math.ceil(math.log(cut / self.first) / math.log(self.ratio)) + 1

    def trimmed(self, cut: float) -> "Weights":
        """Drop the ends that are under `cut`, the tail too if all of it is."""
        if self.first >= cut:
            start = int(np.append(self.head.values >= cut, True).argmax())
            return replace(self, head=Window(self.head.start + start, self.head.values[start:]))
        return Weights(self.head.trimmed(cut, self.head.end))

    def explicit(self, cut: float, last: int) -> Window:
        """Return the weights up to `last`, with the tail written out."""
        length = min(self.tail_length(cut) + 1, last + 1 - self.head.end)
        tail = self.first * self.ratio ** np.arange(length)
        return Window(self.head.start, np.concatenate([self.head.values, tail])).trimmed(0, last)


def product(a: Window, b: Window, first: int, last: int) -> Window:
    """Return the convolution of two sequences, from `first` to `last`."""
    if len(a.values) < len(b.values):
        a, b = b, a
    lowest = a.start + b.start
    start, end = max(first, lowest), min(last + 1, a.end + b.end - 1)
    if start >= end or not len(b.values):
        return NOTHING
    if end - start < len(a.values):
        needed = a.between(start + 1 - b.end, end - b.start)
        return Window(start, np.convolve(needed, b.values, "valid"))
    return Window(start, np.convolve(a.values, b.values)[start - lowest : end - lowest])


def add_fixed_rate_station(values: FloatArray, ratio: float, reach: int) -> None:
    """Turn G(m - 1, .) into G(m, .) in place, for a station whose rate ignores its queue.

    G(m, n) = G(m - 1, n) + ratio * G(m, n - 1)   (Buzen 1973; Reiser and Kobayashi, equation 10)

    The loop over n would be slow in Python. But 1 / (1 - r z) = (1 + r z)(1 + r^2 z^2)(1 + r^4
    z^4)..., so a few passes over the whole array cover queues of up to `reach` jobs.
    """
    shift = 1
    while shift < min(reach, len(values)):
        values[shift:] += ratio**shift * values[:-shift]
        shift *= 2


def convolve(constants: Window, weights: Weights, cut: float, last: int) -> Window:
    """Add a station to the constants (Reiser and Kobayashi, equation 5), up to `last` jobs."""
    total, start = NOTHING, constants.start + weights.head.end
    if not len(constants.values):
        return total
    if weights.first and start <= last:
        reach = weights.tail_length(cut)
        values = np.zeros(min(len(constants.values) + reach - 1, last + 1 - start))
        values[: len(constants.values)] = constants.values[: len(values)] * weights.first
        add_fixed_rate_station(values, weights.ratio, reach)
        total = Window(start, values)
    if len(head := weights.head.values[: max(last + 1 - constants.start - weights.head.start, 0)]):
        values = np.convolve(constants.values, head)
        total = total.plus(Window(constants.start + weights.head.start, values))
    return total.trimmed(cut, last)


def convolve_counted(constants: Window, weights: Weights, cut: float, last: int) -> Window:
    """Like `convolve`, with each weight times its number of jobs: the top of a mean queue."""
    head, first, ratio = weights.head, weights.first, weights.ratio
    counted = Window(head.start, head.values * np.arange(head.start, head.end))
    level = convolve(constants, Weights(counted, first * head.end, ratio), cut, last)
    # The sum of j r^j z^j is r z / (1 - r z)^2: the fixed-rate step, taken twice.
    once = convolve(
        constants, Weights(Window(head.end + 1, NOTHING.values), first, ratio), cut, last
    )
    return level.plus(convolve(once, Weights(NOTHING, ratio, ratio), cut, last))


def from_peak(steps: FloatArray) -> tuple[FloatArray, float]:
    """Return w(0), w(1), ... from log w(k + 1) / w(k), scaled to a peak of 1, and log(peak / w(0)).

    Summing outward from the peak keeps the rounding small where the weight is.
    """
    logs = np.zeros(len(steps) + 1)
    np.add.accumulate(steps, out=logs[1:])
    if not (peak := int(logs.argmax())):
        return np.exp(logs), 0.0
    logs[peak] = 0
    np.add.accumulate(steps[peak:], out=logs[peak + 1 :])
    np.add.accumulate(-steps[peak - 1 :: -1], out=logs[peak - 1 :: -1])
    return np.exp(logs), float(steps[:peak].sum())


def poisson(mean: float, cut: float) -> Window:
    """Return the Poisson probabilities that are not far below `cut`."""
    if not mean:
        return EMPTY_NETWORK
    depth = -math.log(cut)
    spread = math.sqrt(2 * depth * mean)
    start, end = max(int(mean - spread) - 1, 0), int(mean + spread + depth) + 2
    values, _ = from_peak(np.log(mean / np.arange(start + 1, end)))
    return Window(start, values / values.sum())


def table_weights(load: float, speeds: FloatArray, has_tail: bool) -> tuple[Weights, float]:
    """Return load^k / (s(1) ... s(k)) scaled to probabilities, and the log of their sum."""
    values, log_peak = from_peak(np.log(load / speeds))
    ratio = load / float(speeds[-1]) if has_tail else 0.0
    total = float(values[:-1].sum() + values[-1] / (1 - ratio))
    weights = Weights(Window(0, values[:-1] / total), float(values[-1]) / total, ratio)
    return weights, log_peak + math.log(total)
