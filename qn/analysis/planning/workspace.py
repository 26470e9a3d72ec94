"""The planner's choices that a model file keeps: speeds, scenarios, prices and the target.

A workspace may have been edited by hand, or made before a station was renamed. Reading skips what
can't be used, and writing leaves it where it is.
"""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, get_args

from qn.analysis.planning.targets.cheapest import Offer
from qn.analysis.planning.targets.target import Target, TargetKind
from qn.analysis.planning.whatif.scenarios import Change, Scenario
from qn.errors import ModelError
from qn.model import Model
from qn.model.edits import with_workspace
from qn.model.fields import MAX_POPULATION
from qn.model.units import SECONDS

MOST_SCENARIOS = 8
MOST_ADDED_SERVERS = 1_000
SLOWEST, FASTEST = 1e-9, 1e9
DEAREST = 1e15


def trial_changes(model: Model) -> tuple[Change, ...]:
    """Return the speeds that are being tried, and are not yet applied to the model."""
    speeds = _entry(model, "speeds")
    changes = [Change(name, _speed(speeds.get(name)) or 1.0) for name in model.station_names]
    return tuple(change for change in changes if change.speed != 1)


def with_trial_speed(model: Model, station: str, speed: float) -> Model:
    speeds = {**_entry(model, "speeds"), station: speed}
    return with_workspace(model, "speeds", {s: x for s, x in speeds.items() if x != 1} or None)


def without_trial(model: Model) -> Model:
    return with_workspace(model, "speeds", None)


def scenarios(model: Model) -> tuple[Scenario, ...]:
    """Return the scenarios that can be read. They may name stations that are gone."""
    read = [_scenario(name, changes) for name, changes in _entry(model, "scenarios").items()]
    return tuple(scenario for scenario in read if scenario is not None)[:MOST_SCENARIOS]


def with_scenario(model: Model, scenario: Scenario) -> Model:
    """Keep a scenario, in place of any that has its name."""
    others = [kept for kept in scenarios(model) if kept.name != scenario.name]
    if len(others) >= MOST_SCENARIOS:
        raise ModelError(f"The model keeps {MOST_SCENARIOS} scenarios at most. Delete one first.")
    changes = {c.station: _written(c, Change(c.station)) for c in scenario.changes}
    return with_workspace(
        model, "scenarios", {**_entry(model, "scenarios"), scenario.name: changes}
    )


def without_scenario(model: Model, name: str) -> Model:
    others = {key: value for key, value in _entry(model, "scenarios").items() if key != name}
    return with_workspace(model, "scenarios", others or None)


def offers(model: Model) -> tuple[Offer, ...]:
    """Return the prices that were given for the model's stations."""
    prices = _entry(model, "prices")
    return tuple(
        _offer(name, _mapping(prices[name])) for name in model.station_names if name in prices
    )


def with_offer(model: Model, offer: Offer) -> Model:
    written = _written(offer, Offer(offer.station))
    return with_workspace(model, "prices", {**_entry(model, "prices"), offer.station: written})


def saved_target(model: Model) -> Target | None:
    """Return the target, in the model's present unit of time, if it still fits the model."""
    entry = _entry(model, "target")
    kind: Any = entry.get("measure")
    limit = _number(entry.get("limit"), 1e-100, 1e100)
    job_class, station = entry.get("class"), entry.get("station")
    if kind not in get_args(TargetKind) or limit is None:
        return None
    if not isinstance(job_class, str | None) or not isinstance(station, str | None):
        return None
    limit *= _time_factor(model) ** {"response_time": 1, "throughput": -1}.get(kind, 0)
    target = Target(kind, limit, job_class, station if kind == "utilization" else None)
    try:
        target.check(model)
    except ModelError:
        return None
    return target


def planned_load(model: Model) -> float | None:
    """Return the load at which the saved target is to be met, if one was chosen."""
    target, load = saved_target(model), _number(_entry(model, "target").get("load"), 1e-50, 1e50)
    if target is None or load is None:
        return None
    if model.classes[model.class_index(target.job_class)].is_open:
        return load / _time_factor(model)
    return load if load.is_integer() and load <= MAX_POPULATION else None


def with_target(model: Model, target: Target, load: float | None = None) -> Model:
    target.check(model)
    entry = {
        "measure": target.kind,
        "limit": target.limit,
        "time_unit": model.time_unit,
        "class": target.job_class,
        "station": target.station,
        "load": load,
    }
    return with_workspace(model, "target", {k: v for k, v in entry.items() if v is not None})


def unusable(model: Model) -> list[str]:
    """Return the names of the saved choices that are skipped, for a note."""
    known = {scenario.name for scenario in scenarios(model)}
    skipped = [f"scenario {name}" for name in _entry(model, "scenarios") if name not in known]
    for key, what in (("speeds", "speed"), ("prices", "prices")):
        skipped += [f"{what} of {s}" for s in _entry(model, key) if s not in model.station_names]
    if "target" in (model.workspace or {}) and saved_target(model) is None:
        skipped.append("target")
    return skipped


def _time_factor(model: Model) -> float:
    """Return how many of the model's units of time make one of the saved target's."""
    unit = _entry(model, "target").get("time_unit")
    if isinstance(unit, str) and unit in SECONDS and model.time_unit in SECONDS:
        return SECONDS[unit] / SECONDS[model.time_unit]
    return 1.0


def _scenario(name: str, written: Any) -> Scenario | None:
    if not isinstance(written, Mapping):
        return None
    changes = []
    for station, change in written.items():
        if not isinstance(change, Mapping) or not set(change) <= {"speed", "added_servers"}:
            return None
        speed, added = _speed(change.get("speed", 1)), _count(change.get("added_servers", 0))
        if speed is None or added is None:
            return None
        changes.append(Change(station, speed, added))
    return Scenario(name, tuple(changes))


def _offer(station: str, written: Mapping[str, Any]) -> Offer:
    usual = Offer(station)
    most = _count(written.get("most_servers"))
    return Offer(
        station,
        server_price=_number(written.get("server_price"), 0, DEAREST),
        most_servers=usual.most_servers if most is None else most,
        speed_price=_number(written.get("speed_price"), 0, DEAREST),
        speed=_number(written.get("speed"), 1, FASTEST) or usual.speed,
    )


def _written(record: Change | Offer, usual: Change | Offer) -> dict[str, Any]:
    return {key: value for key, value in asdict(record).items() if value != getattr(usual, key)}


def _entry(model: Model, key: str) -> Mapping[str, Any]:
    return _mapping((model.workspace or {}).get(key))


def _mapping(value: Any) -> Mapping[str, Any]:
    return value if isinstance(value, Mapping) else {}


def _number(value: Any, least: float, most: float) -> float | None:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return float(value) if is_number and least <= value <= most else None


def _speed(value: Any) -> float | None:
    return _number(value, SLOWEST, FASTEST)


def _count(value: Any) -> int | None:
    number = _number(value, 0, MOST_ADDED_SERVERS)
    return int(number) if number is not None and number.is_integer() else None
