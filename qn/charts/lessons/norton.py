"""Norton's steps drawn twice, part for part: as a circuit, and as a network of queues."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import plotly.graph_objects as go

from qn.charts.lessons.marks import drawing, line
from qn.charts.theme import MUTED, label, translucent

Stage = Literal["whole", "shorted", "measured", "replaced"]
Point = tuple[float, float]

_LOAD_X = 9.0
_TOP, _BOTTOM = 4.0, 0.0


class _Sketch:
    """Strokes and words on a sheet about 10 wide and 4 tall, with circles kept round."""

    def __init__(self) -> None:
        self._traces: list[go.Scatter] = []

    def stroke(
        self, points: Sequence[Point], colour: str = MUTED, width: float = 2, **more: Any
    ) -> None:
        x, y = zip(*points, strict=True)
        self._traces.append(line(x, y, colour, width, **more))

    def circle(self, x: float, y: float, radius: float, colour: str) -> None:
        turn = np.linspace(0, 2 * np.pi, 41)
        points = list(zip(x + radius * np.cos(turn), y + radius * np.sin(turn), strict=True))
        self.stroke(points, colour, fill="toself", fillcolor=translucent(colour, 0.2))

    def arrow(self, x: float, y: float, up: float, colour: str = MUTED) -> None:
        """Draw an arrowhead that points up by this much, or down if it is negative."""
        left, tip, right = (x - 0.16, y - up / 2), (x, y + up / 2), (x + 0.16, y - up / 2)
        self.stroke([left, tip, right, left], colour, 1, fill="toself", fillcolor=colour)

    def words(self, x: float, y: float, text: str, side: str = "middle center") -> None:
        style = {"textposition": side, "textfont_size": 14, "cliponaxis": False}
        self._traces.append(go.Scatter(x=[x], y=[y], mode="text", text=[text], **style))

    def figure(self) -> go.Figure:
        """Return the sheet, with the two terminals at which the load is joined."""
        for y in (_TOP, _BOTTOM):
            self.circle(7, y, 0.09, MUTED)
        drawn = drawing(self._traces, [-0.4, 11.4], [-1, 4.7])
        return drawn.update_layout(yaxis_scaleanchor="x", showlegend=False, hovermode=False)


def circuit_figure(stage: Stage, colour: str) -> go.Figure:
    sketch = _Sketch()
    if stage == "replaced":
        sketch.stroke([(2, 2.6), (2, _TOP), (7, _TOP)])
        sketch.stroke([(2, 1.4), (2, _BOTTOM), (7, _BOTTOM)])
        sketch.circle(2, 2, 0.6, MUTED)
        sketch.stroke([(2, 1.6), (2, 2.2)])
        sketch.arrow(2, 2.25, 0.35)
        sketch.words(1.3, 2, "<i>I</i>", "middle left")
        sketch.stroke(_resistor((5, _TOP), (5, _BOTTOM)))
    else:
        sketch.stroke([(1, 2.15), *_resistor((1, _TOP), (4, _TOP))])
        sketch.stroke(_resistor((4, _TOP), (7, _TOP)))
        sketch.stroke([(1, 1.85), (1, _BOTTOM), (7, _BOTTOM)])
        sketch.stroke([(0.4, 2.15), (1.6, 2.15)])
        sketch.stroke([(0.7, 1.85), (1.3, 1.85)], width=4)
        sketch.stroke(_resistor((4, _TOP), (4, _BOTTOM)))
    if stage in ("whole", "replaced"):
        load = _resistor((_LOAD_X, _TOP), (_LOAD_X, _BOTTOM))
        sketch.stroke([(7, _TOP), *load, (7, _BOTTOM)], colour)
        sketch.words(_LOAD_X + 0.5, 2, "Load", "middle right")
    else:
        _short(sketch, colour, "<i>I</i>" if stage == "measured" else "Short")
    return sketch.figure()


def queues_figure(stage: Stage, station: str, others: Sequence[str], colour: str) -> go.Figure:
    """Draw the other stations as a box, since the theorem doesn't care how they are joined."""
    sketch = _Sketch()
    if stage == "replaced":
        sketch.stroke([(7, _BOTTOM), (3.5, _BOTTOM), (3.5, 0.9)])
        sketch.stroke([(3.5, 3.1), (3.5, _TOP), (7, _TOP)])
        _queue(sketch, 3.5, 1, MUTED)
        sketch.words(2.8, 2, "<i>T</i>(<i>n</i>)", "middle left")
        sketch.words(3.5, -0.7, "Composite queue")
    else:
        box = [(0.2, -0.3), (6, -0.3), (6, 4.3), (0.2, 4.3), (0.2, -0.3)]
        sketch.stroke(box, width=1, fill="toself", fillcolor=translucent(MUTED, 0.06))
        for y in (_TOP, _BOTTOM):
            sketch.stroke([(6, y), (7, y)])
        for index, name in enumerate(others):
            x = 0.2 + 5.8 * (index + 0.5) / len(others)
            _queue(sketch, x, 1, MUTED)
            sketch.words(x, 3.6 if index % 2 and len(others) > 3 else 0.4, label(name, 10))
    if stage in ("whole", "replaced"):
        sketch.stroke([(7, _TOP), (_LOAD_X, _TOP), (_LOAD_X, 3.1)], colour)
        sketch.stroke([(_LOAD_X, 0.9), (_LOAD_X, _BOTTOM), (7, _BOTTOM)], colour)
        sketch.arrow(_LOAD_X, 3.5, -0.35, colour)
        _queue(sketch, _LOAD_X, -1, colour)
        sketch.words(_LOAD_X + 0.6, 2, label(station, 10), "middle right")
    else:
        _short(sketch, colour, "<i>T</i>(<i>n</i>)" if stage == "measured" else "Short")
    return sketch.figure()


def _resistor(start: Point, end: Point) -> list[Point]:
    first, along = np.array(start), np.subtract(end, start)
    across = 0.28 * along[::-1] / np.hypot(*along)
    turns = zip(np.linspace(0.28, 0.72, 8), (0, 1, -1, 1, -1, 1, -1, 0), strict=True)
    return [start, *(tuple(first + share * along + side * across) for share, side in turns), end]


def _queue(sketch: _Sketch, x: float, up: int, colour: str) -> None:
    """Draw places in a line and then a server, in the direction of travel."""
    back, front = 2 - 1.1 * up, 2 + 0.2 * up
    sketch.stroke([(x - 0.4, back), (x - 0.4, front), (x + 0.4, front), (x + 0.4, back)], colour)
    for place in (1, 2, 3):
        y = front - 0.3 * place * up
        sketch.stroke([(x - 0.4, y), (x + 0.4, y)], colour, 1.5)
    sketch.circle(x, 2 + 0.65 * up, 0.45, colour)


def _short(sketch: _Sketch, colour: str, text: str) -> None:
    sketch.stroke([(7, _TOP), (_LOAD_X, _TOP), (_LOAD_X, _BOTTOM), (7, _BOTTOM)], colour, 4)
    sketch.arrow(_LOAD_X, 2, -0.45, colour)
    sketch.words(_LOAD_X + 0.5, 2, text, "middle right")
