"""Adding and removing a draft's stations, and changing the routes between them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import count

from qn.editing.draft import (
    OUTSIDE,
    Cell,
    Draft,
    DraftClass,
    DraftStation,
    Switch,
    Typo,
    added,
    put,
    tidy,
    total,
)
from qn.editing.paths import without_station
from qn.errors import ModelError
from qn.model.fields import MAX_STATIONS, ROUNDING

Stop = tuple[int, int]
"""A station, and the class that a job has there."""


def numbered_name(stem: str, taken: Collection[str]) -> str:
    """Return the stem with the lowest number, from the next position on, that is free."""
    return next(name for n in count(len(taken) + 1) if (name := f"{stem} {n}") not in taken)


def add_station(draft: Draft, station: DraftStation | None = None) -> Draft:
    """Add a station at the end, as fast as each class's fastest. No route leads to it yet."""
    number = draft.stations_made
    station = station or DraftStation(numbered_name("Station", draft.names.values()))
    draft = with_new_stations(draft, [station])
    for index, job_class in enumerate(draft.classes):
        times = [time for time in job_class.times.values() if time and not isinstance(time, Typo)]
        draft = draft.with_cell(index, "times", number, min(times, default=1.0))
        if job_class.visits is not None:
            draft = draft.with_cell(index, "visits", number, 1.0)
    return draft


def with_new_stations(draft: Draft, stations: Sequence[DraftStation]) -> Draft:
    if len(draft.stations) + len(stations) > MAX_STATIONS:
        raise ModelError(f"A model holds at most {MAX_STATIONS:,} stations. Remove some first.")
    new = dict(enumerate(stations, start=draft.stations_made))
    made = draft.stations_made + len(new)
    return replace(draft, stations={**draft.stations, **new}, stations_made=made)


def remove_station(draft: Draft, number: int) -> Draft:
    """Remove a station. Jobs that went there go straight on to where it would have sent them."""
    if len(draft.stations) == 1:
        raise ModelError("A network needs a station. Add another before you remove this one.")
    regions = (
        replace(region, stations=tuple(n for n in region.stations if n != number))
        for region in draft.regions
    )
    classes = zip(draft.classes, _bypassed(draft.classes, number), strict=True)
    return replace(
        draft,
        stations=put(draft.stations, number, None),
        classes=tuple(_without(new, number, old.row(number), draft) for old, new in classes),
        regions=tuple(region for region in regions if region.stations),
    )


def _bypassed(classes: Sequence[DraftClass], gone: int) -> list[DraftClass]:
    """Take a station out of every routing, once for each class that a job can have there."""
    rows: dict[Stop, dict[Stop, Cell]] = {}
    for index, job_class in enumerate(classes):
        for source, row in job_class.routing.items():
            rows[source, index] = {(target, index): chance for target, chance in row.items()}
        for source, target, onward, chance in job_class.switches:
            rows[source, index] = added(rows.get((source, index), {}), (target, onward), chance)
    leading_there = [stop for stop, row in rows.items() if any(to == gone for to, _ in row)]
    for here in ((gone, index) for index in range(len(classes))):
        beyond = rows.pop(here, {})
        leaves = 1 - total([beyond.pop(here, 0.0)])
        for stop in filter(rows.__contains__, leading_there):
            share = total([rows[stop].pop(here, 0.0)])
            for after, chance in beyond.items() if share and leaves > 0 else ():
                rows[stop] = added(rows[stop], after, tidy(share * total([chance]) / leaves))
    routings: list[dict[int, dict[int, Cell]]] = [{} for _ in classes]
    switches: list[list[Switch]] = [[] for _ in classes]
    for (source, index), stops in rows.items():
        routings[index][source] = {to: p for (to, onward), p in stops.items() if onward == index}
        switches[index] += [Switch(source, *to, p) for to, p in stops.items() if to[1] != index]
    changed = zip(classes, routings, switches, strict=True)
    return [replace(c, routing=routing, switches=tuple(s)) for c, routing, s in changed]


def _without(
    job_class: DraftClass, gone: int, onward: Mapping[int, Cell], draft: Draft
) -> DraftClass:
    at = job_class.completes_at
    if at == gone or (isinstance(at, tuple) and gone in at):
        following = (n for n in (*onward, *job_class.routing, *draft.stations) if n != gone)
        at = next(following) if job_class.is_routed else None
    return replace(
        job_class,
        times=put(job_class.times, gone, None),
        patience=put(job_class.patience, gone, None),
        shapes={key: shape for key, shape in job_class.shapes.items() if key[1] != gone},
        visits=job_class.visits and put(job_class.visits, gone, None),
        path=job_class.path and without_station(job_class.path, gone, draft.names),
        completes_at=at,
        think_at=job_class.think_at and tuple(n for n in job_class.think_at if n != gone),
    )


def with_route(draft: Draft, index: int, source: int, target: int, chance: Cell) -> Draft:
    row = put(draft.classes[index].row(source), target, chance or None)
    return draft.with_cell(index, "routing", source, row or None)


def row_is_off(job_class: DraftClass, source: int) -> bool:
    """Say whether a row with entries sums to more than 1, or to less where no job can leave."""
    excess = total(row := job_class.chances(source)) - 1
    falls_short = excess < -ROUNDING and not job_class.may_leave(source)
    return bool(row) and (excess > ROUNDING or falls_short)


def normalize(draft: Draft, index: int) -> Draft:
    """Scale each row that is off so that it sums to 1. Rows with a typo wait."""
    job_class = draft.classes[index]
    wholes = {
        source: total(job_class.chances(source))
        for source in (OUTSIDE, *draft.stations)
        if row_is_off(job_class, source) and Typo not in map(type, job_class.chances(source))
    }

    def scaled(source: int, chance: Cell) -> Cell:
        return tidy(total([chance]) / wholes[source]) if wholes.get(source) else chance

    routing = {s: {t: scaled(s, p) for t, p in row.items()} for s, row in job_class.routing.items()}
    switches = (s._replace(chance=scaled(s.source, s.chance)) for s in job_class.switches)
    return draft.with_class(index, routing=routing, switches=tuple(switches))
