"""Fewer points for a long curve, which looks the same and is quicker to send and draw."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

MOST_POINTS = 400


def thin(x: ArrayLike, y: ArrayLike, most: int = MOST_POINTS) -> tuple[list[float], list[float]]:
    """Return at most `most` points: both ends, and the lowest and highest of each stretch."""
    xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if len(xs) > most:
        edges = np.linspace(0, len(xs), most // 2).astype(int)
        kept = {0, len(xs) - 1}
        for start, stop in pairwise(edges):
            kept.update((start + ys[start:stop].argmin(), start + ys[start:stop].argmax()))
        xs, ys = xs[sorted(kept)], ys[sorted(kept)]
    return xs.tolist(), ys.tolist()
