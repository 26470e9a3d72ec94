"""The columns that describe a station, and the custom editor's table of them."""

import math
from collections import Counter

from qn.dashboard.editors.sheets.sheet import (
    Field,
    Sheet,
    Shown,
    chosen,
    not_negative,
    parsed,
    shown,
    typed_time,
    with_unit,
)
from qn.editing import Draft, Typo
from qn.editing.draft import total
from qn.editing.stations import add_station, remove_station
from qn.errors import ModelError
from qn.formats.tables.numbers import parse_list, parse_number, parse_rate, parse_whole
from qn.model.disciplines import DISCIPLINES
from qn.model.units import SECONDS, rate_scale


def station_sheet(draft: Draft, index: int, as_rates: bool, as_demands: bool) -> Sheet:
    fields = [name_field(draft, "Station"), _discipline_field(), servers_field()]
    if as_demands:
        fields.append(_demand_field(draft, index))
    else:
        fields.append(service_field(draft, index, as_rates))
        fields += [_visits_field(index)] if draft.classes[index].form == "visits" else []
    return Sheet(fields, add=add_station, remove=remove_station, noun="station")


def name_field(draft: Draft, heading: str) -> Field:
    counts = Counter(draft.names.values())

    def read(draft: Draft, number: int) -> Shown:
        name = draft.names[number]
        return Shown(name, None if name.strip() and counts[name] == 1 else "Give it its own name.")

    def write(draft: Draft, number: int, text: str) -> Draft:
        return draft.with_station(number, name=text)

    return Field("name", heading, "Name of {}", read, write, is_name=True)


def _discipline_field() -> Field:
    labels = {word: facts.label for word, facts in DISCIPLINES.items()}

    def read(draft: Draft, number: int) -> Shown:
        return Shown(labels[draft.stations[number].discipline])

    def write(draft: Draft, number: int, text: str) -> Draft:
        place = f"The discipline of '{draft.names[number]}'"
        return draft.with_station(number, discipline=chosen(text, labels, place))

    help = "\n".join(f"{facts.label}: {facts.description}." for facts in DISCIPLINES.values())
    return Field(
        "discipline", "Discipline", "Discipline of {}", read, write, help, (*labels.values(),)
    )


def servers_field() -> Field:
    def read(draft: Draft, number: int) -> Shown:
        station = draft.stations[number]
        if station.is_delay:
            return Shown("∞", fixed=True)
        if not isinstance(speeds := station.servers_or_speed, tuple):
            return shown(speeds)
        return Shown("; ".join(f"{speed:.12g}" for speed in speeds) + ";" * (len(speeds) == 1))

    def write(draft: Draft, number: int, text: str) -> Draft:
        if draft.stations[number].is_delay:
            return draft
        typed = parsed(text, lambda: _servers_or_speed(text or "1", draft.names[number]))
        return draft.with_station(number, servers_or_speed=typed)

    help = (
        "The number of identical servers. Or a speed table, such as 1; 1.8; 2.4: how fast the "
        "station works with 1, 2, 3 or more jobs."
    )
    return Field("servers", "Servers", "Servers of {}", read, write, help)


def _servers_or_speed(text: str, name: str) -> int | tuple[float, ...]:
    place = f"The number of servers of '{name}'"
    servers = parsed(text, lambda: parse_whole(text, place))
    if not isinstance(servers, Typo):
        if servers < 1:
            raise ModelError(f"{place} is '{text}'. Use 1 or more.")
        return servers
    if not any(separator in text for separator in ";, "):
        raise ModelError(servers.message)
    speeds = parse_list(text, f"The speed table of '{name}'")
    if min(speeds, default=0) <= 0:
        raise ModelError(f"The speed table of '{name}' is '{text}'. Use speeds above 0.")
    return speeds


def typed_rate(text: str, place: str, unit: str | None) -> float:
    """Read a rate per the model's unit. A plain number is in the unit that rates are shown in."""
    bare = rate_scale(unit)[1] if unit in SECONDS else None
    return not_negative(parse_rate(text, place, unit, bare=bare), text, place)


