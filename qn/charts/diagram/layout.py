"""Where a graph's nodes, names and routes go. All is measured in pixels of the smallest chart."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations

import numpy as np

from qn.charts.diagram.graph import MOST_SIDE_BY_SIDE, OUTSIDE, Graph
from qn.numerics.arrays import FloatArray

WIDTH, HEIGHT = 330.0, 205.0
"""The plot on a phone, or on a low screen. What is clear at this size is clear at any larger."""

# Widths are in columns of stations. Beyond the roomy width, names go above and below in turn.
_ROOMY_WIDTH, _MOST_WIDTH, _JUNCTION_WIDTH, _TALL_WIDTH = 4.5, 8.5, 0.45, 1.8
_TALL = 4
"""A column of so many stations has little room between them."""
_NAMES_BESIDE = 118.0
_STUB = 22.0
_ALONG = np.linspace(0, 1, 25)[:, None]
_BOWS = (0.0, 0.14, -0.14, 0.3, -0.3, 0.5, -0.5, 0.75, -0.75)


@dataclass(frozen=True, eq=False)
class Layout:
    graph: Graph
    points: FloatArray
    """By node, as [x, y] from the bottom left."""
    sides: tuple[str, ...]
    """The side of each node that its name takes, in Plotly's words."""
    in_layers: bool = False

    @cached_property
    def radii(self) -> FloatArray:
        gaps = [math.dist(*pair) for pair in combinations(self.points[:64], 2)]
        gap, is_beside = min(gaps, default=99), "middle right" in self.sides
        room = 0.4 * gap if is_beside or gap < 20 else min(0.4 * gap, max(gap / 2 - 8, 4.5))
        radius = min(float(np.clip(35 / math.sqrt(self.graph.size), 2.5, 19)), room)
        return np.array([radius] * self.graph.stations + [7.0] * len(self.graph.junctions))

    @cached_property
    def routes(self) -> list[FloatArray]:
        return [self.route(source, target) for source, target in self.graph.links]

    def route(self, source: int, target: int) -> FloatArray:
        """Return points along a route: the straightest that is clear of other nodes and names."""
        if OUTSIDE in (source, target):
            return self._stub(max(source, target), -1 if source == OUTSIDE else 1)
        first, last = self.points[source], self.points[target]
        if source == target:
            turn, size = 2 * np.pi * _ALONG, 0.5 * self.radii[source] + 8
            rise = -size if self.sides[source].startswith("top") else size
            return np.asarray(
                first + np.hstack([0.75 * size * np.sin(turn), rise * (1 - np.cos(turn))])
            )
        here, there = (int((self.points[:, 0] == end[0]).sum()) for end in (first, last))
        is_brace = self.in_layers and min(here, there) == 1 and max(here, there) >= _TALL
        if is_brace and first[0] < last[0] and self.sides[target] != "middle right":
            # Like a brace, it runs level near the tall column, between that column's names.
            level = _ALONG**4 if here > there else 1 - (1 - _ALONG) ** 4
            return np.asarray(first + np.hstack([_ALONG, level]) * (last - first))
        left = np.array([first[1] - last[1], last[0] - first[0]])
        # Two routes between the same nodes each bow to their own left.
        bows = [bow for bow in _BOWS if bow > 0 or (target, source) not in self.graph.links]
        curves = [
            first + _ALONG * (last - first) + 2 * _ALONG * (1 - _ALONG) * bow * left for bow in bows
        ]
        costs = [
            self._in_the_way(curve, source, target) + abs(b)
            for curve, b in zip(curves, bows, strict=True)
        ]
        return np.asarray(curves[int(np.argmin(costs))])

    def _stub(self, node: int, way: int) -> FloatArray:
        """Return the way in from the left, or out to the right, aslant where something is there."""
        x, y = point = self.points[node]
        ahead = (way * (self.points[:, 0] - x) > 0) & (abs(self.points[:, 1] - y) < 2 * _STUB)
        is_clear = not ahead.any() and not (way > 0 and self.sides[node] == "middle right")
        rise = -1 if self.sides[node].startswith("top") else 1
        direction = np.array([way, 0.0] if is_clear else [0.6 * way, 0.8 * rise])
        reach = self.radii[node] + (_STUB if is_clear else 0.7 * _STUB)
        return np.asarray(point + (_ALONG if way > 0 else 1 - _ALONG) * reach * direction)

    def _in_the_way(self, curve: FloatArray, source: int, target: int) -> float:
        """Count the points of a curve that are on another node, on a name or out of sight."""
        stations = self.graph.stations
        near = np.linalg.norm(curve[:, None] - self.points, axis=2) < self.radii + 6
        near[:, [source, target]] = False
        offset = {"top center": (0, 1), "bottom center": (0, -1), "middle right": (3, 0)}
        away = np.array([offset[side] for side in self.sides[:stations]])
        names = self.points[:stations] + away * (self.radii[0] + 9)
        on_name = (abs(curve[:, None] - names) < (26, 8)).all(axis=2)
        hidden = (curve < 2) | (curve > (WIDTH - 2, HEIGHT - 2))
        return float(2 * near.sum() + 0.3 * on_name.sum() + 2 * hidden.sum())


