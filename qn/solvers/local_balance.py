"""The one rule for what keeps local balance, and so the product form."""

from dataclasses import dataclass

import numpy as np

from qn.errors import ModelError, listing
from qn.model import Model
from qn.model.distributions import is_exponential
from qn.model.features import ANY_DISTRIBUTION, BASICS, FORMAT_1, Support
from qn.model.fields import MAX_POPULATION
from qn.solvers.splitting import stack_faults

_RULE = Support("The product form", FORMAT_1 | ANY_DISTRIBUTION)
"""The features that the rule below knows. Any other is taken to break the product form."""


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
    return (
        *(Obstacle(breach.reason, breach.remedy, breach.station) for breach in breaches(model)),
        *(
            Obstacle(f"jobs can wait to enter region {number + 1}", "remove the region")
            for number in binding_regions(model)
        ),
    )


def product_form_refusal(model: Model, needed_for: str | None = None) -> str | None:
    """Return why the model has no product form, if it has none."""
    return next((found.refusal(needed_for) for found in obstacles(model)), None)


def holds_at_any_load(model: Model) -> bool:
    """Say whether the product form holds however large the closed classes grow."""
    if model.features.keys() <= BASICS and len(model.classes) == 1:
        return True
    crowded = [c if c.is_open else c.replace(population=MAX_POPULATION) for c in model.classes]
    try:
        return not obstacles(model.replace(classes=crowded))
    except ModelError:
        return False


def never_queues(model: Model, station: int) -> bool:
    """Say whether every job that can be at a station is served at once, at one speed."""
    place = model.stations[station]
    most = model.most_jobs[station]
    return place.is_delay or bool(most <= (1 if place.speed else place.servers))


def serves_undisturbed(model: Model, station: int) -> bool:
    """Say whether a visit is just its service. Under LCFS the newest job takes every server."""
    preempts = model.stations[station].facts.preempts and model.most_jobs[station] > 1
    return never_queues(model, station) and not preempts


def breaches(model: Model) -> tuple[Breach, ...]:
    """Return the stations that break local balance (Chandy 1972).

    Processor sharing, LCFS preemptive resume and delays keep it under any service. An FCFS
    queue keeps it only if all its jobs have one exponential service time. A stack that some
    jobs never leave balances too, but over fewer states than the product form counts.
    """
    found = []
    staged = {name for c in model.classes for name, s in c.service.items() if type(s) is not float}
    if not staged and len(model.classes) == 1:
        return ()
    shared = (model.served.sum(axis=1) > 1).tolist()
    for row, station in enumerate(model.stations):
        suspect = not station.facts.insensitive and (shared[row] or station.name in staged)
        if suspect and (reason := _line_fault(model, row)):
            found.append(Breach(station.name, reason))
    stacked = [Breach(model.station_names[r], fault) for r, fault in stack_faults(model).items()]
    return (*found, *stacked)


def preemption_notes(model: Model) -> list[str]:
    """Return a note on the LCFS pools whose means would differ with one job to a server."""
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
    name, manner = model.station_names[row], model.stations[row].facts.manner
    services = [c.service[name] for c, s in zip(model.classes, model.served[row], strict=True) if s]
    if never_queues(model, row):
        return None
    if model.is_slotted:
        return "has geometric service, so it can finish in the same slot as another move"
    if not all(map(is_exponential, services)):
        return f"{manner} with a service time that is not exponential"
    means = model.service_times[row, model.served[row]]
    if np.ptp(means) > 1e-13 * means.max():
        return (
            f"{manner}, and its classes differ in mean service time "
            f"({means.min():g} to {means.max():g})"
        )
    return None


def binding_regions(model: Model) -> list[int]:
    """Return the regions that can fill up, and so make jobs wait."""
    limits = np.where(model.is_open_class, np.inf, model.loads)
    binding = []
    for number, region in enumerate(model.regions):
        inside = model.served[[model.station_index(name) for name in region.stations]]
        if limits[inside.any(axis=0)].sum() > region.max_jobs:
            binding.append(number)
    return binding
