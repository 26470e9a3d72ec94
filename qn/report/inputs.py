"""The report's account of what was solved, and how: the model, the method and its assumptions."""

from collections.abc import Iterator, Sequence
from itertools import compress

from qn.analysis.fitting.record import caveat
from qn.analysis.measures import basis_of
from qn.editing.outline import outline_of
from qn.errors import listing
from qn.formats.results.columns import Column
from qn.model import JobClass, Model, Region, Station
from qn.model.distributions import distribution_of, mean_time
from qn.model.features import ARRIVALS, FORKS
from qn.model.units import figure, rate_scale, time_label
from qn.report.markup import bullets, element, outline, table
from qn.solvers.full_stations import losing
from qn.solvers.local_balance import product_form_refusal
from qn.solvers.methods import METHODS
from qn.solvers.solution import Solution

_SPEEDS_SHOWN = 8
_WIDEST_MATRIX = 8


def method(solution: Solution) -> Iterator[str]:
    kind = basis_of(solution).title()
    used = METHODS[solution.method]
    yield element("p", f"{kind}, by {used.name}, {used.description}.")
    if caveat(solution.model):
        yield element("p", "That holds for the model. As a forecast it is only as good as its fit.")
    if (run := solution.simulation) is not None:
        yield element("p", f"It followed {run['visits']:,} visits, from the seed {run['seed']}.")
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
    if "balancer.shortest-queue" not in model.features:
        yield "A job's next station does not depend on the queues."
    if losing(model).any():
        yield "Throughputs and times count only the jobs that finish. A lost job is not retried."
    else:
        yield "No job is lost."
    if "station.when_full" in model.features:
        yield "A job that is blocked keeps its server until the next station has room."
    if not FORKS.isdisjoint(model.features):
        yield "A station counts each parallel branch as a job. A job ends with its last branch."
    if not model.is_open_class.all():
        yield "A closed class keeps its number of jobs: when one finishes, another starts."
    if not model.is_closed:
        source = "with one chance in each slot" if model.is_slotted else "as a Poisson stream"
        source = source if ARRIVALS.isdisjoint(model.features) else "with independent gaps"
        yield f"Open jobs arrive {source}, however busy the network is."
    if thinking := list(compress(model.station_names, map(any, model.thinking))):
        yield f"Response times leave out the think time at {listing(thinking)}."
    if product_form_refusal(model) is None:
        yield "The means depend on the number of visits to each station, and not on their order."


def model_tables(model: Model) -> Iterator[str]:
    classes = model.classes
    workload = [
        Column("Class", model.class_names),
        Column("Load", [_load(job_class, model.time_unit) for job_class in classes]),
        Column("Priority", [job_class.priority for job_class in classes]),
        Column("One finished job is", [_completion(job_class) for job_class in classes]),
    ]
    yield table("Workload", [column for column in workload if any(column.values)])
    yield _service_table(model)
    for job_class in classes:
        whose = f" of {job_class.name}" if len(classes) > 1 else ""
        if job_class.routing:
            leaves = model.is_open_class[model.class_index(job_class.name)]
            title = f"Routing{whose}" + " (jobs leave with what a row lacks)" * bool(leaves)
            yield table(title, _routing_columns(job_class, model.station_names))
        if job_class.path:
            yield element("h3", f"Path{whose}")
            yield outline(outline_of(job_class.path, model.station_names))
    if model.regions:
        yield bullets(map(_region, model.regions))


def _region(region: Region) -> str:
    limit = f"{listing(region.stations)} can hold at most {region.max_jobs:,} jobs in all."
    if region.max_waiting is None:
        return limit
    return f"{limit} At most {region.max_waiting:,} more wait outside, and any others are lost."


