"""A path as an outline: its lines, and their wording, which reads like a trace of one request.

Web
in parallel:
    Shard 1 to 100
    sometimes, 20%: Database
"""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import assert_never

from qn.editing.draft import NOTHING, Heading, HeadingKind, Line, Typo
from qn.model.paths import Again, All, OneOf, Repeat, Step, Steps

WORDING: Mapping[HeadingKind, str] = {
    "repeat": "{:.7g} times",
    "sometimes": "sometimes, {:.6g}%",
    "again": "once, and again {:.6g}% of the time",
    "all": "in parallel",
    "chance": "one of, by chance",
    "round-robin": "one of, round robin",
    "shortest-queue": "one of, shortest queue",
    "share": "{:.6g}%",
    "order": "in order",
}

_NUMBER = r"-?[\d.][\d.,/*e+-]*"
SPELLINGS: Mapping[HeadingKind, str] = {
    "repeat": rf"(?:repeat )?({_NUMBER}|n) ?(?:times?|x|×)",
    "sometimes": r"sometimes\b([^:]*)",
    "again": r"(?:once,? (?:and |then )?)?again\b([^:]*)",
    "all": r"(?:in )?parallel",
    "round-robin": r"(?:one of[ ,(]+(?:by )?)?round[ -]robin\)?",
    "shortest-queue": r"(?:one of[ ,(]+(?:by )?)?shortest[ -]queue\)?",
    "chance": r"one of(?:[ ,(]+by chance\)?)?",
    "share": rf"({_NUMBER} ?%|{_NUMBER}(?= ?:))",
    "order": r"in order",
}
"""What is read as each heading, in any letter case. The browser uses these patterns too."""
HEADING = rf"(?:{'|'.join(SPELLINGS.values())}) *(?::|$)"

_NUMBERED = re.compile(r"(.*?)([0-9]{1,9})")
_SHORTEST_RUN, _SHORTEST_SAME_RUN = 4, 8


def outline_of(path: Steps, station_names: Sequence[str]) -> list[tuple[int, str]]:
    """Return a model's path in words: each line's depth, from 0, and its text."""
    names = dict(enumerate(station_names))
    lines = lines_of(path, {name: number for number, name in names.items()}, names)
    return [(line.depth, wording(line, names)) for line in lines]


def wording(line: Line, names: Mapping[int, str]) -> str:
    if isinstance(line.heading, Typo):
        return line.heading.text
    stations = ", ".join(run_wording(run, names) for run in runs(line.stations, names))
    if line.heading is None:
        return stations
    kind, number = line.heading
    return f"{WORDING[kind].format(number * (1 if kind == 'repeat' else 100))}: {stations}".strip()


def runs(stations: Sequence[int], names: Mapping[int, str]) -> Iterator[tuple[int, ...]]:
    """Part stations into what is written as one: a range, many copies, or a single name."""

    def count_from(start: int, step: int) -> int:
        end = start + 1
        while end < len(stations) and _follows(stations[end - 1], stations[end], step, names):
            end += 1
        return end - start

    position = 0
    while position < len(stations):
        size = max(count_from(position, 0), count_from(position, 1))
        size = size if size >= _SHORTEST_RUN else 1
        yield tuple(stations[position : position + size])
        position += size


def same_runs(
    stations: Sequence[int], names: Mapping[int, str], value: Callable[[int], object]
) -> dict[int, tuple[int, ...]]:
    """Return the long runs of numbered stations that have the same value, by their first."""
    long = (run for run in runs(stations, names) if len(run) >= _SHORTEST_SAME_RUN)
    found = (tuple(same) for run in long for _, same in groupby(run, value))
    return {run[0]: run for run in found if len(run) >= _SHORTEST_SAME_RUN}


def _follows(first: int, second: int, step: int, names: Mapping[int, str]) -> bool:
    if NOTHING in (first, second) or _quoted(names[first]) != names[first]:
        return False
    if not step:
        return first == second
    found = _NUMBERED.fullmatch(names[first])
    return found is not None and names[second] == numbered(found[1], found[2], 1)


def numbered(stem: str, first: str, steps: int) -> str:
    """Return the name that comes so many steps after the first: node-09, node-10."""
    return stem + str(int(first) + steps).zfill(len(first))


def run_wording(run: Sequence[int], names: Mapping[int, str]) -> str:
    if len(run) == 1:
        return "nothing" if run[0] == NOTHING else _quoted(names[run[0]])
    if run[0] == run[1]:
        return f"{names[run[0]]} × {len(run)}"
    return f"{names[run[0]]} to {_NUMBERED.findall(names[run[-1]])[-1][1]}"


def _quoted(name: str) -> str:
    """Put a name in quotes if it would be read as something else."""
    is_plain = name.isprintable() and name == name.strip() and not re.search('[,:"]', name)
    if is_plain and not re.match(f"{HEADING}|nothing$|$", name, re.IGNORECASE):
        return name
    return json.dumps(name, ensure_ascii=not name.isprintable())


def lines_of(path: Steps, numbers: Mapping[str, int], names: Mapping[int, str]) -> tuple[Line, ...]:
    """Return the outline of a path, given the number that each of its visits stands for."""

    def in_order(steps: Sequence[Step], depth: int) -> Iterator[Line]:
        for are_visits, some in groupby(steps, lambda step: isinstance(step, str)):
            if are_visits:
                stations = [numbers[str(step)] for step in some]
                yield from (Line(depth, None, run) for run in runs(stations, names))
            else:
                yield from (line for step in some for line in group(step, depth))

    def headed(heading: Heading, steps: Steps, depth: int) -> Iterator[Line]:
        inner = list(in_order(steps, depth + 1)) or [Line(depth + 1, None, (NOTHING,))]
        if len(inner) == 1 and inner[0].heading is None:
            return iter([Line(depth, heading, inner[0].stations)])
        return iter([Line(depth, heading), *inner])

    def branches(kind: HeadingKind, ways: Sequence[Steps], depth: int) -> Iterator[Line]:
        def stands_alone(way: Steps) -> bool:
            # In a choice, "sometimes" would be the branch's share.
            return len(way) == 1 and not (kind == "chance" and isinstance(way[0], Repeat))

        yield Line(depth, Heading(kind))
        for are_alone, some in groupby(ways, stands_alone):
            if are_alone:
                yield from in_order([way[0] for way in some], depth + 1)
            else:
                for way in some:
                    nothing = [Line(depth + 1, None, (NOTHING,))]
                    yield from headed(Heading("order"), way, depth + 1) if way else nothing

    def group(step: Step, depth: int) -> Iterator[Line]:
        match step:
            case Repeat():
                kind: HeadingKind = "sometimes" if step.repeat < 1 else "repeat"
                yield from headed(Heading(kind, step.repeat), step.steps, depth)
            case Again():
                yield from headed(Heading("again", step.again), step.steps, depth)
            case All():
                yield from branches("all", step.all, depth)
            case OneOf(by=tuple(shares)):
                yield Line(depth, Heading("chance"))
                for share, way in zip(shares, step.one_of, strict=True):
                    yield from headed(Heading("share", share), way, depth + 1)
            case OneOf():
                kind = step.by if isinstance(step.by, str) else "chance"
                yield from branches(kind, step.one_of, depth)
            case str():
                yield from in_order([step], depth)
            case _:
                assert_never(step)

    return tuple(in_order(path, 0))