@lru_cache(maxsize=64)
def layout_of(graph: Graph, in_layers: bool = True) -> Layout:
    """Place the nodes from left to right as jobs reach them, or on a grid if that is too wide."""
    order, layers = _order(graph)
    if in_layers and graph.links and (layout := _in_layers(graph, order, layers)):
        return layout
    across = (
        graph.size
        if graph.size <= 4
        else math.ceil(math.sqrt(graph.size * (1 if graph.size <= 16 else 1.5)))
    )
    rows, places = math.ceil(graph.size / across), np.arange(graph.size)
    y, x = np.divmod(places, across)
    if graph.links:
        x = np.where(y % 2, across - 1 - x, x)  # every other row runs back, like a plough
    cells = np.column_stack(
        [(x + 0.5) / across * (WIDTH - 20) + 10, HEIGHT - (y + 0.42) / rows * HEIGHT]
    )
    points = _shortened(graph, cells[np.argsort(order)], order[0])
    return Layout(graph, points, ("bottom center",) * graph.size)


def _order(graph: Graph) -> tuple[list[int], list[int]]:
    """Return the nodes as a job meets them, and each one's layer: the longest way to it."""
    onward = {
        node: [t for s, t in graph.links if s == node and t != OUTSIDE]
        for node in range(graph.size)
    }
    seen: set[int] = set()

    def after(node: int) -> list[int]:
        if node in seen:
            return []
        seen.add(node)
        later = [after(target) for target in onward[node]]
        return [node, *(each for nodes in reversed(later) for each in nodes)]

    order = [node for start in (*graph.starts, *range(graph.size)) for node in after(start)]
    layers = [0] * graph.size
    for position, node in enumerate(order):
        for target in set(onward[node]).intersection(order[position + 1 :]):
            layers[target] = max(layers[target], layers[node] + 1)
    return order, layers


def _in_layers(graph: Graph, order: list[int], layers: list[int]) -> Layout | None:
    """Return the nodes in a column for each layer, unless those are too many or too tall."""
    columns = [
        [n for n in range(graph.size) if layers[n] == layer] for layer in range(max(layers) + 1)
    ]
    named = [sum(node < graph.stations for node in column) for column in columns]
    beside = named[-1] > 2 and len(columns) > 1
    widths = np.array([1.0 if count else _JUNCTION_WIDTH for count in named])
    tall = [n for n, count in enumerate(named[: -1 if beside else None]) if count >= _TALL]
    widths[tall] = _TALL_WIDTH
    width = widths.sum() * (1.3 if beside else 1)
    if width > _MOST_WIDTH or max(map(len, columns)) > MOST_SIDE_BY_SIDE:
        return None
    heights = np.zeros(graph.size)
    for column in columns:
        before = {
            n: [s for s, t in graph.links if t == n and s != OUTSIDE and layers[s] < layers[n]]
            for n in column
        }
        wanted = {
            node: float(heights[sources].mean()) if sources else 0.0
            for node, sources in before.items()
        }
        column.sort(key=lambda node: -wanted[node])
        heights[column] = (
            np.mean(list(wanted.values())) + (len(column) - 1) / 2 - np.arange(len(column))
        )
    if beside:  # its stations stand closer than those with names between them
        last = columns[-1]
        heights[last] = (
            np.linspace(1, -1, len(last)) * max(np.ptp(heights[order[: -len(last)]]), 1) * 0.62
        )
    margins = HEIGHT / max(named) + 3 if tall else 46 if beside else 92
    pitch = min((HEIGHT - margins) / (np.ptp(heights) or 1), HEIGHT if beside else 88)
    room = WIDTH - (_NAMES_BESIDE if beside else 0) - 24
    middles = np.cumsum(widths) - widths / 2
    xs = 18 + middles / (middles[-1] if beside else widths.sum()) * room - (0 if beside else 6)
    ys = HEIGHT / 2 + pitch * (heights - (heights.max() + heights.min()) / 2) + 7 * bool(tall)
    sides = ["bottom center"] * graph.size
    below: list[int] = []
    for layer, column in enumerate(columns):
        top = column[0]
        is_taken = width > _ROOMY_WIDTH and any(abs(ys[n] - ys[top]) < 16 for n in below)
        if is_taken or (not tall and ys[top] > HEIGHT / 2 + 1):
            sides[top] = "bottom center" if layer in tall else "top center"
        below = [node for node in column if sides[node] == "bottom center"]
    for node in columns[-1] if beside else ():
        sides[node] = "middle right"
    return Layout(graph, np.column_stack([xs[layers], ys]), tuple(sides), in_layers=True)


def _shortened(graph: Graph, points: FloatArray, first: int) -> FloatArray:
    """Swap pairs of nodes, but never the first, for as long as that shortens the routes."""
    ends = np.array([link for link in graph.links if OUTSIDE not in link], dtype=int).reshape(-1, 2)

    def length(places: FloatArray) -> float:
        return float(((places[ends[:, 0]] - places[ends[:, 1]]) ** 2).sum())

    best, improved = length(points), bool(len(ends))
    while improved:
        improved = False
        for one, other in combinations(set(range(graph.size)) - {first}, 2):
            trial = points.copy()
            trial[[one, other]] = points[[other, one]]
            if length(trial) < 0.98 * best:
                points, best, improved = trial, length(trial), True
    return points


def in_unit_square(points: FloatArray) -> list[list[float]]:
    """Return points for a picture that keeps its own margins for names and loops."""
    scaled: list[list[float]] = ((points - 40) / (WIDTH - 80, HEIGHT - 80)).round(4).tolist()
    return scaled
