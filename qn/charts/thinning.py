"""Fewer points for a long curve, which looks the same and is quicker to send and draw."""

import numpy as np
from numpy.typing import ArrayLike

MOST_POINTS = 300


def thin(x: ArrayLike, y: ArrayLike, most: int = MOST_POINTS) -> tuple[list[float], list[float]]:
    """Return at most `most` points: both ends, and the lowest and highest of each stretch."""
    xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if len(xs) > most:
        width = -(-len(xs) // (most // 2 - 1))
        extremes = np.arange(0, len(ys), width)
        is_rising = (np.diff(ys) >= -1e-12 * np.abs(ys[1:])).all()
        if not is_rising:  # where it is, a stretch ends about where the next one starts
            stretches = np.pad(ys, (0, -len(ys) % width), "edge").reshape(-1, width)
            extremes = extremes + np.array([stretches.argmin(1), stretches.argmax(1)])
        kept = np.unique(np.append(extremes, [0, len(ys) - 1]))
        xs, ys = xs[kept], ys[kept]
    return xs.tolist(), ys.tolist()
