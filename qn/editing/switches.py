"""Routes on which a job changes its class."""

from dataclasses import replace

from qn.editing.draft import Draft, DraftClass, Switch, added, put
from qn.errors import ModelError


def family(draft: Draft, index: int) -> list[int]:
    """Return a class, and then those that its jobs can come to be of."""
    found = [index]
    for member in found:
        found += {s.job_class for s in draft.classes[member].switches}.difference(found)
    return found


def is_switched_into(draft: Draft, index: int) -> bool:
    return any(switch.job_class == index for c in draft.classes for switch in c.switches)


def add_switch(draft: Draft, index: int) -> Draft:
    """Add a switch on the class's first route, which no job takes until it has a probability."""
    job_class, first = draft.classes[index], next(iter(draft.stations))
    others = [n for n, other in enumerate(draft.classes) if n != index and other.is_routed]
    if not others:
        raise ModelError("A job can switch only into a class with routing. Add such a class first.")
    routes = ((source, target) for source in draft.stations for target in job_class.row(source))
    switch = Switch(*next(routes, (first, first)), others[0], 0.0)
    return draft.with_class(index, switches=(*job_class.switches, switch))


def with_switch(draft: Draft, index: int, position: int, switch: Switch | None) -> Draft:
    """Change a switch, or remove it with None."""
    job_class = draft.classes[index]
    switches = put(dict(enumerate(job_class.switches)), position, switch)
    draft = draft.with_class(index, switches=tuple(switches.values()))
    if switch is None or not switch.chance:
        return draft
    target = draft.classes[switch.job_class]
    is_one_population = job_class.has_own_jobs and not (job_class.is_open or target.is_open)
    if is_one_population or not target.has_own_jobs:
        return without_own_jobs(draft, switch.job_class).with_class(
            switch.job_class, is_open=job_class.is_open
        )
    return draft


def without_own_jobs(draft: Draft, index: int) -> Draft:
    """Let a class be reached only by switching."""
    if not draft.classes[index].has_own_jobs:
        return draft
    routing = {n: row for n, row in draft.classes[index].routing.items() if n in draft.stations}
    return draft.with_class(
        index, has_own_jobs=False, load=0, routing=routing, completes_at=None, think_at=None
    )


def unswitched(job_class: DraftClass, into: int | None = None) -> DraftClass:
    """Let the jobs that switched into one class, or into any, go the same way and keep theirs."""
    routing, kept = dict(job_class.routing), []
    for switch in job_class.switches:
        if into not in (None, switch.job_class):
            kept.append(switch)
        elif switch.chance:
            row = routing.get(switch.source, {})
            routing[switch.source] = added(row, switch.target, switch.chance)
    return replace(job_class, routing=routing, switches=tuple(kept))
