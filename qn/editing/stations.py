"""Adding and removing a draft's stations, and changing the routes between them."""

from collections.abc import Collection
from dataclasses import replace
from itertools import count

from qn.editing.draft import Cell, Cells, Draft, DraftClass, DraftStation, Typo, put, tidy, total
from qn.errors import ModelError
from qn.model.fields import MAX_STATIONS, ROUNDING


def numbered_name(stem: str, taken: Collection[str]) -> str:
    """Return the stem with the lowest number, from the next position on, that is free."""
    return next(name for n in count(len(taken) + 1) if (name := f"{stem} {n}") not in taken)


def add_station(draft: Draft, station: DraftStation | None = None) -> Draft:
    """Add a station at the end, as fast as each class's fastest. No route leads to it yet."""
    if len(draft.stations) >= MAX_STATIONS:
        raise ModelError(f"A model holds at most {MAX_STATIONS:,} stations. Remove one first.")
    number = draft.stations_made
    station = station or DraftStation(numbered_name("Station", draft.names.values()))
    draft = replace(draft, stations={**draft.stations, number: station}, stations_made=number + 1)
    for index, job_class in enumerate(draft.classes):
        times = [time for time in job_class.times.values() if time and not isinstance(time, Typo)]
        draft = draft.with_cell(index, "times", number, min(times, default=1.0))
        if job_class.visits is not None:
            draft = draft.with_cell(index, "visits", number, 1.0)
    return draft


def remove_station(draft: Draft, number: int) -> Draft:
    """Remove a station. Jobs that went there go straight on to where it would have sent them."""
    if len(draft.stations) == 1:
        raise ModelError("A network needs a station. Add another before you remove this one.")
    regions = (
        replace(region, stations=tuple(n for n in region.stations if n != number))
        for region in draft.regions
    )
    stations = put(draft.stations, number, None)
    return replace(
        draft,
        stations=stations,
        classes=tuple(_without(c, number, next(iter(stations))) for c in draft.classes),
        regions=tuple(region for region in regions if region.stations),
    )


def _without(job_class: DraftClass, gone: int, first: int) -> DraftClass:
    onward = put(job_class.row(gone), gone, None)
    leaves = 1 - total([job_class.row(gone).get(gone, 0.0)])

    def bypassed(row: Cells) -> Cells:
        share, rest = total([row.get(gone, 0.0)]), put(row, gone, None)
        for target, chance in onward.items() if share and leaves > 0 else ():
            if not isinstance(known := rest.get(target, 0.0), Typo):
                rest[target] = tidy(known + share * total([chance]) / leaves)
        return rest

    at = job_class.completes_at
    if at == gone or (isinstance(at, tuple) and gone in at):
        at = next(iter(onward), first) if job_class.is_routed else None
    return replace(
        job_class,
        times=put(job_class.times, gone, None),
        shapes=put(job_class.shapes, gone, None),
        routing={n: bypassed(row) for n, row in job_class.routing.items() if n != gone},
        visits=job_class.visits and put(job_class.visits, gone, None),
        completes_at=at,
        think_at=job_class.think_at and tuple(n for n in job_class.think_at if n != gone),
    )


def with_route(draft: Draft, index: int, source: int, target: int, chance: Cell) -> Draft:
    row = put(draft.classes[index].row(source), target, chance or None)
    return draft.with_cell(index, "routing", source, row or None)


def row_is_off(job_class: DraftClass, source: int) -> bool:
    """Say whether a row with entries sums to more than 1, or to less where no job can leave."""
    excess = total((row := job_class.row(source)).values()) - 1
    falls_short = excess < -ROUNDING and not job_class.may_leave(source)
    return bool(row) and (excess > ROUNDING or falls_short)


def normalize(draft: Draft, index: int) -> Draft:
    """Scale each row that is off so that it sums to 1. Rows with a typo wait."""
    job_class = draft.classes[index]
    for source, row in job_class.routing.items():
        whole = total(row.values())
        if whole and row_is_off(job_class, source) and Typo not in map(type, row.values()):
            scaled = {target: tidy(total([chance]) / whole) for target, chance in row.items()}
            draft = draft.with_cell(index, "routing", source, scaled)
    return draft
