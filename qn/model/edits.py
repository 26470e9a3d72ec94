"""Small changes to a model. Each returns a new, checked model."""

import math
from collections.abc import Collection
from itertools import chain, count
from numbers import Real
from typing import Any

from qn.errors import ModelError
from qn.model.distributions import mean_time, with_mean
from qn.model.network import Model, check_has_jobs


def unused_name(wanted: str, taken: Collection[str]) -> str:
    """Return `wanted`, with a number after it if it is taken."""
    numbered = (f"{wanted} {number}" for number in count(2))
    return next(name for name in chain([wanted], numbered) if name not in taken)


def with_station(model: Model, station: str, /, **changes: Any) -> Model:
    """Change a station's keys. None removes a key."""
    stations = list(model.stations)
    index = model.station_index(station)
    stations[index] = stations[index].replace(**changes)
    return model.replace(stations=stations)


def with_class(model: Model, job_class: str | None, /, **changes: Any) -> Model:
    """Change the keys of a class, which is the first one for None. None removes a key."""
    classes = list(model.classes)
    index = model.class_index(job_class)
    classes[index] = classes[index].replace(**changes)
    return model.replace(classes=classes)


def with_load(model: Model, load: float, job_class: str | None = None) -> Model:
    """Set a closed class's population, or an open class's arrival rate, keeping its shape."""
    chosen = model.classes[model.class_index(job_class)]
    check_has_jobs(chosen)
    if chosen.interarrival is not None and isinstance(load, Real) and load > 0:
        return with_class(model, job_class, interarrival=with_mean(chosen.interarrival, 1 / load))
    key = "arrival_rate" if chosen.is_open else "population"
    return with_class(model, job_class, interarrival=None, **{key: load})


def with_service_time(
    model: Model, station: str, mean: float, job_class: str | None = None
) -> Model:
    """Set one class's mean service time at a station, keeping the distribution's shape."""
    service = model.classes[model.class_index(job_class)].service
    changed = {**service, station: with_mean(service.get(station, 0.0), mean)}
    return with_class(model, job_class, service=changed)


def with_speedup(model: Model, station: str, factor: float) -> Model:
    """Make a station `factor` times as fast, for every class."""
    model.station_index(station)
    if not factor > 0:
        raise ModelError(f"The speed of '{station}' can't be {factor:g} times. Use more than 0.")
    classes = []
    for job_class in model.classes:
        if (service := job_class.service.get(station)) is not None:
            faster = with_mean(service, mean_time(service) / factor)
            job_class = job_class.replace(service={**job_class.service, station: faster})
        classes.append(job_class)
    return model.replace(classes=classes)


def with_probability(
    model: Model, source: str, target: str, probability: float, job_class: str | None = None
) -> Model:
    """Set one routing probability. The rest of its row rescales, an open row's exit included."""
    chosen = model.classes[model.class_index(job_class)]
    if chosen.routing is None:
        raise ModelError(f"Class '{chosen.name}' has no routing. Enter its routing.")
    row = chosen.links.get(source, {})
    others = math.fsum(chance for name, chance in row.items() if name != target)
    if chosen.is_open:
        others = max(others, 1 - row.get(target, 0.0))
    if not others and not chosen.is_open and probability != 1:
        raise ModelError(
            f"Jobs go from '{source}' only to '{target}', so that probability must stay 1. "
            "Add another route first."
        )
    scale = (1 - probability) / others if others else 0.0
    wanted = {name: chance * scale for name, chance in row.items()} | {target: probability}
    switched = {
        name: {to: chance / row[name] * wanted[name] for to, chance in classes.items()}
        for name, classes in chosen.switches.get(source, {}).items()
        if row[name]
    }
    return with_class(model, job_class, routing={**chosen.routing, source: wanted | switched})


def with_workspace(model: Model, key: str, value: Any) -> Model:
    """Set one entry of the workspace and keep the others. None removes the entry."""
    workspace = {**(model.workspace or {}), key: value}
    if value is None:
        del workspace[key]
    return model.replace(workspace=workspace or None)
