"""Putting the steps of a path together, so that none stands twice where once will do."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice, takewhile
from typing import Any, NamedTuple

from qn.errors import ModelError
from qn.formats.jmt.jsim.reading.drawing import State
from qn.model.fields import MAX_PATH_STEPS

Steps = list[Any]
"""As a model file has them, but a round robin also has "at", the node that holds its counter."""


class Link(NamedTuple):
    chance: float
    steps: Steps


def through(before: Steps, loop: Link | None, after: Steps) -> Steps:
    """Return the steps before a place, any number of rounds of its loop, and the steps after."""
    if loop is None or not loop.steps:
        return before + after
    first = _common([loop.steps, after])  # what every job does, whether it loops or not
    rest, after = loop.steps[len(first) :], after[len(first) :]
    again = {"again": loop.chance, "steps": rest + first}
    if len(before) >= len(rest) and before[(kept := len(before) - len(rest)) :] == rest:
        return [*before[:kept], again, *after]
    if before[-len(loop.steps) :] == loop.steps:
        return [*before[: -len(loop.steps)], {**again, "steps": loop.steps}, *first, *after]
    return [*before, *first, {"repeat": loop.chance, "steps": [again]}, *after]


def choice(links: Sequence[Link]) -> Steps:
    """Return a choice by chance, with what all its branches start or end with outside it."""
    branches = [link.steps for link in links]
    first = _common(branches)
    branches = [steps[len(first) :] for steps in branches]
    last = _common([steps[::-1] for steps in branches])[::-1]
    total = math.fsum(link.chance for link in links)
    options: list[Link] = []
    for link, steps in zip(links, branches, strict=True):
        match steps[: len(steps) - len(last)]:
            case [{"one_of": inner, "by": [*chances]}]:
                options += [Link(p * link.chance, b) for p, b in zip(chances, inner, strict=True)]
            case [{"repeat": chance, "steps": inner}]:
                options.append(Link(chance * link.chance, inner))
            case [_, *_] as rest:
                options.append(Link(link.chance, rest))
    taken = math.fsum(option.chance for option in options)
    middle = options[0].steps if options else []
    if len(options) > 1:
        middle = [{"one_of": [o.steps for o in options], "by": [o.chance / taken for o in options]}]
    if middle and taken < total * (1 - 1e-12):
        middle = [{"repeat": taken / total, "steps": middle}]
    return first + middle + last


def _common(branches: Sequence[Steps]) -> Steps:
    columns = zip(*branches, strict=False)
    return [steps[0] for steps in takewhile(lambda c: c.count(c[0]) == len(c), columns)]


def together(branches: Sequence[Steps]) -> Steps:
    busy = [branch for branch in branches if branch]
    return [{"all": busy}] if len(busy) > 1 else busy[0] if busy else []


def walk(steps: Steps) -> Iterator[Any]:
    for step in steps:
        yield step
        if isinstance(step, dict):
            for inner in step.get("all") or step.get("one_of") or [step["steps"]]:
                yield from walk(inner)


def round_robins(steps: Steps) -> list[State]:
    return [step["at"] for step in walk(steps) if isinstance(step, dict) and "at" in step]


def changed(steps: Steps, change: Callable[[dict[str, Any]], Steps]) -> Steps:
    """Return the steps with a change made to each that is more than a visit, innermost first."""
    result: Steps = []
    for step in steps:
        if isinstance(step, str):
            result.append(step)
        elif "steps" in step:
            inner = changed(step["steps"], change)
            result += change({**step, "steps": inner}) if inner else []
        else:
            key = "all" if "all" in step else "one_of"
            result += change({**step, key: [changed(branch, change) for branch in step[key]]})
    return result


def check_size(steps: Steps, copies: int = 1) -> None:
    check_count(sum(copies for _ in islice(walk(steps), MAX_PATH_STEPS + 1)))


def check_count(steps: int) -> None:
    if steps > MAX_PATH_STEPS:
        raise ModelError(
            f"The way of a job through this file's forks and balancers takes more than "
            f"{MAX_PATH_STEPS:,} steps to write as a path. Give it fewer loops or tasks."
        )
