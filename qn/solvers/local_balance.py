"""Whether local balance holds, and so the product form, from disciplines and distributions."""

from dataclasses import dataclass

import numpy as np

from qn.errors import listing
from qn.model import Model
from qn.model.service import is_exponential


@dataclass(frozen=True)
class Breach:
    """A station that breaks local balance."""

    station: str
    reason: str


def never_queues(model: Model, station: int) -> bool:
    """Say whether every job that can be at a station is served at once, at one speed."""
    place = model.stations[station]
    most = model.most_jobs[station]
    return place.is_delay or bool(most <= (1 if place.speed else place.servers))


def serves_undisturbed(model: Model, station: int) -> bool:
    """Say whether a visit is just its service. Under LCFS the newest job takes every server."""
    preempts = model.stations[station].discipline == "lcfs-pr" and model.most_jobs[station] > 1
    return never_queues(model, station) and not preempts


def breaches(model: Model) -> tuple[Breach, ...]:
    """Return the stations that break local balance (Chandy 1972).

    Processor sharing, LCFS preemptive resume and delays keep it under any service. An FCFS
    queue keeps it only if all its jobs have one exponential service time.
    """
    found = []
    staged = {name for c in model.classes for name, s in c.service.items() if type(s) is not float}
    if not staged and len(model.classes) == 1:
        return ()
    shared = (model.served.sum(axis=1) > 1).tolist()
    for row, station in enumerate(model.stations):
        suspect = station.discipline == "fcfs" and (shared[row] or station.name in staged)
        if suspect and (reason := _fcfs_fault(model, row)):
            found.append(Breach(station.name, f"'{station.name}' {reason}"))
    return tuple(found)


def preemption_notes(model: Model) -> list[str]:
    """Return a note on the LCFS pools whose means would differ with one job to a server."""
    names = [
        station.name
        for row, station in enumerate(model.stations)
        if station.discipline == "lcfs-pr" and station.servers > 1 and _fcfs_fault(model, row)
    ]
    note = (
        f"At {listing(names)}, the newest job gets all the servers that are at work, and the "
        "others wait. With one job to a server the figures would differ."
    )
    return [note] if names else []


def _fcfs_fault(model: Model, row: int) -> str | None:
    name = model.station_names[row]
    services = [c.service[name] for c, s in zip(model.classes, model.served[row], strict=True) if s]
    if never_queues(model, row):
        return None
    if model.is_slotted:
        return "has geometric service, so it can finish in the same slot as another move"
    if not all(map(is_exponential, services)):
        return "serves first come, first served with a service time that is not exponential"
    means = model.service_times[row, model.served[row]]
    if np.ptp(means) > 1e-13 * means.max():
        return (
            "serves first come, first served, and its classes differ in mean service time "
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


def product_form_refusal(model: Model) -> str | None:
    """Return why a continuous-time product form does not describe the model, if it doesn't."""
    if model.is_slotted:
        return "This model runs in slotted time. Use the method 'auto'."
    if found := breaches(model):
        return (
            f"The model has no product form: {found[0].reason}. Use the method 'auto', or give "
            "that station processor sharing ('ps')."
        )
    if binding := binding_regions(model):
        return (
            f"The model has no product form: jobs can wait to enter region {binding[0] + 1}. "
            "Use the method 'auto', or remove the region."
        )
    return None
