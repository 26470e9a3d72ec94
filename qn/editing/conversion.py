"""From a model to a draft and back, with nothing lost on the way."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from qn.editing.draft import (
    OUTSIDE,
    Draft,
    DraftClass,
    DraftPart,
    DraftRegion,
    DraftStages,
    DraftStation,
    Shape,
    put,
    read,
)
from qn.errors import ModelError
from qn.model.checks import check_unique
from qn.model.distributions import Distribution, Geometric, Service, Stages, mean_time, with_mean
from qn.model.frozen import Record
from qn.model.network import Model
from qn.model.parts import JobClass, Region, Station

_KEYS_WITH_NAMES = ("service", "entry", "routing", "visits", "completes_at", "think_at")


def to_draft(model: Model) -> Draft:
    numbers = {name: number for number, name in enumerate(model.station_names)}
    return Draft(
        stations=dict(enumerate(map(_draft_station, model.stations))),
        classes=tuple(_draft_class(model, index, numbers) for index in range(len(model.classes))),
        regions=tuple(_draft_region(region, numbers) for region in model.regions),
        is_slotted=model.is_slotted,
        stations_made=len(numbers),
        **_carried(Draft, model, "format", "stations", "classes", "regions", "workspace"),
    )


def _carried(part: type[DraftPart], record: Record, *converted: str) -> dict[str, Any]:
    """Return the keys that pass as they are: to the field of the same name, or else to `others`."""
    keys = {key: getattr(record, key) for key in record.model_fields_set.difference(converted)}
    known = {field.name: keys.pop(field.name) for field in fields(part) if field.name in keys}
    return known | {"others": keys}


def _draft_station(station: Station) -> DraftStation:
    carried = _carried(DraftStation, station, "servers", "speed")
    return DraftStation(servers_or_speed=station.speed or station.servers, **carried)


def _draft_region(region: Region, numbers: Mapping[str, int]) -> DraftRegion:
    inside = tuple(numbers[name] for name in region.stations)
    return DraftRegion(inside, **_carried(DraftRegion, region, "stations"))


def _draft_class(model: Model, index: int, numbers: Mapping[str, int]) -> DraftClass:
    job_class = model.classes[index]
    keys = {key: _relabelled(getattr(job_class, key), numbers) for key in _KEYS_WITH_NAMES}
    service, entry, routing = keys.pop("service"), keys.pop("entry"), keys.pop("routing")
    if routing is not None and keys["completes_at"] is None and not job_class.is_open:
        keys["completes_at"] = first = int((model.visits[:, index] > 0).argmax())
        if keys["think_at"] is None and model.stations[first].is_delay:
            keys["think_at"] = ()  # naming a delay in completes_at would make it think time
    shapes = {n: time for n, time in service.items() if isinstance(time, Distribution)}
    return DraftClass(
        is_open=job_class.is_open,
        load=job_class.load,
        times={station: mean_time(time) for station, time in service.items()},
        shapes={} if model.is_slotted else shapes,
        routing=put(routing or {}, OUTSIDE, entry),
        **keys,
        **_carried(DraftClass, job_class, "population", "arrival_rate", *_KEYS_WITH_NAMES),
    )


def _relabelled(value: Any, labels: Mapping[Any, Any]) -> Any:
    """Return a key's value with numbers for its stations' names, or with names for numbers."""
    if isinstance(value, Mapping):
        return {
            labels[station]: _relabelled(item, labels) if isinstance(item, Mapping) else read(item)
            for station, item in value.items()
        }
    if isinstance(value, tuple):
        return tuple(labels[station] for station in value)
    return None if value is None else labels[value]


def to_model(draft: Draft, workspace: Mapping[str, Any] | None = None) -> Model:
    """Return the model, or raise a ModelError that names what is unfinished."""
    for row, name in enumerate(draft.names.values(), start=1):
        if not name.strip():
            raise ModelError(f"Station {row} has no name. Give it one.")
    check_unique("stations", draft.names.values())
    regions = [
        _written(r, Region, stations=_relabelled(r.stations, draft.names)) for r in draft.regions
    ]
    parts = {
        "stations": [_station(station) for station in draft.stations.values()],
        "classes": [_job_class(draft, index) for index in range(len(draft.classes))],
        "regions": regions or None,
    }
    return Model.from_dict(_written(draft, Model, **parts, workspace=workspace))


def _written(part: DraftPart, record: type[Record], **converted: Any) -> dict[str, Any]:
    """Undo `_carried`, and leave out the keys that have their default values."""
    keys = record.model_fields
    values = {key: getattr(part, key, None) for key in keys} | {**part.others, **converted}
    return {
        key: read(value)
        for key, value in values.items()
        if key not in keys or value not in (None, keys[key].default)
    }


def _station(station: DraftStation) -> dict[str, Any]:
    servers = 1 if station.is_delay else station.servers_or_speed
    if isinstance(servers, tuple):
        return _written(station, Station, speed=servers)
    return _written(station, Station, servers=servers, valid_up_to=None)


def _job_class(draft: Draft, index: int) -> dict[str, Any]:
    job_class = draft.classes[index]
    at, is_routed = job_class.completes_at, job_class.is_routed
    rows = {n: row for n, row in job_class.routing.items() if row or job_class.is_open}
    keys = {
        "service": {station: service_at(draft, index, station) for station in job_class.times},
        "entry": rows.pop(OUTSIDE, {}) if is_routed and job_class.is_open else None,
        "routing": rows if is_routed else None,
        "visits": job_class.visits,
        "completes_at": at if is_routed or isinstance(at, int) else None,
        "think_at": None if job_class.think_at is None else draft.thinking(index),
    }
    load = {"arrival_rate" if job_class.is_open else "population": job_class.load}
    named = {key: _relabelled(value, draft.names) for key, value in keys.items()}
    return _written(job_class, JobClass, **load, **named)


def service_at(draft: Draft, index: int, station: int) -> Service:
    """Return a class's service at a station: its shape, scaled to its mean time."""
    job_class = draft.classes[index]
    mean = read(job_class.times.get(station, 0.0))
    place = f"In the service at '{draft.names[station]}'"
    if draft.is_slotted:
        if mean < 1:
            raise ModelError(f"{place}, the mean is {mean:g}. In slotted time, use 1 or more.")
        return Geometric.checked({"distribution": "geometric", "mean": mean})
    try:
        shape = finished(job_class.shapes[station]) if station in job_class.shapes else mean
        return shape if mean_time(shape) == mean else with_mean(shape, mean)
    except ModelError as error:
        raise ModelError(f"{place}: {error}") from None


def finished(shape: Shape) -> Distribution:
    if not isinstance(shape, DraftStages):
        return shape
    stages = range(len(shape.means))
    entry, *moves = ([read(shape.chance(s, t) or 0.0) for t in stages] for s in (OUTSIDE, *stages))
    means = [read(shape.means[stage]) for stage in stages]
    return Stages.checked({"distribution": "stages", "means": means, "entry": entry, "next": moves})
