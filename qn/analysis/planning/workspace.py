"""The planner's choices that a model file keeps: speeds, scenarios, prices and the target."""

from dataclasses import asdict
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, Strict

from qn.analysis.entries import Edit, Entry, NamedEntries
from qn.analysis.planning.targets.cheapest import Offer
from qn.analysis.planning.targets.target import Promise, Target, TargetKind
from qn.analysis.planning.whatif.scenarios import Change, Scenario
from qn.errors import ModelError
from qn.model import Model
from qn.model.fields import MAX_POPULATION, Amount, Population, Positive, Text
from qn.model.units import SECONDS

MOST_SCENARIOS = 8
MOST_ADDED_SERVERS = 1_000
SLOWEST, FASTEST = 1e-9, 1e9
DEAREST = 1e15

_Speed = Annotated[float, Strict(), Field(ge=SLOWEST, le=FASTEST)]
_Servers = Annotated[Population, Field(le=MOST_ADDED_SERVERS)]
_Price = Annotated[float, Strict(), Field(ge=0, le=DEAREST)]


class Saved(BaseModel):
    """A record in the workspace. Keys that it doesn't know survive a rename."""

    model_config = ConfigDict(frozen=True, extra="allow", populate_by_name=True, defer_build=True)


class _Upgrade(Saved, extra="forbid"):
    speed: _Speed = 1.0
    added_servers: _Servers = 0


class _Prices(Saved):
    server_price: _Price | None = None
    most_servers: _Servers = Offer.most_servers
    speed_price: _Price | None = None
    speed: Annotated[_Speed, Field(ge=1)] = Offer.speed


class _Target(Saved):
    measure: TargetKind
    limit: Positive
    time_unit: Text | None = None
    job_class: Text | None = Field(None, alias="class")
    station: Text | None = None
    percentile: Positive | None = None
    within: Amount | None = None
    server_down: Text | None = None
    load: Positive | None = None

    def after(self, edit: Edit) -> Self:
        changes = {
            "job_class": edit.classes.get(self.job_class or "", self.job_class),
            "station": edit.stations.get(self.station or "", self.station),
            "server_down": edit.stations.get(self.server_down or "", self.server_down),
            "time_unit": self.time_unit if self.time_unit in SECONDS else edit.old_unit,
        }
        return self.model_copy(update=changes)

    def time_factor(self, model: Model) -> float:
        """Return how many of the model's units of time make one of the target's."""
        if self.time_unit in SECONDS and model.time_unit in SECONDS:
            return SECONDS[self.time_unit] / SECONDS[model.time_unit]
        return 1.0

    def target(self, model: Model) -> Target | None:
        """Return it in the model's present unit of time, if it still fits the model."""
        kind, factor = self.measure, self.time_factor(model)
        limit = self.limit * factor ** {"response_time": 1, "throughput": -1}.get(kind, 0)
        station = self.station if kind in ("utilization", "service_level") else None
        within = self.within and self.within * factor
        target = Target(
            kind, limit, self.job_class, station, self.percentile, within, self.server_down
        )
        try:
            target.check(model)
        except ModelError:
            return None
        return target


SPEEDS: NamedEntries[float] = NamedEntries("speeds", _Speed, by_station=True)
SCENARIOS = NamedEntries("scenarios", dict[str, _Upgrade], lambda s, edit: edit.by_station(s))
PRICES = NamedEntries("prices", _Prices, by_station=True)
PROMISE = Entry("promise", tuple[_Target, ...], lambda all, edit: tuple(t.after(edit) for t in all))
TARGET = Entry("target", _Target, _Target.after)
"""What older files have in place of a promise: one target, and the load to plan for."""


def trial_changes(model: Model) -> tuple[Change, ...]:
    """Return the speeds that are being tried, and are not yet applied to the model."""
    return tuple(Change(name, speed) for name, speed in SPEEDS.all(model).items() if speed != 1)


def with_trial_speed(model: Model, station: str, speed: float) -> Model:
    return SPEEDS.put(model, station, None if speed == 1 else speed)


def scenarios(model: Model) -> tuple[Scenario, ...]:
    """Return the scenarios that can be read. They may name stations that are gone."""
    return tuple(
        Scenario(name, tuple(Change(s, u.speed, u.added_servers) for s, u in upgrades.items()))
        for name, upgrades in SCENARIOS.all(model).items()
    )[:MOST_SCENARIOS]


def with_scenario(model: Model, scenario: Scenario) -> Model:
    """Keep a scenario, in place of any that has its name."""
    if len(SCENARIOS.all(model).keys() - {scenario.name}) >= MOST_SCENARIOS:
        raise ModelError(f"The model keeps {MOST_SCENARIOS} scenarios at most. Delete one first.")
    upgrades = {
        c.station: _Upgrade(speed=c.speed, added_servers=c.added_servers) for c in scenario.changes
    }
    return SCENARIOS.put(model, scenario.name, upgrades)


def offers(model: Model) -> tuple[Offer, ...]:
    """Return the prices that were given for the model's stations."""
    return tuple(
        Offer(station, prices.server_price, prices.most_servers, prices.speed_price, prices.speed)
        for station, prices in PRICES.all(model).items()
    )


def with_offer(model: Model, offer: Offer) -> Model:
    prices = asdict(offer)
    return PRICES.put(model, prices.pop("station"), _Prices(**prices))


def saved_promise(model: Model) -> Promise:
    """Return the targets that still fit the model."""
    if PROMISE.stored(model) is not None or (old := TARGET.read(model)) is None:
        return tuple(filter(None, (saved.target(model) for saved in PROMISE.read(model) or ())))
    if old.job_class is None and len(model.origins) > 1:  # there, no class meant the first
        old = old.model_copy(update={"job_class": model.class_names[model.origins[0]]})
    return tuple(filter(None, [old.target(model)]))


def with_promise(model: Model, promise: Promise) -> Model:
    """Keep these targets, in place of any others."""
    saved = []
    for target in promise:
        target.check(model)
        keys = asdict(target)
        saved.append(_Target(measure=keys.pop("kind"), time_unit=model.time_unit, **keys))
    return PROMISE.write(TARGET.write(model, None), tuple(saved) or None)


def planned_load(model: Model) -> float | None:
    """Return the load at which an older file's target is to be met, if one was chosen."""
    saved = TARGET.read(model)
    if saved is None or saved.load is None or saved.target(model) is None:
        return None
    if model.classes[model.class_index(saved.job_class)].is_open:
        return saved.load / saved.time_factor(model)
    return saved.load if saved.load.is_integer() and saved.load <= MAX_POPULATION else None


def unusable(model: Model) -> list[str]:
    """Return the names of the saved choices that are skipped, for a note."""
    known = {scenario.name for scenario in scenarios(model)}
    skipped = [f"scenario {name}" for name in SCENARIOS.stored(model) if name not in known]
    for entries, what in ((SPEEDS, "speed"), (PRICES, "prices")):
        skipped += [f"{what} of {s}" for s in entries.stored(model) if s not in entries.all(model)]
    stored = PROMISE.stored(model)
    wanted = len(stored) if isinstance(stored, tuple) else "target" in (model.workspace or ())
    skipped += ["target"] * (len(saved_promise(model)) < wanted)
    return skipped
