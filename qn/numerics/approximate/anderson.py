"""Anderson's acceleration of a fixed-point iteration, on logarithms to keep values positive."""

import numpy as np

from qn.numerics.arrays import FloatArray


class Mixer:
    """Remembers the last steps of an iteration."""

    def __init__(self, memory: int = 20) -> None:
        self._memory, self._steps = memory, 0
        self._last: tuple[FloatArray, FloatArray] | None = None

    def extrapolate(self, before: FloatArray, after: FloatArray, weights: FloatArray) -> FloatArray:
        """Combine this step and the recent ones in the way that would have changed the least."""
        change, last = np.log(after / before), self._last
        self._last = change, after
        if last is None:
            self._scale = np.sqrt(weights)
            self._changes, self._results = np.zeros((2, self._memory, len(after)))
            self._products = np.zeros((self._memory, self._memory))
            return after
        slot, kept = self._steps % self._memory, min(self._steps + 1, self._memory)
        self._steps += 1
        difference = (change - last[0]) * self._scale
        size = np.linalg.norm(difference) or 1.0
        self._changes[slot], self._results[slot] = difference / size, np.log(after / last[1]) / size
        self._products[slot] = self._products[:, slot] = self._changes @ self._changes[slot]
        overlap = self._changes[:kept] @ (change * self._scale)
        shares = np.linalg.lstsq(self._products[:kept, :kept], overlap, rcond=1e-13)[0]
        mixed: FloatArray = after * np.exp(np.clip(-shares @ self._results[:kept], -1, 1))
        return mixed
