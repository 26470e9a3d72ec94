"""From a model to a draft and back, with nothing lost on the way."""

from collections.abc import Mapping
from typing import Any

from qn.editing.draft import (
    Cells,
    Draft,
    DraftClass,
    DraftRegion,
    DraftStages,
    DraftStation,
    Shape,
    read,
)
from qn.errors import ModelError
from qn.model.checks import check_unique
from qn.model.distributions import (
    Erlang,
    Geometric,
    Hyperexponential,
    Service,
    Stages,
    mean_time,
    with_mean,
)
from qn.model.network import Model


def to_draft(model: Model) -> Draft:
    numbers = {name: number for number, name in enumerate(model.station_names)}
    return Draft(
        stations={
            numbers[s.name]: DraftStation(s.name, s.discipline, s.speed or s.servers, s.valid_up_to)
            for s in model.stations
        },
        classes=tuple(_draft_class(model, index, numbers) for index in range(len(model.classes))),
        regions=tuple(
            DraftRegion(tuple(numbers[name] for name in region.stations), region.max_jobs)
            for region in model.regions
        ),
        name=model.name,
        description=model.description,
        time_unit=model.time_unit,
        is_slotted=model.is_slotted,
        stations_made=len(numbers),
    )


def _draft_class(model: Model, index: int, numbers: Mapping[str, int]) -> DraftClass:
    def numbered(values: Mapping[str, float]) -> Cells:
        return {numbers[name]: value for name, value in values.items()}

    job_class = model.classes[index]
    routing, at = job_class.routing, job_class.completes_at
    think_at = (
        None if job_class.think_at is None else tuple(map(numbers.__getitem__, job_class.think_at))
    )
    completes_at: int | tuple[int, int] | None = None
    if at is not None:
        completes_at = numbers[at] if isinstance(at, str) else (numbers[at[0]], numbers[at[1]])
    elif routing is not None and not job_class.is_open:
        completes_at = int((model.visits[:, index] > 0).argmax())
        if think_at is None and model.stations[completes_at].is_delay:
            think_at = ()  # naming a delay in completes_at would make it think time
    return DraftClass(
        name=job_class.name,
        is_open=job_class.is_open,
        load=job_class.load,
        times={numbers[name]: mean_time(service) for name, service in job_class.service.items()},
        shapes={
            numbers[name]: service
            for name, service in job_class.service.items()
            if isinstance(service, Erlang | Hyperexponential | Stages)
        },
        routing=None if routing is None else {numbers[s]: numbered(r) for s, r in routing.items()},
        entry=numbered(job_class.entry or {}),
        visits=None if job_class.visits is None else numbered(job_class.visits),
        completes_at=completes_at,
        think_at=think_at,
    )


def to_model(draft: Draft, workspace: Mapping[str, Any] | None = None) -> Model:
    """Return the model, or raise a ModelError that names what is unfinished."""
    for row, name in enumerate(draft.names.values(), start=1):
        if not name.strip():
            raise ModelError(f"Station {row} has no name. Give it one.")
    check_unique("stations", draft.names.values())
    return Model.from_dict(
        _given(
            name=draft.name,
            description=draft.description,
            time_unit=draft.time_unit,
            stations=[_station(station) for station in draft.stations.values()],
            classes=[_job_class(draft, index) for index in range(len(draft.classes))],
            regions=[
                {"stations": [draft.names[n] for n in region.stations], "max_jobs": region.max_jobs}
                for region in draft.regions
            ]
            or None,
            workspace=workspace,
        )
    )


def _given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _station(station: DraftStation) -> dict[str, Any]:
    written: dict[str, Any] = {"name": station.name}
    if station.discipline != "fcfs":
        written["discipline"] = station.discipline
    capacity = 1 if station.is_delay else read(station.capacity)
    if isinstance(capacity, tuple):
        return written | _given(speed=capacity, valid_up_to=station.valid_up_to)
    return written if capacity == 1 else written | {"servers": capacity}


def _job_class(draft: Draft, index: int) -> dict[str, Any]:
    job_class, names = draft.classes[index], draft.names

    def named(cells: Cells) -> dict[str, float]:
        return {names[number]: read(cell) for number, cell in cells.items()}

    written: dict[str, Any] = {
        "name": job_class.name,
        "arrival_rate" if job_class.is_open else "population": read(job_class.load),
        "service": {names[n]: service_at(draft, index, n) for n in job_class.times},
    }
    if job_class.visits is not None:
        written["visits"] = named(job_class.visits)
    else:
        rows = (job_class.routing or {}).items()
        written["routing"] = {names[n]: named(row) for n, row in rows if row or job_class.is_open}
        written |= {"entry": named(job_class.entry)} if job_class.is_open else {}
    match job_class.completes_at:
        case int(station):
            written["completes_at"] = names[station]
        case (source, target) if job_class.is_routed:
            written["completes_at"] = (names[source], names[target])
    if job_class.think_at is not None:
        written["think_at"] = [names[number] for number in draft.thinking(index)]
    return written


def service_at(draft: Draft, index: int, station: int) -> Service:
    """Return a class's service at a station: its shape, scaled to its mean time."""
    job_class = draft.classes[index]
    mean = read(job_class.times.get(station, 0.0))
    try:
        if draft.is_slotted:
            return Geometric.checked({"distribution": "geometric", "mean": mean})
        if station not in job_class.shapes:
            return mean
        shape = finished(job_class.shapes[station])
        return shape if mean_time(shape) == mean else with_mean(shape, mean)
    except ModelError as error:
        cause = str(error).removeprefix("The model: ")
        raise ModelError(f"In the service at '{draft.names[station]}': {cause}") from None


def finished(shape: Shape) -> Erlang | Hyperexponential | Stages:
    if not isinstance(shape, DraftStages):
        return shape
    stages = range(len(shape.means))
    return Stages.checked(
        {
            "distribution": "stages",
            "means": [read(shape.means[stage]) for stage in stages],
            "entry": [read(shape.entry.get(stage, 0.0)) for stage in stages],
            "next": [[read(shape.next.get(s, {}).get(t, 0.0)) for t in stages] for s in stages],
        }
    )
