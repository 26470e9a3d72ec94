"""From an outline's lines to the steps of a path, or to the line that is not finished."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from qn.editing.draft import NOTHING, Heading, Line, Typo, tidy
from qn.editing.outline import lines_of
from qn.errors import ModelError
from qn.model.fields import MAX_PATH_NESTING, TYPING
from qn.model.paths import Again, All, OneOf, Repeat, Step, Steps

_CHOICES = ("chance", "round-robin", "shortest-queue")


class OutlineError(ModelError):
    def __init__(self, position: int, reason: str) -> None:
        super().__init__(f"Line {position + 1} of the path: {reason}")
        self.position, self.reason = position, reason


@dataclass
class _Node:
    position: int
    heading: Heading | None
    stations: tuple[int, ...]
    under: list["_Node"] = field(default_factory=list)


def path_of(lines: Sequence[Line], names: Mapping[int, str]) -> Steps:
    """Return the steps. A station that `names` lacks is passed over, with what holds only it."""
    return tuple(_in_order(_tree(lines), names))


def without_station(lines: Sequence[Line], gone: int, names: Mapping[int, str]) -> tuple[Line, ...]:
    """Take a station's visits out. A branch with a share of its own stays, as "nothing"."""
    if not any(gone in line.stations for line in lines):
        return tuple(lines)
    numbers = {str(number): number for number in names if number != gone}
    try:
        return lines_of(path_of(lines, {n: str(n) for n in numbers.values()}), numbers, names)
    except OutlineError:
        left = ([NOTHING if n == gone else n for n in line.stations] for line in lines)
        return tuple(replace(line, stations=tuple(s)) for line, s in zip(lines, left, strict=True))


def _tree(lines: Sequence[Line]) -> list[_Node]:
    top: list[_Node] = []
    levels = [top]
    for position, line in enumerate(lines):
        if isinstance(line.heading, Typo):
            raise OutlineError(position, line.heading.message)
        if line.depth > 2 * MAX_PATH_NESTING:  # a fork and its branch take a level each
            raise OutlineError(position, "This is indented too far. Flatten the steps.")
        following = lines[position + 1].depth if position + 1 < len(lines) else 0
        if not line.stations and following <= line.depth:
            raise OutlineError(position, "Say which steps this is about: indent them under it.")
        del levels[line.depth + 1 :]
        levels[-1].append(node := _Node(position, line.heading, line.stations))
        levels.append(node.under)
    return top


def _in_order(nodes: Sequence[_Node], names: Mapping[int, str]) -> Iterator[Step]:
    for node in nodes:
        if node.heading is None and node.under:
            raise OutlineError(
                node.under[0].position,
                "This is indented under a station. Take the indent away, or put a heading above "
                "it, such as '3 times' or 'in parallel'.",
            )
        yield from _steps(node, names)


def _body(node: _Node, names: Mapping[int, str]) -> Steps:
    return (*(names[n] for n in node.stations if n in names), *_in_order(node.under, names))


def _steps(node: _Node, names: Mapping[int, str]) -> Steps:
    kind, number = node.heading or Heading("order")
    if kind == "all" or kind in _CHOICES:
        ways, shares = _branches(node, names)
        if not any(ways):
            return ()
        if kind == "all":
            return _checked(node, All, all=ways)
        by = _chances(node, shares) if kind == "chance" else kind
        return _checked(node, OneOf, one_of=ways, **({"by": by} if by else {}))
    if not (steps := _body(node, names)) or kind == "order":
        return steps
    if kind == "again":
        return _checked(node, Again, again=number, steps=steps)
    return _checked(node, Repeat, repeat=number, steps=steps)


def _branches(fork: _Node, names: Mapping[int, str]) -> tuple[list[Steps], list[float | None]]:
    """Each line under a fork or a choice is a branch, and so is each station of a line."""
    by_chance = fork.heading == Heading("chance")
    found: list[tuple[Steps, float | None]] = []
    for node in (_Node(fork.position, None, fork.stations), *fork.under):
        kind, number = node.heading or Heading("order")
        if by_chance and kind in ("share", "sometimes"):
            found.append((_body(node, names), number))
        elif kind == "share" and fork.heading != Heading("all"):
            raise OutlineError(
                node.position, "A balancer takes no shares. Use 'one of, by chance'."
            )
        elif node.heading is None and not node.under:
            found += [((names[n],), None) for n in node.stations if n in names]
            found += [((), None)] * node.stations.count(NOTHING)
        elif steps := _steps(node, names):
            found.append((steps, None))
    return [steps for steps, _ in found], [share for _, share in found]


def _chances(node: _Node, shares: Sequence[float | None]) -> list[float] | None:
    """Branches with no share of their own divide what the others leave."""
    if (unset := shares.count(None)) == len(shares):
        return None
    given = math.fsum(filter(None, shares))
    if given >= 1 if unset else abs(given - 1) > TYPING:
        remedy = "Leave some for the other branches" if unset else "Make them sum to 100%"
        raise OutlineError(node.position, f"The shares sum to {100 * given:.6g}%. {remedy}.")
    return [tidy((1 - given) / unset) if share is None else share for share in shares]


def _checked(node: _Node, kind: type[Repeat | Again | All | OneOf], **keys: Any) -> Steps:
    try:
        return (kind.checked(keys),)
    except ModelError as error:
        raise OutlineError(node.position, str(error)) from None
