"""Buzen's central server, as a way to read and edit an ordinary model.

A job takes a turn at the CPU, and then either visits one device and comes back, or finishes. A
finished job is replaced at once, or returns to its terminal if there are terminals.
"""

from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Generic, TypeVar

from qn.editing import Draft, DraftRegion, DraftStation, Typo, to_draft
from qn.editing.draft import Cell, put, total
from qn.editing.stations import add_station, numbered_name, remove_station, with_route
from qn.model.edits import unused_name
from qn.model.network import Model
from qn.model.units import SECONDS

Place = TypeVar("Place", int, str)

_NEW_THINK_SECONDS = 5.0


@dataclass(frozen=True)
class CentralServer(Generic[Place]):
    """The part that each station plays: by name in a model, and by number in a draft."""

    cpu: Place
    devices: tuple[Place, ...]
    terminals: Place | None

    @property
    def finish(self) -> Place:
        """Where a finished job goes from the CPU."""
        return self.cpu if self.terminals is None else self.terminals


def recognize(model: Model) -> CentralServer[str] | None:
    """Return the parts that a model's stations play, if it is a central server."""
    if (roles := roles_in(to_draft(model))) is None:
        return None
    names = model.station_names
    terminals = None if roles.terminals is None else names[roles.terminals]
    return CentralServer(names[roles.cpu], tuple(names[n] for n in roles.devices), terminals)


def roles_in(draft: Draft) -> CentralServer[int] | None:
    job_class = draft.classes[0]
    if len(draft.classes) > 1 or job_class.is_open or not job_class.is_routed or draft.has_limits:
        return None
    terminals: int | None
    match job_class.completes_at, draft.thinking(0):
        case (cpu, again), () if cpu == again:
            terminals = None
        case at, (terminals,) if len(job_class.row(terminals)) == 1:
            (cpu,) = job_class.row(terminals)
            if at not in (terminals, (cpu, terminals)) or cpu in (terminals, *job_class.row(cpu)):
                return None
        case _:
            return None
    if any(job_class.row(number) != {cpu: 1} for number in draft.stations if number != cpu):
        return None
    devices = tuple(number for number in draft.stations if number not in (cpu, terminals))
    regions = [set(region.stations) for region in draft.regions]
    if regions and (terminals is None or regions != [{cpu, *devices}]):
        return None
    return CentralServer(cpu, devices, terminals)


def with_branch(draft: Draft, roles: CentralServer[int], device: int, chance: Cell) -> Draft:
    """Set the chance of visiting a device after the CPU. What the devices leave finishes a job."""
    draft = with_route(draft, 0, roles.cpu, device, chance)
    branches = put(draft.classes[0].row(roles.cpu), roles.finish, None).values()
    left = float(1 - sum(Decimal(repr(total([branch]))) for branch in branches))
    message = (
        f"The devices' probabilities sum to {1 - left:.6g}, so no job would ever finish. "
        "Lower them until they sum to less than 1."
    )
    finish = left if left > 0 else Typo(f"{left:.6g}", message)
    return with_route(draft, 0, roles.cpu, roles.finish, finish)


def add_device(draft: Draft, roles: CentralServer[int]) -> Draft:
    """Add a device, which no job visits until it is given a probability."""
    names = [draft.names[device] for device in roles.devices]
    while (name := numbered_name("Device", names)) in draft.names.values():
        names.append(name)
    device = draft.stations_made
    draft = with_route(add_station(draft, DraftStation(name)), 0, device, roles.cpu, 1.0)
    regions = (replace(region, stations=(*region.stations, device)) for region in draft.regions)
    return replace(draft, regions=tuple(regions))


def remove_device(draft: Draft, roles: CentralServer[int], device: int) -> Draft:
    return remove_station(with_branch(draft, roles, device, 0.0), device)


def with_terminals(draft: Draft, roles: CentralServer[int], wanted: bool) -> Draft:
    """Add terminals, to which finished jobs return for a think time, or take them away."""
    if wanted == (roles.terminals is not None):
        return draft
    job_class, cpu = draft.classes[0], roles.cpu
    finishing = job_class.row(cpu).get(roles.finish, 0.0)
    draft = with_route(draft, 0, cpu, roles.finish, 0.0)
    if roles.terminals is not None:
        draft = with_route(remove_station(draft, roles.terminals), 0, cpu, cpu, finishing)
        return replace(draft, regions=()).with_class(0, completes_at=(cpu, cpu), think_at=None)
    name, terminals = unused_name("Terminals", list(draft.names.values())), draft.stations_made
    think_time = 10 * total(job_class.times.values())
    if draft.time_unit in SECONDS:
        think_time = _NEW_THINK_SECONDS / SECONDS[draft.time_unit]
    draft = add_station(draft, DraftStation(name, "delay"))
    draft = with_route(with_route(draft, 0, cpu, terminals, finishing), 0, terminals, cpu, 1.0)
    draft = draft.with_cell(0, "times", terminals, think_time)
    return draft.with_class(0, completes_at=terminals, think_at=None)


def with_memory_limit(draft: Draft, roles: CentralServer[int], jobs: int | None) -> Draft:
    """Let at most this many of the terminals' jobs be at the CPU and the devices."""
    if jobs is not None and draft.regions:
        return draft.with_region(0, max_jobs=jobs)
    inside = (roles.cpu, *roles.devices)
    return replace(draft, regions=() if jobs is None else (DraftRegion(inside, jobs),))
