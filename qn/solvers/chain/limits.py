"""The models whose chain can't be built, each with the reason."""

import numpy as np

from qn.errors import listing
from qn.model import Model
from qn.model.distributions import distribution_of, mean_time
from qn.numerics.graphs import cyclic_groups
from qn.solvers.chain.layout import Layout, Stop
from qn.solvers.itinerary import MAX_STEPS, written_out
from qn.solvers.local_balance import giving_up, overlapping_regions

MAX_FOLLOWED = 40_000
"""The most states through which one job is followed for a distribution."""

_MOST_STOPS = 3_000


def model_fault(model: Model) -> str | None:
    """Return what keeps a model in continuous time from being laid out, to follow "it"."""
    if np.count_nonzero(model.visits * model.loads) > _MOST_STOPS:
        return "has too many stations and classes"
    impatient, visited = giving_up(model), model.served_as
    for column, job_class in enumerate(model.classes):
        if job_class.load and written_out(job_class.path or ()) > MAX_STEPS:
            return f"has a path of more than {MAX_STEPS} steps, with its repeats written out"
        times = {"between arrivals": job_class.interarrival or 1.0}
        for row in np.flatnonzero(visited[:, column]):
            name = model.station_names[row]
            times[f"for the service at '{name}'"] = job_class.service[name]
            if job_class.patience and impatient[row, column]:
                times[f"for the patience at '{name}'"] = job_class.patience[name]
        for where, time in times.items():
            if not mean_time(time):
                return f"has a time of 0 {where}"
            if type(time) is not float and (kind := distribution_of(time)).stage_network is None:
                return (
                    f"has the distribution '{kind.distribution}' {where}, which is not made of "
                    "exponential stages"
                )
    for _, _, shared in overlapping_regions(model):
        return f"has two regions that overlap at {listing(sorted(shared))}"
    return None


def layout_fault(layout: Layout, one_by_one: bool = False) -> str | None:
    """Return what keeps the states of a layout from being listed, to follow "it"."""
    names = layout.model.station_names
    for site in layout.sites:
        if np.isinf(site.most_jobs):
            return f"has open jobs at '{names[site.row]}' and no capacity, so its chain has no end"
    for stop in layout.stops:
        is_open = not layout.populations[stop.origin]
        if is_open and stop.gates and layout.gates[stop.gates[0]].max_waiting is None:
            number = layout.gate_numbers[stop.gates[0]] + 1
            return f"has open jobs at region {number} and no 'max_waiting', so its chain has no end"
    instant = [number for number, stop in enumerate(layout.stops) if stop.service is None]
    if not instant or (layout.is_plain and not one_by_one):
        return None
    onward = {number: layout.next_stops(number) for number in instant}
    if loops := cyclic_groups(np.array([np.isin(instant, onward[number]) for number in instant])):
        return f"lets jobs circle in no time at '{names[layout.stops[instant[loops[0][0]]].row]}'"
    blocking = {stop for site in layout.sites if site.blocks for stop in site.services}
    for number in instant:
        if not blocking.isdisjoint(onward[number]):
            return f"can block a job at '{names[layout.stops[number].row]}', where it needs no time"
    return None


def lost_late(layout: Layout) -> set[int]:
    """Return the classes whose jobs can be lost after a visit, or after a wait for a region."""

    full = {stop for site in layout.sites if site.can_fill for stop in site.services}
    dropping = {stop for site in layout.sites if not site.blocks for stop in site.services} & full
    fenced = {number for number, gate in enumerate(layout.gates) if gate.max_waiting is not None}
    found = set()
    for number, stop in enumerate(layout.stops):
        can_lose = number in full or stop.patience
        after_a_wait = bool(stop.gates and can_lose) or not fenced.isdisjoint(stop.gates[1:])
        after_a_visit = not _is_start(layout, stop) and any(
            (onward in dropping and layout.stops[onward].row != stop.row)
            or layout.stops[onward].patience
            or fenced.intersection(layout.stops[onward].gates).difference(stop.gates)
            for onward in layout.next_stops(number)
        )
        if after_a_wait or after_a_visit:
            found.add(stop.origin)
    return found


def _is_start(layout: Layout, stop: Stop) -> bool:
    """Say whether a job that leaves this stop has so far only thought."""
    model, rows = layout.model, layout.itineraries[stop.origin].rows
    is_first = model.classes[stop.origin].restart == model.station_names[stop.row]
    is_alone = np.count_nonzero(rows == stop.row) == 1
    return bool(is_first and is_alone and model.thinking[stop.row, stop.origin] and not stop.gates)
