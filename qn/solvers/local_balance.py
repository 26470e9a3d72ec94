"""The one rule for what keeps local balance, and so the product form."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, compress

import numpy as np

from qn.errors import ModelError, listing
from qn.model import Model, Region
from qn.model.distributions import is_exponential
from qn.model.features import (
    ANY_DISTRIBUTION,
    ARRIVALS,
    BALANCERS,
    BASICS,
    FORKS,
    FORMAT_1,
    LIMITS,
    OTHER_ORDERS,
    PLAIN_PATHS,
    PRIORITIES,
    SWITCHING,
    Support,
)
from qn.model.fields import MAX_POPULATION
from qn.model.paths import All, OneOf, at_once, mean_visits, parts, walk
from qn.numerics.arrays import BoolArray
from qn.solvers.splitting import stack_faults

FEATURES = FORMAT_1.union(
    ANY_DISTRIBUTION,
    PLAIN_PATHS,
    SWITCHING,
    OTHER_ORDERS,
    LIMITS,
    PRIORITIES,
    ARRIVALS,
    FORKS,
    BALANCERS,
)
"""What the rule below knows. Any other feature is taken to break the product form, and the last
five keep it only where they change nothing, as with a capacity that is never reached."""

_RULE = Support("The product form", FEATURES)


@dataclass(frozen=True)
class Breach:
    """A station that breaks local balance."""

    station: str
    fault: str
    """What it does, to follow its name in a sentence."""
    remedy: str = "give that station processor sharing ('ps')"

    @property
    def reason(self) -> str:
        return f"'{self.station}' {self.fault}"


@dataclass(frozen=True)
class Obstacle:
    """Anything that takes the product form away."""

    reason: str
    remedy: str
    station: str | None = None
    """Set where one station is at fault, and the rest of the network is not."""
    at: tuple[str, ...] = ()
    """The stations that it touches."""

    def refusal(self, needed_for: str | None = None) -> str:
        """Word it for a method, or for an analysis that needs the product form."""
        opening = f"The model has no product form: {self.reason}."
        if needed_for is None:
            return f"{opening} Use the method 'auto', or {self.remedy}."
        return f"{opening} For {needed_for}, {self.remedy}."


def obstacles(model: Model) -> tuple[Obstacle, ...]:
    """Return all that keeps a product form in continuous time from describing the model."""
    if unknown := _RULE.lacks(model):
        return tuple(Obstacle(f"it uses {feature}", "remove that") for feature in unknown)
    if model.is_slotted:
        return (Obstacle("it runs in slotted time", "use exponential service"),)
    found = [Obstacle(b.reason, b.remedy, b.station, (b.station,)) for b in breaches(model)]
    for number in binding_regions(model):
        reason = f"jobs can wait to enter region {number + 1}"
        found.append(Obstacle(reason, "remove the region", at=model.regions[number].stations))
    if not LIMITS.isdisjoint(model.features):
        for name in compress(model.station_names, can_fill(model)):
            found.append(Obstacle(f"'{name}' can be full", "remove its capacity", at=(name,)))
        for name in compress(model.station_names, map(any, giving_up(model))):
            found.append(Obstacle(f"jobs give up at '{name}'", "remove that patience", at=(name,)))
    for column, job_class in enumerate(model.classes):
        found += _obstacles_of(model, column) if job_class.load else ()
    return tuple(found)


def _obstacles_of(model: Model, column: int) -> Iterator[Obstacle]:
    job_class = model.classes[column]
    whose = f"the jobs of '{job_class.name}'"
    if not is_exponential(job_class.interarrival or 0.0):
        first = tuple(compress(model.station_names, model.links(column)[len(model.stations)]))
        yield Obstacle(f"{whose} don't arrive as a Poisson stream", "use an arrival rate", at=first)
    for step, times in walk(job_class.path or ()):
        if times and len(parts(step)) > 1:
            at = tuple(mean_visits((step,)))
            if isinstance(step, All):
                yield Obstacle(f"{whose} fork", "take the branches one after another", at=at)
            elif isinstance(step, OneOf) and isinstance(step.by, str):
                yield Obstacle(f"{whose} are shared out by {step.by}", "choose by chance", at=at)


def product_form_refusal(model: Model, needed_for: str | None = None) -> str | None:
    """Return why the model has no product form, if it has none."""
    return next((found.refusal(needed_for) for found in obstacles(model)), None)


def holds_at_any_load(model: Model) -> bool:
    """Say whether the product form holds however large the closed classes grow."""
    if model.features.keys() <= BASICS | PLAIN_PATHS and len(model.classes) == 1:
        return True
    crowded = [
        c if c.population is None else c.replace(population=MAX_POPULATION) for c in model.classes
    ]
    try:
        return not obstacles(model.replace(classes=crowded))
    except ModelError:
        return False


def never_queues(model: Model, station: int) -> bool:
    """Say whether every job that can be at a station is served at once, at one speed."""
    place = model.stations[station]
    most = model.most_jobs[station]
    return place.is_delay or bool(most <= (1 if place.speed else place.servers))


def can_fill(model: Model) -> BoolArray:
    """Return the stations that a job can find full."""
    most = model.most_coming.copy()
    for region in model.regions if FORKS.isdisjoint(model.features) else ():
        rows = list(map(model.station_index, region.stations))
        most[rows] = np.minimum(most[rows], region.max_jobs)
    return most > model.station_arrays.capacity


def giving_up(model: Model) -> BoolArray:
    """Return where a job can run out of patience, by station and by its class there."""
    found = np.zeros(model.visits.shape, dtype=bool)
    for column, job_class in enumerate(model.classes):
        for row in map(model.station_index, job_class.patience or ()):
            found[row, column] = model.served_as[row, column] and not never_queues(model, row)
    return found


def serves_in_order(model: Model, row: int) -> bool:
    """Say whether a station serves first come, first served, as equal priorities do too."""
    station = model.stations[row]
    if not station.facts.ranks:
        return station.discipline == "fcfs"
    return len({c.priority for c in compress(model.classes, model.served_as[row])}) <= 1


def serves_undisturbed(model: Model, station: int) -> bool:
    """Say whether a visit is just its service. Under LCFS the newest job takes every server."""
    preempts = model.stations[station].discipline == "lcfs-pr" and model.most_jobs[station] > 1
    return never_queues(model, station) and not preempts


def breaches(model: Model) -> tuple[Breach, ...]:
    """Return the stations that break local balance (Chandy 1972).

    Processor sharing, LCFS preemptive resume and delays keep it under any service. An FCFS
    queue keeps it only if all its jobs have one exponential service time. A stack that some
    jobs never leave balances too, but over fewer states than the product form counts.
    """
    found = []
    if len(model.classes) == 1 and model.features.keys() <= BASICS:
        return ()
    staged = {name for c in model.classes for name, s in c.service.items() if type(s) is not float}
    shared = (model.served_as.sum(axis=1) > 1).tolist()
    for row, station in enumerate(model.stations):
        suspect = not station.facts.insensitive and (shared[row] or station.name in staged)
        if suspect and (reason := _line_fault(model, row)):
            found.append(Breach(station.name, reason))
    stacked = [Breach(model.station_names[r], fault) for r, fault in stack_faults(model).items()]
    return (*found, *stacked)


def preemption_notes(model: Model) -> list[str]:
    """Return a note on the LCFS pools whose means would differ with one job to a server."""
    if "discipline.lcfs-pr" not in model.features:
        return []
    names = [
        station.name
        for row, station in enumerate(model.stations)
        if station.discipline == "lcfs-pr" and station.servers > 1 and _line_fault(model, row)
    ]
    note = (
        f"At {listing(names)}, the newest job gets all the servers that are at work, and the "
        "others wait. With one job to a server the figures would differ."
    )
    return [note] if names else []


def _line_fault(model: Model, row: int) -> str | None:
    """Return why a line of jobs at this station would break local balance, if it would."""
    manner = model.stations[row].facts.manner
    if never_queues(model, row):
        return None
    if model.is_slotted:
        return "has geometric service, so it can finish in the same slot as another move"
    if model.stations[row].facts.ranks and not serves_in_order(model, row):
        return f"{manner}, and its classes differ in priority"
    return service_fault(model, row)


def service_fault(model: Model, row: int) -> str | None:
    """Return how the jobs at a station fail to have one exponential service time, if they do."""
    name, manner = model.station_names[row], model.stations[row].facts.manner
    services = (c.service[name] for c in compress(model.classes, model.served_as[row]))
    if not all(map(is_exponential, services)):
        return f"{manner} with a service time that is not exponential"
    means = model.service_times[row, model.served_as[row]]
    if np.ptp(means) > 1e-13 * means.max():
        return (
            f"{manner}, and its classes differ in mean service time "
            f"({means.min():g} to {means.max():g})"
        )
    return None


def most_inside(model: Model, region: Region) -> float:
    """Return the most places in a region that could be wanted at once."""
    limits = np.where(model.is_open_class, np.inf, model.loads)
    inside = model.served[[model.station_index(name) for name in region.stations]].any(axis=0)
    for column in np.flatnonzero(inside & (not FORKS.isdisjoint(model.features))):
        branches = at_once(model.classes[column].path or (), lambda s: str(s in region.stations))
        limits[column] *= branches["True"] or 1
    return float(limits[inside].sum())


def binding_regions(model: Model) -> list[int]:
    """Return the regions that can fill up, and so make jobs wait."""
    return [
        n for n, region in enumerate(model.regions) if most_inside(model, region) > region.max_jobs
    ]


def outermost_first(model: Model) -> list[int]:
    """Return the binding regions in the order in which a job enters them."""
    return sorted(binding_regions(model), key=lambda number: -len(model.regions[number].stations))


def overlapping_regions(model: Model) -> Iterator[tuple[int, int, set[str]]]:
    """Yield each two binding regions that overlap in part, with the stations that they share."""
    for first, second in combinations(binding_regions(model), 2):
        one, other = set(model.regions[first].stations), set(model.regions[second].stations)
        if (shared := one & other) and shared not in (one, other):
            yield first, second, shared