def _service_table(model: Model) -> str:
    """Return a row for each visit of a class to a station, and for each station with none."""
    visits = model.visits_as()
    pairs = [
        (row, column)
        for row in range(len(visits))
        for column in visits[row].nonzero()[0].tolist() or [0]
    ]
    stations = [model.stations[row] for row, _ in pairs]
    shapes = [
        distribution_of(model.classes[column].service.get(model.station_names[row], 0.0)).label
        for row, column in pairs
    ]
    unit = time_label(model.time_unit)

    def time(value: float) -> str:
        return f"{_as_written(value)} {unit}"

    def patience(row: int, column: int) -> str:
        given = (model.classes[column].patience or {}).get(model.station_names[row])
        return "" if given is None else f"{time(mean_time(given))}, {distribution_of(given).label}"

    patiences = [patience(*pair) for pair in pairs]
    columns = [
        Column("Station", [station.name for station in stations]),
        Column("Class", [model.class_names[c] for _, c in pairs] if len(model.classes) > 1 else []),
        Column("Serves by", [_serving(station) for station in stations]),
        Column("Distribution", shapes if set(shapes) != {"exponential"} else []),
        Column("Service time", [model.service_times[pair] for pair in pairs], time, unit),
        Column("Visits", [visits[pair] for pair in pairs], _as_written),
        Column("Demand", [visits[pair] * model.service_times[pair] for pair in pairs], time, unit),
        Column("Patience", patiences if any(patiences) else []),
    ]
    return table("Service", [column for column in columns if len(column.values)])


def _routing_columns(job_class: JobClass, names: Sequence[str]) -> list[Column]:
    routing = job_class.links
    targets = [name for name in names if any(row.get(name) for row in routing.values())]
    if len(targets) <= _WIDEST_MATRIX and not job_class.switches:
        return [Column("From", list(routing))] + [
            Column(f"To {name}", [row.get(name) for row in routing.values()], _as_written)
            for name in targets
        ]
    links = [
        (source, target, becomes, chance)
        for source, row in (job_class.routing or {}).items()
        for target, onward in row.items()
        for becomes, chance in ({"": onward} if isinstance(onward, float) else onward).items()
        if chance
    ]
    columns = [
        Column(heading, values, _as_written if heading == "Probability" else None)
        for heading, values in zip(
            ("From", "To", "Becomes", "Probability"), zip(*links, strict=True), strict=True
        )
    ]
    return [column for column in columns if any(column.values)]


def _as_written(value: float | None) -> str:
    """An input keeps more digits than a result, so that a reader can check it."""
    return "" if value is None else f"{value:,.6g}" if value < 1e5 else figure(value)


def _load(job_class: JobClass, unit: str | None) -> str:
    if not job_class.has_own_jobs:
        return "none of its own: other jobs switch into it"
    if not job_class.is_open:
        return f"closed, with a population of {job_class.load:,}"
    factor, per = rate_scale(unit)
    entry = [f"{name} ({chance:g})" for name, chance in (job_class.entry or {}).items() if chance]
    where = f", entering at {', '.join(entry)}" if entry else ""
    if job_class.interarrival is not None:
        where += f" (gaps: {distribution_of(job_class.interarrival).label})"
    return f"open, with {_as_written(job_class.load * factor)} arrivals per {per}{where}"


def _completion(job_class: JobClass) -> str:
    match job_class.completes_at:
        case str(station):
            return f"a visit to {station}"
        case (source, target):
            return f"a move from {source} to {target}"
    if job_class.is_open:
        return "a departure from the network"
    return (
        "the path below" if job_class.path else "the visits listed below" * job_class.has_own_jobs
    )


def _serving(station: Station) -> str:
    parts = [station.facts.description]
    if station.speed:
        speeds = ", ".join(f"{speed:.4g}" for speed in station.speed[:_SPEEDS_SHOWN])
        parts.append(f"speeds {speeds}{', …' * (len(station.speed) > _SPEEDS_SHOWN)}")
    if station.servers > 1:
        parts.append(f"{station.servers:,} servers")
    if station.capacity is not None:
        parts.append(f"holds {station.capacity:,} jobs, and then {station.when_full}s")
    return "; ".join(parts)
