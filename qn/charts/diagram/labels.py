"""Words that fit: names are shortened, and other labels left out, until no two overlap."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

from qn.charts.diagram.layout import HEIGHT, WIDTH, Layout

SIZE = 12
"""Of the type, in pixels."""

_LINE = 1.3 * SIZE
_LONGEST, _SHORTEST, _READABLE = 22, 4, 9
_FIGURE, _TROUBLE = " 88.8%", "88% blocked"


class Box(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float

    def overlaps(self, other: "Box") -> bool:
        across = self.left < other.right and other.left < self.right
        return across and self.bottom < other.top and other.bottom < self.top


@dataclass(frozen=True)
class Names:
    """The stations' labels as they fit."""

    texts: tuple[str, ...]
    joint: str | None
    """What comes between a name and its utilization. None if there is no room for that."""
    troubles: bool
    """Whether there is room for a line on lost or blocked jobs."""
    boxes: tuple[Box, ...]
    are_readable: bool = True
    """False if they had to be cut to a few letters."""


def box(point: Sequence[float], radius: float, side: str, lines: Sequence[str]) -> Box:
    """Return the room that Plotly gives a text beside a marker, with a little to spare."""
    (x, y), gap = point, radius / 0.8 + 1
    width, height = max(map(_width, lines)) + 4, _LINE * len(lines)
    left = {"right": x + gap, "left": x - gap - width}.get(side.split()[1], x - width / 2)
    bottom = {"top": y + gap - 4, "bottom": y - gap - height + 2}.get(
        side.split()[0], y - height / 2
    )
    return Box(left, bottom, left + width, bottom + height)


def _width(text: str) -> float:
    """Estimate from above, for Source Sans."""

    def ems(letter: str) -> float:
        if letter in "MWmw@%…—" or unicodedata.east_asian_width(letter) in "WF":
            return 1.0 if letter.isascii() else 1.25
        return (
            0.3
            if letter in " .,:;'!|ijl"
            else 0.56
            if letter.islower() or letter.isdigit()
            else 0.7
        )

    return SIZE * sum(map(ems, text))


def is_clear(room: Box, taken: Iterable[Box]) -> bool:
    in_sight = (
        room.left > -4 and room.bottom > -4 and room.right < WIDTH + 4 and room.top < HEIGHT + 4
    )
    return in_sight and not any(map(room.overlaps, taken))


def markers(layout: Layout) -> list[Box]:
    return [
        Box(x - r, y - r, x + r, y + r)
        for (x, y), r in zip(layout.points, 0.8 * layout.radii, strict=True)
    ]


@lru_cache(maxsize=64)
def fitted_names(layout: Layout, names: tuple[str, ...], troubles: tuple[int, ...]) -> Names:
    """Return the fullest labels that fit, with as many more lines as each has `troubles`.

    The utilization gives way first, since the colour shows it too.
    """
    whole = min(max(map(len, names)), _LONGEST)
    choices: list[tuple[str | None, bool, int]]
    choices = [(joint, True, least) for least in (whole, _READABLE + 2) for joint in (" ", "<br>")]
    choices += [(None, shown, _READABLE - 2) for shown in (True, False)]
    for joint, shown, least in [*choices, (None, False, _SHORTEST)]:
        found, fits = _fitted(layout, names, joint, [n * shown for n in troubles], least)
        if fits:
            break
    return Names(found[0], joint, shown, found[1], (joint, shown, least) in choices)


def _fitted(
    layout: Layout, names: Sequence[str], joint: str | None, troubles: Sequence[int], least: int
) -> tuple[tuple[tuple[str, ...], tuple[Box, ...]], bool]:
    lengths, nodes = [min(len(name), _LONGEST) for name in names], markers(layout)
    while True:
        texts = tuple(map(_shortened, names, lengths))
        boxes = tuple(
            box(
                layout.points[row],
                layout.radii[row],
                layout.sides[row],
                _lines(text, joint, troubles[row]),
            )
            for row, text in enumerate(texts)
        )
        crowded = {
            n
            for pair in combinations(range(len(names)), 2)
            if boxes[pair[0]].overlaps(boxes[pair[1]])
            for n in pair
        }
        crowded |= {
            n for n, room in enumerate(boxes) if not is_clear(room, nodes[:n] + nodes[n + 1 :])
        }
        if not crowded or (longest := max(lengths[n] for n in crowded)) <= least:
            return (texts, boxes), not crowded
        lengths = [
            length - (n in crowded and length == longest) for n, length in enumerate(lengths)
        ]


def _lines(name: str, joint: str | None, troubles: int) -> list[str]:
    first = {None: [name], " ": [name + _FIGURE], "<br>": [name, _FIGURE]}[joint]
    return first + [_TROUBLE] * troubles


def _shortened(name: str, length: int) -> str:
    """Keep the end too, which often tells like stations apart."""
    end = max(length // 4, 2 if length > _SHORTEST else 1)
    return name if len(name) <= length else f"{name[: length - end - 1]}…{name[-end:]}"
