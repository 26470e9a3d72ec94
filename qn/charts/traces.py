"""The two kinds of trace that most plots are made of."""

import numpy as np
from numpy.typing import ArrayLike

from qn.charts.theme import Trace, translucent
from qn.charts.thinning import thin
from qn.numerics.arrays import FloatArray

_MOST_DOTS = 30


def line_trace(x: ArrayLike, y: ArrayLike, colour: str, hover: str) -> Trace:
    """Return a curve, with a dot at each point if they are few."""
    xs, ys = thin(x, y)
    mode = "lines+markers" if len(xs) <= _MOST_DOTS else "lines"
    look = {"mode": mode, "line": {"color": colour, "width": 2.5}, "marker": {"size": 6}}
    return {"x": xs, "y": ys, "hovertemplate": hover, **look}


def counts_trace(chances: FloatArray, colour: str, as_bars: bool, first: int = 0) -> Trace:
    """Return the chances of `first` jobs and more, as bars or as an area."""
    x, y = thin(first + np.arange(len(chances)), chances)
    trace = {"x": x, "y": y, "hovertemplate": "P(%{x} jobs) = %{y:.3g}"}
    if as_bars:
        return trace | {"type": "bar", "marker": {"color": colour}}
    fill = {"fill": "tozeroy", "fillcolor": translucent(colour, 0.25)}
    return trace | fill | {"mode": "lines", "line": {"color": colour}}
