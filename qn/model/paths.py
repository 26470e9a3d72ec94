"""A job's way as a list of steps: visits, repeats, forks and choices."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Annotated, Literal, Self, assert_never

from pydantic import BeforeValidator, Discriminator, Field, Strict, Tag, model_validator

from qn.errors import ModelError
from qn.model.fields import (
    MAX_BRANCHES,
    MAX_PATH_NESTING,
    MAX_PATH_STEPS,
    MAX_POPULATION,
    TYPING,
    Probability,
    Text,
    keyword,
)
from qn.model.frozen import Record

Balancer = Literal["round-robin", "shortest-queue"]


class Repeat(Record):
    """The steps, for the whole part of `repeat` always, and for its fraction by chance."""

    repeat: Annotated[float, Strict(), Field(ge=0, le=MAX_POPULATION)]
    steps: Annotated["Steps", Field(min_length=1)]


class Again(Record):
    """The steps once, and after each time, again with this chance."""

    again: Annotated[float, Strict(), Field(ge=0, lt=1)]
    steps: Annotated["Steps", Field(min_length=1)]


class All(Record):
    """Every branch at once. The job goes on when the last has ended."""

    all: Annotated[tuple["Steps", ...], Field(min_length=1)]


class OneOf(Record):
    """One branch, chosen by chance or by a balancer."""

    one_of: Annotated[tuple["Steps", ...], Field(min_length=1)]
    by: (
        Annotated[
            Annotated[tuple[Probability, ...], Tag("chances")]
            | Annotated[Balancer, BeforeValidator(keyword), Tag("balancer")],
            Discriminator(lambda by: "balancer" if isinstance(by, str) else "chances"),
        ]
        | None
    ) = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if isinstance(self.by, tuple):
            if len(self.by) != len(self.one_of):
                raise ModelError(
                    f"it has {len(self.one_of)} branches, and 'by' lists {len(self.by)}. Give one "
                    "probability for each branch."
                )
            if abs((total := math.fsum(self.by)) - 1) > TYPING:
                raise ModelError(f"'by' sums to {total:.10g}. Make it sum to 1.")
        if self.by == "shortest-queue" and None in map(first_station, self.one_of):
            raise ModelError(
                "'shortest-queue' compares the first station of each branch, and one branch does "
                "not always start at the same station. Start each with a visit."
            )
        return self

    @property
    def chances(self) -> tuple[float, ...]:
        """Each branch's share of the jobs. For the shortest queue, equal shares are a guess."""
        weights = self.by if isinstance(self.by, tuple) else (1.0,) * len(self.one_of)
        total = math.fsum(weights)
        return tuple(weight / total for weight in weights)


_TAGS = {"repeat": "repeat", "again": "again", "all": "all", "one_of": "oneof"}


def _kind(step: object) -> str | None:
    if isinstance(step, Mapping):
        return next((tag for key, tag in _TAGS.items() if key in step), None)
    return "visit" if isinstance(step, str) else type(step).__name__.lower()


Step = Annotated[
    Annotated[Text, Tag("visit")]
    | Annotated[Repeat, Tag("repeat")]
    | Annotated[Again, Tag("again")]
    | Annotated[All, Tag("all")]
    | Annotated[OneOf, Tag("oneof")],
    Discriminator(
        _kind,
        custom_error_type="step",
        custom_error_message="Write a station's name, or an object with 'repeat', 'again', 'all' "
        "or 'one_of'.",
    ),
]
Steps = tuple[Step, ...]
for _record in (Repeat, Again, All, OneOf):
    _record.model_rebuild()


def _within_limits(path: object) -> object:
    """Refuse a path that is too long or too deep, before any work is done on it."""
    level, steps = [path], 0
    for _ in range(3 * MAX_PATH_NESTING + 2):  # an object, its list of branches, and a branch
        lists = (x.values() if isinstance(x, Mapping) else x for x in level)
        level = [item for items in lists if not isinstance(items, str) for item in _items(items)]
        if (steps := steps + sum(isinstance(x, str | Mapping) for x in level)) > MAX_PATH_STEPS:
            raise ModelError(
                f"it has more than {MAX_PATH_STEPS:,} steps. Use 'repeat' for those that recur."
            )
        if not level:
            return path
    raise _too_deep()


def _items(value: object) -> list[object]:
    return list(value) if isinstance(value, list | tuple | type({}.values())) else []


def _too_deep() -> ModelError:
    return ModelError(f"its steps nest more than {MAX_PATH_NESTING} deep. Flatten them.")


Path = Annotated[Steps, Field(min_length=1), BeforeValidator(_within_limits)]


def check_size(path: Steps) -> None:
    def depth(steps: Steps) -> int:
        return max((1 + depth(inner) for step in steps for inner, _ in parts(step)), default=0)

    if depth(path) > MAX_PATH_NESTING:
        raise _too_deep()
    if (branches := at_once(path, lambda _: "")[""]) > MAX_BRANCHES:
        raise ModelError(
            f"its path runs {branches:,} branches at once, and the limit is {MAX_BRANCHES:,}. "
            "Fan out less widely."
        )


def parts(step: Step) -> list[tuple[Steps, float]]:
    """Return the lists of steps within a step, each with the mean times that it is taken."""
    match step:
        case str():
            return []
        case Repeat():
            return [(step.steps, step.repeat)]
        case Again():
            return [(step.steps, 1 / (1 - step.again))]
        case All():
            return [(branch, 1.0) for branch in step.all]
        case OneOf():
            return list(zip(step.one_of, step.chances, strict=True))
    assert_never(step)


def walk(steps: Sequence[Step], times: float = 1.0) -> Iterator[tuple[Step, float]]:
    """Yield every step at any depth, with the mean times that one job takes it."""
    for step in steps:
        yield step, times
        for inner, each in parts(step):
            yield from walk(inner, times * each)


def mean_visits(steps: Steps) -> dict[str, float]:
    visits: dict[str, float] = {}
    for step, times in walk(steps):
        if isinstance(step, str):
            visits[step] = visits.get(step, 0.0) + times
    return visits


def at_once(steps: Steps, place_of: Callable[[str], str] = str) -> Counter[str]:
    """Return the most branches of one job that can be at each place together."""
    most: Counter[str] = Counter()
    for step in steps:
        own = Counter([place_of(step)] if isinstance(step, str) else ())
        for inner in (at_once(inner, place_of) for inner, times in parts(step) if times):
            for place, count in inner.items():
                own[place] = own[place] + count if isinstance(step, All) else max(own[place], count)
        for place, count in own.items():
            most[place] = max(most[place], count)
    return most


def first_station(steps: Steps) -> str | None:
    """Return the station at which these steps always start, if there is one."""
    match steps[:1]:
        case (str(station),):
            return station
        case (Again(steps=inner),):
            return first_station(inner)
        case (Repeat(steps=inner, repeat=times),) if times >= 1:
            return first_station(inner)
    return None
