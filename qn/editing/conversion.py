"""From a model to a draft and back, with nothing lost on the way."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

from qn.editing.draft import (
    OUTSIDE,
    Cells,
    Draft,
    DraftClass,
    DraftPart,
    DraftRegion,
    DraftStation,
    Line,
    Shape,
    Switch,
    TimeKey,
    added,
    put,
    read,
)
from qn.editing.outline import lines_of
from qn.editing.paths import path_of
from qn.editing.timings import Timing
from qn.errors import ModelError
from qn.model.checks import check_unique
from qn.model.distributions import Distribution, Geometric, mean_time
from qn.model.frozen import Record
from qn.model.network import Model
from qn.model.parts import JobClass, Region, Station

_KEYS_WITH_NAMES = ("service", "patience", "entry", "visits", "completes_at", "think_at")
_OTHERS_CONVERTED = ("population", "arrival_rate", "interarrival", "routing", "path")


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
    times: dict[TimeKey, Any] = {
        "service": keys.pop("service"),
        "patience": keys.pop("patience") or {},
    }
    shapes: dict[tuple[TimeKey, int], Shape] = {
        (key, station): time
        for key, by_station in times.items()
        for station, time in by_station.items()
        if isinstance(time, Distribution) and not isinstance(time, Geometric)
    }
    routing, switches = _draft_routing(model, index, numbers)
    is_closed = job_class.population is not None
    if is_closed and job_class.routing is not None and keys["completes_at"] is None:
        keys["completes_at"] = first = _first_visited(model, index)
        if keys["think_at"] is None and model.stations[first].is_delay:
            keys["think_at"] = ()  # naming a delay in completes_at would make it think time
    return DraftClass(
        is_open=bool(model.is_open_class[index]),
        has_own_jobs=job_class.has_own_jobs,
        load=job_class.load,
        times={station: mean_time(time) for station, time in times["service"].items()},
        patience={station: mean_time(time) for station, time in times["patience"].items()},
        shapes=put(shapes, ("interarrival", OUTSIDE), job_class.interarrival),
        routing=put(routing, OUTSIDE, keys.pop("entry")),
        switches=switches,
        path=lines_of(path, numbers, dict(enumerate(numbers)))
        if (path := job_class.path)
        else None,
        **keys,
        **_carried(DraftClass, job_class, *_KEYS_WITH_NAMES, *_OTHERS_CONVERTED),
    )


def _first_visited(model: Model, index: int) -> int:
    if journey := model.journeys.get(index):
        return int(journey.rows[(journey.visits > 0).argmax()])
    return int((model.visits[:, index] > 0).argmax())


def _draft_routing(
    model: Model, index: int, numbers: Mapping[str, int]
) -> tuple[dict[int, Cells], tuple[Switch, ...]]:
    """Part a routing into the routes on which a job keeps its class, and the others."""
    job_class = model.classes[index]
    routing, switches = _relabelled(job_class.links, numbers), []
    for source, row in job_class.switches.items():
        for target, chances in row.items():
            start, end = numbers[source], numbers[target]
            routing[start] = put(routing[start], end, chances.get(job_class.name))
            others = (name for name in chances if name != job_class.name)
            switches += [Switch(start, end, model.class_index(n), chances[n]) for n in others]
    return routing, tuple(switches)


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
    check_unique("classes", (job_class.name for job_class in draft.classes))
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
    keys = (
        {"speed": servers}
        if isinstance(servers, tuple)
        else {"servers": servers, "valid_up_to": None}
    )
    return _written(station, Station, **keys, when_full=station.capacity and station.when_full)


def _job_class(draft: Draft, index: int) -> dict[str, Any]:
    job_class = draft.classes[index]
    at, is_routed = job_class.completes_at, job_class.is_routed
    patience = {n: Timing(index, "patience", n).value(draft) for n in draft.impatient_at(index)}
    keys = {
        "service": {n: Timing(index, "service", n).value(draft) for n in job_class.times},
        "patience": patience or None,
        "entry": job_class.routing.get(OUTSIDE, {} if job_class.has_arrivals else None),
        "visits": job_class.visits,
        "completes_at": at,
        "think_at": None if job_class.think_at is None else draft.thinking(index),
    }
    if not is_routed:
        keys |= {"entry": None, "completes_at": at if isinstance(at, int) else None}
    named = {key: _relabelled(value, draft.names) for key, value in keys.items()}
    routing = _routing(draft, job_class) if is_routed else None
    path = None if job_class.path is None else _path(draft, job_class.path)
    return _written(job_class, JobClass, **_load(draft, index), **named, routing=routing, path=path)


def _load(draft: Draft, index: int) -> dict[str, Any]:
    job_class, between = draft.classes[index], Timing(index, "interarrival")
    if job_class.has_arrivals and job_class.load and between.shape(draft) is not None:
        return {"interarrival": between.value(draft)}
    key = "arrival_rate" if job_class.is_open else "population"
    return {key: job_class.load} if job_class.has_own_jobs else {}


def _routing(draft: Draft, job_class: DraftClass) -> dict[str, Any]:
    rows = put(job_class.routing, OUTSIDE, None).items()
    routing = _relabelled({n: row for n, row in rows if row or job_class.is_open}, draft.names)
    for source, target, onward, chance in job_class.switches:
        name = draft.classes[onward].name
        if source == OUTSIDE:
            raise ModelError(
                f"Jobs of '{job_class.name}' would switch into '{name}' as they arrive. Let that "
                "switch start from a station, or remove it."
            )
        row = routing.setdefault(draft.names[source], {})
        known = row.get(draft.names[target], {})
        chances = known if isinstance(known, dict) else {job_class.name: known}
        row[draft.names[target]] = added(chances, name, read(chance))
    return dict(routing)


def _path(draft: Draft, lines: Sequence[Line]) -> list[Any]:
    if not (steps := path_of(lines, draft.names)):
        raise ModelError(
            "The path is empty. Write the name of the first station that a job visits."
        )
    return [step if isinstance(step, str) else step.to_dict() for step in steps]