def service_field(draft: Draft, index: int, as_rates: bool) -> Field:
    """The mean time of a visit, or its reciprocal."""
    unit = draft.time_unit
    factor, per = rate_scale(unit)

    def read(draft: Draft, number: int) -> Shown:
        time = draft.classes[index].times.get(number)
        return shown(time, lambda t: factor / t if t else math.inf) if as_rates else shown(time)

    def from_rate(text: str, place: str) -> float:
        if not (rate := typed_rate(text, place, unit)):
            raise ModelError(f"{place} is '{text}'. Use a rate above 0.")
        return 1 / rate

    def write(draft: Draft, number: int, text: str) -> Draft:
        place = f"The service {'rate' if as_rates else 'time'} of '{draft.names[number]}'"
        if as_rates:
            time = parsed(text, lambda: from_rate(text, place))
        else:
            time = typed_time(text, place, unit)
        return draft.with_cell(index, "times", number, time if text else None)

    if as_rates:
        help = "Visits that one busy server finishes per unit of time."
        return Field("rate", f"Rate (/{per})", "Rate of {}", read, write, help)
    help = "The mean service time of one visit. You can type a unit, as in 0.5 s."
    return Field("time", with_unit("Time", unit), "Time of {}", read, write, help)


def _visits_field(index: int) -> Field:
    def read(draft: Draft, number: int) -> Shown:
        return shown((draft.classes[index].visits or {}).get(number))

    def write(draft: Draft, number: int, text: str) -> Draft:
        place = f"The number of visits to '{draft.names[number]}'"
        count = parsed(text, lambda: not_negative(parse_number(text, place), text, place))
        return _with_visits(draft, index, number, count if text else None)

    return Field("visits", "Visits", "Visits of {}", read, write, "Mean visits of one job.")


def _with_visits(draft: Draft, index: int, number: int, count: float | Typo | None) -> Draft:
    return draft.with_cell(index, "visits", number, count).with_class(index, routing={})


def _demand_field(draft: Draft, index: int) -> Field:
    """Visits times service time. Typing one keeps the visits and sets the time."""

    def visits_per_job(draft: Draft, number: int) -> float:
        job_class = draft.classes[index]
        visits, at = job_class.visits or {}, job_class.completes_at
        per_job = total([visits.get(at, 0.0)]) if isinstance(at, int) else 1.0
        return total([visits.get(number, 0.0)]) / (per_job or 1.0)

    def read(draft: Draft, number: int) -> Shown:
        visits = visits_per_job(draft, number)
        return shown(draft.classes[index].times.get(number), lambda time: time * visits)

    def write(draft: Draft, number: int, text: str) -> Draft:
        if not visits_per_job(draft, number):
            draft = _with_visits(draft, index, number, 1.0)
        time = typed_time(text or "0", f"The demand at '{draft.names[number]}'", draft.time_unit)
        if not isinstance(time, Typo):
            time /= visits_per_job(draft, number)
        return draft.with_cell(index, "times", number, time)

    help = "The service time over all of one job's visits."
    return Field("demand", with_unit("Demand", draft.time_unit), "Demand of {}", read, write, help)


def arrival_sheet(draft: Draft, index: int) -> Sheet:
    factor, per = rate_scale(draft.time_unit)

    def read(draft: Draft, _row: int) -> Shown:
        return shown(draft.classes[index].load, lambda rate: rate * factor)

    def write(draft: Draft, _row: int, text: str) -> Draft:
        rate = parsed(text, lambda: typed_rate(text, "The arrival rate", draft.time_unit))
        return draft.with_class(index, load=rate)

    help = "Jobs that arrive from outside. You can type a unit, as in 300/min."
    field = Field(
        "rate", f"Arrival rate (per {per})", "Arrival rate", read, write, help, is_name=True
    )
    return Sheet([field], lambda _: [0], lambda *_: "")
