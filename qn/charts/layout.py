"""Where a network's stations, names and routes go in the unit square."""

import math
from dataclasses import dataclass

import numpy as np

from qn.model import Model
from qn.numerics.arrays import BoolArray, FloatArray

Point = tuple[float, float]

# Beyond these, routes would hide the stations.
_MOST_ROUTED, _MOST_ROUTES = 16, 48
_TALLEST_COLUMN, _LONGEST_ROW = 4, 4
_NEIGHBOURS = 0.6
_ALONG = np.linspace(0, 1, 25)[:, None]


@dataclass(frozen=True)
class Layout:
    points: tuple[Point, ...]
    """By station, in the model's order."""
    links: tuple[tuple[int, int], ...] | None = None
    """The routes from station to station, or None if no routes are drawn."""
    is_ring: bool = False
    has_names_beside: bool = False
    """Whether the last column is too tall for names between its stations."""

    def route(self, source: int, target: int) -> FloatArray:
        """Return points [x, y] along a route. It bows left, clear of the way back."""
        first, last = np.array(self.points[source]), np.array(self.points[target])
        if source == target:
            turn = 2 * np.pi * _ALONG
            rise = -0.15 if self.name_side(source).startswith("top") else 0.15
            loop: FloatArray = first + np.hstack([0.05 * np.sin(turn), rise * (1 - np.cos(turn))])
            return loop
        across, up = last - first
        bow = np.array([-0.07 * up, 0.26 * across]) if across else np.array([-0.1 * up, 0.0])
        if abs(up) < 0.01 and not self.is_ring:
            # A long way back along a row arches over the stations, clear of their names.
            bow[1] = 0.55 - across if across < -_NEIGHBOURS else 0.6 * across
        path: FloatArray = first + _ALONG * (last - first) + 2 * _ALONG * (1 - _ALONG) * bow
        return path

    def way_in(self, station: int) -> FloatArray:
        """Return the path of arrivals: from the left if nothing is there, or else from above."""
        point = self.points[station]
        is_first = point[0] == min(x for x, _ in self.points)
        return point + (1 - _ALONG) * ([-0.26, 0.0] if is_first else self._slant(station, -1))

    def way_out(self, station: int) -> FloatArray:
        point = self.points[station]
        is_last = point[0] == max(x for x, _ in self.points)
        return point + _ALONG * ([0.25, 0.0] if is_last else self._slant(station, 1))

    def _slant(self, station: int, side: int) -> list[float]:
        if abs(self.points[station][1] - 0.5) < 0.01:
            return [0.05 * side, 0.45]
        return [0.2 * side, 0.15 if self.points[station][1] > 0.5 else -0.15]

    def name_side(self, station: int) -> str:
        """Return the side of a station, in Plotly's words, that is clear of routes."""
        x, y = self.points[station]
        if self.is_ring and x in (0, 1):
            return "bottom right" if x else "bottom left"
        if self.has_names_beside and x == max(x for x, _ in self.points):
            return "middle right"
        return "top center" if self.links and y > 0.51 else "bottom center"


def layout_of(model: Model) -> Layout:
    """Place the stations from left to right as jobs reach them, or on a ring if that is clearer."""
    size, routed = len(model.stations), routed_classes(model)
    # Visits alone don't say which way jobs go.
    if size > _MOST_ROUTED or not routed or (linked := _linked(model)).sum() > _MOST_ROUTES:
        across = size if size <= _LONGEST_ROW else math.ceil(math.sqrt(2.2 * size))
        rows = math.ceil(size / across)
        places = (divmod(station, across) for station in range(size))
        return Layout(tuple((_spread(x, across), 1 - _spread(y, rows)) for y, x in places))
    columns = _columns(model, linked)
    links = tuple((source, target) for source, target in np.argwhere(linked).tolist())
    if not _suits_columns(model, columns, links):
        return Layout(_on_a_ring([s for column in columns for s in column]), links, is_ring=True)
    tallest, points = max(map(len, columns)), {}
    for x, column in enumerate(columns):
        above = (tallest - len(column)) / 2
        for y, station in enumerate(column):
            points[station] = (_spread(x, len(columns)), 1 - _spread(above + y, tallest))
    in_order = tuple(points[station] for station in range(size))
    return Layout(in_order, links, has_names_beside=len(columns[-1]) > 2)


def routed_classes(model: Model) -> list[int]:
    return [column for column, c in enumerate(model.classes) if c.routing is not None]


def _linked(model: Model) -> BoolArray:
    linked: BoolArray = np.any([model.moves(c).routing > 0 for c in routed_classes(model)], axis=0)
    return linked


def _columns(model: Model, linked: BoolArray) -> list[list[int]]:
    """Group the stations by the fewest moves in which a job reaches them from its start."""
    first = routed_classes(model)[0]
    starts = model.moves(first).entry + model.thinking[:, first]
    column = np.flatnonzero(starts).tolist() or [int((model.visits[:, first] > 0).argmax())]
    left, columns = set(range(len(linked))), []
    while left:
        column = (column or [min(left)])[:_TALLEST_COLUMN]
        columns.append(column)
        left -= set(column)
        column = [s for s in sorted(left) if any(linked[placed, s].any() for placed in columns)]
    return columns


def _suits_columns(
    model: Model, columns: list[list[int]], links: tuple[tuple[int, int], ...]
) -> bool:
    """Say whether columns leave room for every name, and put no station in a route's way."""
    crowded = columns[:-1] if model.is_closed else columns  # open jobs leave where names would go
    if len(columns) > _LONGEST_ROW or any(len(column) > 2 for column in crowded):
        return False
    place = {station: x for x, column in enumerate(columns) for station in column}
    is_a_row = len(columns) == len(place)
    return is_a_row or all(abs(place[s] - place[t]) == 1 for s, t in links if s != t)


def _on_a_ring(order: list[int]) -> tuple[Point, ...]:
    """Place the stations clockwise from the left."""
    angles = 2 * np.pi * np.argsort(order) / len(order)
    return tuple(
        (round(0.5 - 0.5 * math.cos(angle), 4), round(0.5 + 0.5 * math.sin(angle), 4))
        for angle in angles
    )


def _spread(position: float, count: int) -> float:
    if count == 1:
        return 0.5
    span = 0.76 if count == 2 else 1.0
    return (1 - span) / 2 + span * position / (count - 1)
