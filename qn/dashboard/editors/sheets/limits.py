"""How many jobs a station holds, what becomes of the others, and how long they will wait."""

from qn.dashboard.editors.sheets.sheet import (
    Field,
    Sheet,
    Shown,
    chosen,
    parsed,
    shown,
    typed_time,
    with_unit,
)
from qn.editing import Draft
from qn.errors import ModelError
from qn.formats.tables.numbers import parse_whole
from qn.model.fields import MAX_POPULATION

_WHEN_FULL = {"drop": "Drop", "block": "Block"}


def limit_sheet(draft: Draft, index: int) -> Sheet:
    name = Field("station", "Station", "", lambda d, n: Shown(d.names[n]), is_name=True)
    return Sheet([name, _capacity_field(), _when_full_field(), _patience_field(draft, index)])


def _capacity_field() -> Field:
    def read(draft: Draft, number: int) -> Shown:
        station = draft.stations[number]
        capacity, servers = station.capacity, 1 if station.is_delay else station.servers_or_speed
        if isinstance(capacity, int) and isinstance(servers, int) and capacity < servers:
            fault = f"The capacity counts the jobs in service too. Use {servers:,} or more."
            return Shown(str(capacity), fault)
        return shown(capacity)

    def whole(text: str, place: str) -> int:
        if not 1 <= (jobs := parse_whole(text, place)) <= MAX_POPULATION:
            raise ModelError(
                f"{place} is '{text}'. Use 1 to {MAX_POPULATION:,}, or empty the cell."
            )
        return jobs

    def write(draft: Draft, number: int, text: str) -> Draft:
        place = f"The capacity of '{draft.names[number]}'"
        capacity = parsed(text, lambda: whole(text, place)) if text else None
        return draft.with_station(number, capacity=capacity)

    help = "The most jobs that it holds, those in service included."
    return Field("capacity", "Capacity", "Capacity of {}", read, write, help, empty="no limit")


def _when_full_field() -> Field:
    def read(draft: Draft, number: int) -> Shown:
        station = draft.stations[number]
        return Shown(_WHEN_FULL[station.when_full], fixed=station.capacity is None)

    def write(draft: Draft, number: int, text: str) -> Draft:
        place = f"What happens when '{draft.names[number]}' is full"
        return draft.with_station(number, when_full=chosen(text, _WHEN_FULL, place))

    help = (
        "Drop: a job that finds it full is lost.\nBlock: the job stays where it was, and holds its "
        "server, until there is room."
    )
    return Field("full", "When full", "When {} is full", read, write, help, (*_WHEN_FULL.values(),))


def _patience_field(draft: Draft, index: int) -> Field:
    def read(draft: Draft, number: int) -> Shown:
        if not draft.has_line(number):
            return Shown("", fixed=True)
        return shown(draft.classes[index].patience.get(number))

    def write(draft: Draft, number: int, text: str) -> Draft:
        if not draft.has_line(number):
            return draft
        time = typed_time(text, f"The patience at '{draft.names[number]}'", draft.time_unit)
        return draft.with_cell(index, "patience", number, time if text else None)

    help = (
        "The mean time that a job waits before it gives up. For a timeout, make it fixed under "
        "Distributions."
    )
    heading = with_unit("Patience", draft.time_unit)
    return Field("patience", heading, "Patience at {}", read, write, help, empty="endless")
