"""Where jobs can be lost or blocked, and the models in which that leaves them nowhere to go."""

import numpy as np

from qn.errors import ModelError, listing
from qn.model import Model
from qn.model.features import LIMITS
from qn.numerics.arrays import BoolArray, FloatArray
from qn.numerics.graphs import cyclic_groups, reachable, shortest_cycle
from qn.solvers.local_balance import binding_regions, can_fill, giving_up, most_inside


def losing(model: Model) -> BoolArray:
    """Return where a job can be lost, by station and by the class in which it starts.

    A region that turns jobs away counts for each of its stations.
    """
    lost = np.zeros(model.visits.shape, dtype=bool)
    if LIMITS.isdisjoint(model.features):
        return lost
    fills, blocks = can_fill(model), _blocking(model)
    lost |= (fills & ~blocks)[:, None]
    for column in np.flatnonzero(model.is_open_class & (model.loads > 0) & blocks.any()).tolist():
        lost[:, column] |= blocks & _from_outside(model, column)
    for region in model.regions:
        room = np.inf if region.max_waiting is None else region.max_jobs + region.max_waiting
        lost[list(map(model.station_index, region.stations))] |= most_inside(model, region) > room
    impatient = giving_up(model)
    for column, journey in model.journeys.items():
        met = impatient[journey.rows, journey.columns] & (journey.visits > 0)
        lost[journey.rows[met], column] = True
    return (lost | impatient) & model.served


def after_a_loss(model: Model) -> BoolArray:
    """Return where a class's flow is short of its visits: at and after each place of loss."""
    lost = losing(model)
    for column in np.flatnonzero(lost.any(axis=0)).tolist():
        links = model.links(column)
        links[len(lost)] = False  # a job that has left does not come back
        lost[:, column] = reachable(links, np.flatnonzero(lost[:, column]))[: len(lost)]
    return lost


def before_a_loss(model: Model, column: int) -> BoolArray:
    """Return the stations that serve a class's jobs while they can still be lost."""
    lost = losing(model)[:, column]
    if not lost.any():
        return lost
    links = model.links(column)
    links[len(lost)] = False
    if not model.is_open_class[column] and (home := way_back(model, column)) is not None:
        links[:, home] = False  # the job is finished
    feeding = links[:, : len(lost)][:, lost].any(axis=1)
    return reachable(links.T, np.flatnonzero(feeding))[: len(lost)]


def check_full_stations(model: Model) -> None:
    """Refuse a model in which a lost or blocked job can have nowhere to go."""
    if LIMITS.isdisjoint(model.features):
        return
    for column, lost in enumerate(losing(model).T):
        if lost.any() and not model.is_open_class[column]:
            _check_way_back(model, column, model.station_names[lost.argmax()])
    if (blocks := _blocking(model)).any():
        links = np.any(
            [_between_services(model, c) for c in model.loads.nonzero()[0].tolist()], axis=0
        )
        np.fill_diagonal(links, False)  # a job that returns to its station always fits
        for source, target in np.argwhere(links[:, : len(blocks)] & blocks).tolist():
            _check_can_hold(model, source, target)
        stuck = blocks & ~_empties_itself(model)
        _check_no_deadlock(model, links[: len(stuck), : len(stuck)] & np.outer(stuck, stuck))


def way_back(model: Model, column: int) -> int | None:
    """Return the delay at which a closed class's lost jobs think again, if it has one."""
    job_class = model.classes[column]
    at = job_class.completes_at
    if (name := at[1] if isinstance(at, tuple) else job_class.restart) is None:
        return None
    station = model.stations[row := model.station_index(name)]
    fenced = any(name in r.stations and r.max_waiting is not None for r in model.regions)
    has_room = station.is_delay and station.capacity is None and not fenced
    return row if has_room and model.service_times[row, column] else None


def _check_way_back(model: Model, column: int, station: str) -> None:
    if way_back(model, column) is None:
        job_class = model.classes[column]
        place = "start its path at" if job_class.path else "set 'completes_at' to"
        raise ModelError(
            f"A job of '{job_class.name}' can be lost at '{station}', but a closed job can't "
            'leave, and has nowhere to go back to. Make a full station block ("when_full": '
            f'"block"), or {place} a delay with a time above 0 and no capacity, where a lost job '
            "thinks again."
        )


def _blocking(model: Model) -> BoolArray:
    blocks: BoolArray = np.array([station.when_full == "block" for station in model.stations])
    return blocks & can_fill(model)


def _empties_itself(model: Model) -> BoolArray:
    """Return the stations that can't stay full, because every job that waits there gives up."""
    stations = model.station_arrays
    is_patient = (model.served_as & ~giving_up(model)).any(axis=1)
    return np.asarray(~is_patient & (stations.capacity > stations.servers))


def _between_services(model: Model, column: int) -> BoolArray:
    """Return a class's links, carried on past the stations where it needs no time."""
    links, size = model.links(column), len(model.stations)
    for row in np.flatnonzero(links[:size].any(axis=1) & ~model.served[:, column]):
        links |= np.outer(links[:, row], links[row])
        links[row] = links[:, row] = False
    return links


def _from_outside(model: Model, column: int) -> BoolArray:
    """Return the stations that an arriving job can reach first, by way of a fork too."""
    links, outside = _between_services(model, column), len(model.stations)
    first: BoolArray = (links[outside] | links[outside + 1] & links[outside, outside + 1])[:outside]
    return first


def _check_can_hold(model: Model, source: int, target: int) -> None:
    name, outside = model.station_names[target], len(model.stations)
    if source == outside:
        return
    if source > outside:
        why, remedy = "at a fork or a join", "Put a visit between them"
    elif not ((station := model.stations[source]).facts.has_line or station.is_delay):
        why = f"at '{station.name}', which {station.facts.manner}"
        remedy = "Use 'fcfs', 'priority' or 'delay' there"
    elif any(
        name in inside and station.name not in inside
        for inside in (model.regions[number].stations for number in binding_regions(model))
    ):
        why, remedy = "on its way into a region", "Let it enter the region at another station"
    else:
        return
    raise ModelError(
        f"'{name}' blocks when it is full, but a job can't be held {why}. {remedy}, or let "
        f"'{name}' drop jobs."
    )


def _check_no_deadlock(model: Model, links: BoolArray) -> None:
    """Jobs deadlock if there are enough to fill a cycle of stations (Kundu and Akyildiz 1989)."""
    capacity: FloatArray = model.station_arrays.capacity
    for group in cyclic_groups(links):
        cycle = [group[i] for i in shortest_cycle(links[np.ix_(group, group)], capacity[group])]
        names = {model.station_names[row] for row in group}
        loads = np.where(model.is_open_class, np.inf, model.loads)
        jobs = loads[model.served[group].any(axis=0)].sum()
        if "step.all" in model.features:
            jobs = model.most_coming[group].sum()
        else:
            jobs = min([jobs, *(r.max_jobs for r in model.regions if names <= set(r.stations))])
        if jobs >= capacity[cycle].sum():
            raise ModelError(
                f"This model can deadlock: {listing(model.station_names[row] for row in cycle)} "
                "can all be full, each with its jobs blocked by the next. Let one of them drop "
                "jobs, or give them more room in all than there are jobs."
            )
