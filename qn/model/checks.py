"""What must hold between the parts of a model."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from qn.errors import ModelError, listing, suggestion
from qn.model.distributions import Geometric, distribution_of
from qn.model.features import Feature
from qn.model.fields import MAX_NESTING, ROUNDING
from qn.model.parts import JobClass, Region, Station
from qn.model.paths import OneOf, walk
from qn.numerics.arrays import FloatArray


def check_unique(kind: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ModelError(f"{count} {kind} are named '{name}'. Give each its own name.")


def check_references(job_class: JobClass, stations: Mapping[str, Station]) -> None:
    """Refuse a class that names a station which isn't there."""
    for place, names in _references(job_class):
        _check_known(place, names, stations)
    for name in job_class.think_at or ():
        if not stations[name].is_delay:
            raise ModelError(
                f"'think_at' names '{name}', which is not a delay. Remove it from 'think_at', "
                "or set its discipline to 'delay'."
            )
    for name in job_class.patience or ():
        if not stations[name].facts.has_line:
            raise ModelError(
                f"'patience' names '{name}', which {stations[name].facts.manner}. Jobs give up "
                "only while they wait for their turn: remove it, or use 'fcfs' or 'priority' there."
            )
    for time in (job_class.interarrival, *(job_class.patience or {}).values()):
        if isinstance(time, Geometric):
            raise ModelError("Only a service can be geometric. Use another distribution.")


def _references(job_class: JobClass) -> Iterator[tuple[str, Iterable[str]]]:
    yield "'service'", job_class.service
    yield "'visits'", job_class.visits or ()
    yield "'entry'", job_class.entry or ()
    yield "'routing'", job_class.routing or ()
    yield "'patience'", job_class.patience or ()
    yield "The path", (step for step, _ in walk(job_class.path or ()) if isinstance(step, str))
    for source, row in (job_class.routing or {}).items():
        yield f"Routing from '{source}'", row
    at = job_class.completes_at
    yield "'completes_at'", [at] if isinstance(at, str) else at or ()
    yield "'think_at'", job_class.think_at or ()


def _check_known(place: str, names: Iterable[str], stations: Mapping[str, Station]) -> None:
    for name in names:
        if name not in stations:
            raise ModelError(
                f"{place} names '{name}', which is not a station. {suggestion(name, stations)}"
            )


def check_service(
    job_class: JobClass, names: Sequence[str], visits: FloatArray, notes: list[str]
) -> None:
    """Refuse a visited station with no service time, and note the stations that stay empty."""
    visited = [name for name, count in zip(names, visits, strict=True) if count]
    if missing := [name for name in visited if name not in job_class.service]:
        raise ModelError(f"Jobs visit {listing(missing)} with no service time. Add one.")
    for step, _ in walk(job_class.path or ()):
        chances = step.by if isinstance(step, OneOf) and isinstance(step.by, tuple) else (1,)
        if abs((total := math.fsum(chances)) - 1) > ROUNDING:
            notes.append(f"A choice in the path sums to {total:.10g}, and was normalized to 1.")
    if empty := {*job_class.service, *(job_class.routing or ())}.difference(visited):
        listed = listing(name for name in names if name in empty)
        stays = "it stays" if len(empty) == 1 else "they stay"
        notes.append(f"No job keeps visiting {listed}, so {stays} empty.")
    for name, service in job_class.service.items():
        total = 1.0 if type(service) is float else math.fsum(distribution_of(service).first_chances)
        if abs(total - 1) > ROUNDING:
            notes.append(
                f"The chances of the first stage at '{name}' sum to {total:.10g}, and were "
                "normalized to 1."
            )


def check_takes_time(job_class: JobClass, visited: Iterable[str], demands: FloatArray) -> None:
    if job_class.population and not demands.any():
        raise ModelError(
            f"The service time is 0 at {listing(visited)}, so jobs would circle infinitely "
            "fast. Give at least one station a time above 0."
        )


def check_regions(regions: Sequence[Region], stations: Mapping[str, Station]) -> None:
    for number, region in enumerate(regions, start=1):
        _check_known(f"Region {number}", region.stations, stations)
        if len(set(region.stations)) < len(region.stations):
            repeated = Counter(region.stations).most_common(1)[0][0]
            raise ModelError(f"Region {number} lists '{repeated}' twice. List it once.")


def check_slotted(
    classes: Sequence[JobClass], stations: Mapping[str, Station], newer: Sequence[Feature]
) -> None:
    """Refuse what a model in slotted time can't hold."""
    why = "Geometric service makes time slotted"
    job_class = classes[0]
    if len(classes) > 1:
        raise ModelError(f"{why}, which allows one class, not {len(classes)}. Keep one.")
    if newer:
        raise ModelError(f"{why}, which does not allow {newer[0]}. Remove one of the two.")
    for name, service in job_class.service.items():
        station = stations[name]
        if not isinstance(service, Geometric):
            raise ModelError(f"{why}, but the service at '{name}' is not geometric. Make it so.")
        if station.discipline != "fcfs" or station.servers != 1 or station.speed:
            raise ModelError(f"{why}, so '{name}' must be one FCFS server. Make it so.")
    if (job_class.arrival_rate or 0) > 1:
        raise ModelError(
            f"{why}, so the 'arrival_rate' of '{job_class.name}' is the chance of an arrival "
            f"in a slot. It is {job_class.arrival_rate:g}: use at most 1."
        )


def check_json(value: object, depth: int = 0) -> None:
    """Refuse a workspace that a file could not give back unchanged."""
    if depth > MAX_NESTING:
        raise ModelError(f"it nests more than {MAX_NESTING} levels deep. Flatten it.")
    if isinstance(value, Mapping):
        if not all(isinstance(key, str) for key in value):
            raise ModelError("it has a key that is not text. Write its keys in quotes.")
        value = [*value, *value.values()]
    if isinstance(value, list | tuple):
        for item in value:
            check_json(item, depth + 1)
    elif isinstance(value, float) and not math.isfinite(value):
        raise ModelError(f"it holds {value}. Use a finite number.")
    elif isinstance(value, str) and value.encode(errors="ignore").decode() != value:
        raise ModelError("it holds text that is not valid Unicode. Remove that text.")
    elif not isinstance(value, str | int | float | None):
        raise ModelError(f"it holds a {type(value).__name__}. Use plain JSON values.")
