"""What a model uses, and the one check of that against what a part of qn was taught.

A feature is a key, a discipline, a distribution or a step. A model's features are read off its
types, so a new one is listed at once, and every method, format and analysis refuses it until it
is added to that part's `Support`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from qn.errors import ModelError, listing
from qn.model.distributions import KINDS, Distribution
from qn.model.frozen import Record
from qn.model.paths import OneOf, walk

if TYPE_CHECKING:
    from qn.model.network import Model

Features = frozenset[str]

_ONLY_A_NAME = {"name"}
_STEPS = {"all": "a fork and join ('all')"}


def named(kind: str, words: str) -> Features:
    """Return the features of one kind: named("station", "servers speed")."""
    return frozenset(f"{kind}.{word}" for word in words.split())


BASICS = (
    named("model", "name description time_unit stations classes workspace")
    | named("station", "name servers speed valid_up_to")
    | named("class", "name population arrival_rate completes_at think_at service")
    | named("class", "entry routing visits")
    | named("discipline", "fcfs ps lcfs-pr delay")
)
REGIONS = named("model", "regions") | named("region", "stations max_jobs")
STAGED = named("distribution", "erlang hyperexponential stages")
SLOTTED = named("distribution", "geometric")
FORMAT_1 = BASICS | REGIONS | STAGED | SLOTTED

LIMITS = (
    named("station", "capacity when_full") | named("class", "patience") | {"region.max_waiting"}
)
PRIORITIES = named("discipline", "priority priority-preemptive") | {"class.priority"}
OTHER_ORDERS = named("discipline", "lcfs random")
ARRIVALS = named("class", "interarrival")
PLAIN_PATHS = named("class", "path") | named("step", "repeat again one_of")
FORKS = named("step", "all")
BALANCERS = named("balancer", "round-robin shortest-queue")
SWITCHING = named("routing", "switch")

ANY_DISTRIBUTION = named("distribution", " ".join(KINDS)) - SLOTTED
"""For a part that asks a distribution only for what every `Distribution` can say."""

EVERYTHING = FORMAT_1.union(
    ANY_DISTRIBUTION,
    LIMITS,
    PRIORITIES,
    OTHER_ORDERS,
    ARRIVALS,
    PLAIN_PATHS,
    FORKS,
    BALANCERS,
    SWITCHING,
)
"""For a part that only stores a model, or only solves it and reads the figures."""


@dataclass(frozen=True)
class Feature:
    key: str
    """Such as "station.speed" or "discipline.ps"."""
    name: str
    """For people."""
    places: tuple[str, ...]
    """The stations, classes or regions that have it."""

    def __str__(self) -> str:
        where = "in" if self.key.startswith(("class", "step", "balancer", "routing")) else "at"
        return f"{self.name} {where} {listing(self.places)}" if self.places else self.name


class UnsupportedError(ModelError):
    """A method, a format or an analysis met features that it was not taught."""

    def __init__(self, message: str, features: tuple[Feature, ...] = ()) -> None:
        super().__init__(message)
        self.features = features


@dataclass(frozen=True)
class Support:
    """The features that one method, format or analysis handles."""

    who: str
    handles: Features
    remedy: str = "Remove that from the model."

    def lacks(self, model: "Model") -> tuple[Feature, ...]:
        return tuple(found for key, found in model.features.items() if key not in self.handles)

    def refusal(self, model: "Model") -> str | None:
        if not (lacking := self.lacks(model)):
            return None
        return f"{self.who} can't handle {' or '.join(map(str, lacking))}. {self.remedy}"

    def check(self, model: "Model") -> None:
        if refusal := self.refusal(model):
            raise UnsupportedError(refusal, self.lacks(model))


def features_of(model: "Model") -> dict[str, Feature]:
    """Return every feature that the model uses, by its key."""
    parts: list[tuple[str, Record, str | None]] = [("model", model, None)]
    parts += [("station", station, station.name) for station in model.stations]
    parts += [("class", job_class, job_class.name) for job_class in model.classes]
    parts += [("region", region, region.stations[0]) for region in model.regions]
    found: dict[tuple[str, str], dict[str | None, None]] = {}
    for kind, part, place in parts:
        if (written := part.model_fields_set) == _ONLY_A_NAME:
            continue
        for key, (name, default) in _keys(type(part), kind).items():
            if key in written and (value := part.__dict__[key]) != default:
                for feature, label, where in _uses(kind, key, name, value):
                    found.setdefault((feature, label), {})[where or place] = None
    return {key: Feature(key, name, tuple(filter(None, at))) for (key, name), at in found.items()}


@cache
def _keys(record: type[Record], kind: str) -> dict[str, tuple[str, Any]]:
    """Return each key's name for people, which is its `title` if it has one, and its default."""
    return {
        key: (
            f"{field.title} ('{key}')" if field.title else f"the {kind} key '{key}'",
            field.default,
        )
        for key, field in record.model_fields.items()
    }


def _uses(kind: str, key: str, name: str, value: Any) -> Iterator[tuple[str, str, str | None]]:
    """Yield the features in one key's value, each with its name and, if it has one, its place."""
    if key == "discipline":
        yield f"discipline.{value}", f"the discipline '{value}'", None
        return
    yield f"{kind}.{key}", name, None
    if kind != "class":
        return
    for station, item in value.items() if isinstance(value, Mapping) else [(None, value)]:
        if type(item) is not float and isinstance(item, Distribution):
            word = item.distribution
            yield f"distribution.{word}", f"the distribution '{word}'", station
    if key == "routing" and any(type(to) is not float for r in value.values() for to in r.values()):
        yield "routing.switch", "class switching", None
    for step, _ in walk(value) if key == "path" else ():
        if not isinstance(step, str):
            word = next(iter(type(step).model_fields))
            yield f"step.{word}", _STEPS.get(word, f"the step '{word}'"), None
        if isinstance(step, OneOf) and isinstance(step.by, str):
            yield f"balancer.{step.by}", f"the load balancer '{step.by}'", None


def lowest_format(model: "Model") -> int:
    """Return the first format that holds the model, even a key that is written at its default."""
    parts = [*model.stations, *model.classes]
    written = any(part.model_fields_set & {"when_full", "priority"} for part in parts)
    return 2 if written or not model.features.keys() <= FORMAT_1 else 1
