"""The report's account of what was solved, and how: the model, the method and its assumptions."""

from collections.abc import Iterator, Sequence
from itertools import compress

from qn.errors import listing
from qn.formats.results.columns import Column
from qn.model import JobClass, Model, Station
from qn.model.distributions import (
    distribution_of,
)
from qn.model.units import figure, rate_scale, time_label
from qn.report.markup import bullets, element, table
from qn.solvers.local_balance import product_form_refusal
from qn.solvers.methods import METHODS
from qn.solvers.solution import Solution

_SPEEDS_SHOWN = 8
_WIDEST_MATRIX = 8


def method(solution: Solution) -> Iterator[str]:
    kind = "Exact" if solution.exact else "Approximate"
    used = METHODS[solution.method]
    yield element("p", f"{kind}, by {used.name}, {used.description}.")
    if solution.notes:
        yield bullets(solution.notes)
    yield element("h3", "Assumptions")
    yield bullets(_assumptions(solution.model))


def _assumptions(model: Model) -> Iterator[str]:
    yield "The figures are long-run means, with the load and the stations unchanging."
    if model.is_slotted:
        yield "Time runs in slots, and a service ends with the same chance in each of them."
    else:
        yield "Service times are independent, and exponential unless the model says otherwise."
    yield "A job's next station is drawn at random, whatever the queues. No queue turns a job away."
    if not model.is_open_class.all():
        yield "A closed class keeps its number of jobs: when one finishes, another starts."
    if not model.is_closed:
        source = "with one chance in each slot" if model.is_slotted else "as a Poisson stream"
        yield f"Open jobs arrive {source}, however busy the network is."
    if thinking := list(compress(model.station_names, map(any, model.thinking))):
        yield f"Response times leave out the think time at {listing(thinking)}."
    if product_form_refusal(model) is None:
        yield "The network has product form: the number of visits matters, and not their order."


def model_tables(model: Model) -> Iterator[str]:
    yield table(
        "Workload",
        [
            Column("Class", model.class_names),
            Column("Load", [_load(job_class, model.time_unit) for job_class in model.classes]),
            Column("One finished job is", [_completion(job_class) for job_class in model.classes]),
        ],
    )
    yield _service_table(model)
    for job_class in model.classes:
        if job_class.routing:
            title = "Routing" + (f" of {job_class.name}" if len(model.classes) > 1 else "")
            title += " (jobs leave with what a row lacks)" if job_class.is_open else ""
            yield table(title, _routing_columns(job_class, model.station_names))
    if model.regions:
        yield bullets(
            f"{listing(region.stations)} can hold at most {region.max_jobs:,} jobs in all."
            for region in model.regions
        )


def _service_table(model: Model) -> str:
    """Return a row for each visit of a class to a station, and for each station with none."""
    pairs = [
        (row, column)
        for row, visits in enumerate(model.visits)
        for column in visits.nonzero()[0].tolist() or [0]
    ]
    stations = [model.stations[row] for row, _ in pairs]
    shapes = [
        distribution_of(model.classes[column].service.get(model.station_names[row], 0.0)).label
        for row, column in pairs
    ]
    unit = time_label(model.time_unit)

    def time(value: float) -> str:
        return f"{_as_written(value)} {unit}"

    columns = [
        Column("Station", [station.name for station in stations]),
        Column("Class", [model.class_names[c] for _, c in pairs] if len(model.classes) > 1 else []),
        Column("Serves by", [_serving(station) for station in stations]),
        Column("Distribution", shapes if set(shapes) != {"exponential"} else []),
        Column("Service time", [model.service_times[pair] for pair in pairs], time, unit),
        Column("Visits", [model.visits[pair] for pair in pairs], _as_written),
        Column("Demand", [model.demands[pair] for pair in pairs], time, unit),
    ]
    return table("Service", [column for column in columns if len(column.values)])


def _routing_columns(job_class: JobClass, names: Sequence[str]) -> list[Column]:
    routing = job_class.routing or {}
    targets = [name for name in names if any(row.get(name) for row in routing.values())]
    if len(targets) <= _WIDEST_MATRIX:
        return [Column("From", list(routing))] + [
            Column(f"To {name}", [row.get(name) for row in routing.values()], _as_written)
            for name in targets
        ]
    links = [(source, *link) for source, row in routing.items() for link in row.items() if link[1]]
    sources, ends, chances = zip(*links, strict=True)
    return [
        Column("From", sources),
        Column("To", ends),
        Column("Probability", chances, _as_written),
    ]


def _as_written(value: float | None) -> str:
    """An input keeps more digits than a result, so that a reader can check it."""
    return "" if value is None else f"{value:,.6g}" if value < 1e5 else figure(value)


def _load(job_class: JobClass, unit: str | None) -> str:
    if not job_class.is_open:
        return f"closed, with a population of {job_class.load:,}"
    factor, per = rate_scale(unit)
    entry = [f"{name} ({chance:g})" for name, chance in (job_class.entry or {}).items() if chance]
    where = f", entering at {', '.join(entry)}" if entry else ""
    return f"open, with {_as_written(job_class.load * factor)} arrivals per {per}{where}"


def _completion(job_class: JobClass) -> str:
    match job_class.completes_at:
        case str(station):
            return f"a visit to {station}"
        case (source, target):
            return f"a move from {source} to {target}"
    return "a departure from the network" if job_class.is_open else "the visits listed below"


def _serving(station: Station) -> str:
    discipline = station.facts.description
    if station.speed:
        speeds = ", ".join(f"{speed:.4g}" for speed in station.speed[:_SPEEDS_SHOWN])
        return f"{discipline}; speeds {speeds}{', …' * (len(station.speed) > _SPEEDS_SHOWN)}"
    return discipline + (f"; {station.servers:,} servers" if station.servers > 1 else "")
