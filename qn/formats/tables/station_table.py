"""A table with a row for each station, and the one-class model that it can hold."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Any, TypeVar

from qn.errors import ModelError, listing
from qn.formats.limits import check_stations
from qn.formats.tables import numbers
from qn.formats.tables.cell_text import folded, is_total
from qn.formats.tables.headings import Headings
from qn.formats.tables.keys import key_value, plain_keys
from qn.formats.tables.table import Cell, CellColumn, CellColumns, Table, find_columns
from qn.formats.transfer import Imported
from qn.model import Model, Station

Value = TypeVar("Value")

STATION: Headings = {
    "station": ("name", "station name", "stations", "device", "resource", "node"),
    "discipline": ("scheduling", "queueing discipline", "type"),
    "servers": ("server", "number of servers", "cores"),
    "speed": ("speeds", "speed table"),
    "valid_up_to": (),
}
SERVICE: Headings = {
    "service_time": ("service", "time", "mean service time", "service times"),
    "visits": ("visit", "visit ratio", "visit count", "visits per job"),
}
LOAD: Headings = {
    "class": ("class name", "job class"),
    "population": ("jobs", "users", "customers", "multiprogramming level"),
    "arrival_rate": (),
}
HEADINGS: Headings = {
    **STATION,
    **SERVICE,
    **LOAD,
    "demand": ("service demand", "demands"),
    "think": (),
    "time_unit": ("unit",),
}

_IF_A_STATION = "A station of such a name needs its 'discipline' filled in."
_ENDLESS = ("inf", "∞", "-")
_YES, _NO = ("yes", "y", "true", "x", "1"), ("", "no", "n", "false", "0")


def read_station_model(table: Table, current: Model | None = None) -> Imported:
    """Read a one-class model. The load and the time unit that it lacks are `current`'s."""
    columns, notes = station_columns(table)
    known, rows = columns.known, columns.rows()
    if "visits" not in known and "demand" not in known:
        raise ModelError(
            "The table has no column named 'visits'. Add one, with each station's visits per job."
        )
    unit, assumed = table_time_unit(columns, current.time_unit if current else None)
    if not (loads := load_keys(columns, unit)) and current is not None:
        loads = {"population" if current.is_closed else "arrival_rate": current.classes[0].load}
    if not loads:
        raise ModelError(
            "The table gives no 'population'. Add that column with the number of jobs in one row, "
            "or else 'arrival_rate', with a unit such as 'arrival_rate (per hour)'."
        )
    job_class: dict[str, Any] = {
        "name": once(known.get("class"), lambda cell: cell.name) or "Jobs",
        **loads,
        "service": {row["station"].name: service_time(row, columns, unit) for row in rows},
        "visits": {row["station"].name: visits(row) for row in rows},
    }
    if thinking := [row["station"].name for row in rows if _is_yes(row.get("think"))]:
        job_class["think_at"] = thinking
    stations = [station_keys(row) for row in rows]
    data = {"stations": stations, "classes": [job_class]} | ({"time_unit": unit} if unit else {})
    return Imported(Model.from_dict(data), (*notes, *assumed))


def station_columns(table: Table) -> tuple[CellColumns, tuple[str, ...]]:
    """Return the columns of a table that has service times or demands, and what was left out."""
    columns = find_columns(table, HEADINGS, ["station"])
    check_stations(len(columns.known["station"].cells))
    rows = columns.rows()
    totals = {row["station"].row: row["station"].name for row in rows if rows[1:] and _sums(row)}
    table = replace(table, rows=tuple(row for row in table.rows if row[0].row not in totals))
    has_factors = "service_time" in columns.known or "visits" in columns.known
    headings = {key: HEADINGS[key] for key in HEADINGS if not (has_factors and key == "demand")}
    columns = find_columns(table, headings, ["station"])  # what is left out decides nothing
    notes = (*table.notes, *unread(columns, headings))
    if "service_time" not in columns.known and "demand" not in columns.known:
        raise ModelError(
            "The table has no column named 'service_time'. Add one with the time of one visit, or "
            "give a rate under a heading such as 'Service (per second)'."
        )
    check_names(columns.known["station"])
    if totals:
        notes += (f"Left out as totals: {listing(totals.values())}. {_IF_A_STATION}",)
    return columns, notes


def _sums(row: Mapping[str, Cell]) -> bool:
    """Say whether this is a row of totals. One that only may be, as "Web total", is refused."""
    name = row["station"]
    if row.get("discipline"):
        return False
    if not is_total(name.text) and re.search(r"(?i)\b(sub)?totals?\b|^sum of", name.text):
        raise name.refusal(f"If that is a row of totals, remove it. {_IF_A_STATION}")
    return is_total(name.text)


def check_names(column: CellColumn) -> None:
    """Refuse a column of names that is empty, has a gap or repeats a name."""
    if not column.cells:
        raise ModelError(f"Nothing stands under {column.heading.address}. Add a row for each.")
    seen: dict[str, Cell] = {}
    for cell in column.cells:
        if not cell:
            units = " Units go in the headings, as in 'time (ms)'." * (cell is column.cells[0])
            raise cell.refusal(f"Write a name, or remove the row.{units}")
        if (first := seen.setdefault(cell.name, cell)) is not cell:
            raise cell.refusal(f"That is a duplicate of row {first.row}. Give each its own name.")


def station_keys(row: Mapping[str, Cell]) -> dict[str, Any]:
    """Return the station that a row describes, with the keys whose cells are filled."""
    keys: dict[str, Any] = {"name": row["station"].name}
    for key in filter(row.get, plain_keys(Station)):
        is_endless = keys.get("discipline") == "delay" and row[key].text.lower() in _ENDLESS
        if not (is_endless or (key == "capacity" and row[key].text.lower() in _ENDLESS)):
            keys[key] = key_value(_of(row[key], row), Station, key)
    return keys


def service_time(row: Mapping[str, Cell], columns: CellColumns, unit: str | None) -> float:
    return duration(row, columns, unit, "service_time" if "service_time" in row else "demand")


def duration(row: Mapping[str, Cell], columns: CellColumns, unit: str | None, key: str) -> float:
    """Read the time in one of a row's cells, by the unit that its heading gives."""
    cell = _of(row[key], row) if "station" in row else row[key]
    bare = columns.known[key].unit
    if bare and numbers.per_unit(bare):  # as under "Service per second"
        if (rate := cell.rate(unit, bare)) <= 0:
            raise cell.refusal("Use a rate above 0.")
        return 1 / rate
    if (time := cell.time(unit, bare)) < 0:
        raise cell.refusal("Use 0 or more.")
    return time


def visits(row: Mapping[str, Cell]) -> float:
    """A demand is the time of all of a job's visits, so it counts as one."""
    if "visits" not in row:
        return 1.0
    if (count := _of(row["visits"], row).number()) < 0:
        raise _of(row["visits"], row).refusal("Use 0 or more.")
    return count


def table_time_unit(columns: CellColumns, default: str | None) -> tuple[str | None, list[str]]:
    """Return the unit that the table states, or else the default, or else the first one used.

    It comes with a note if only their neighbours say what some of the times are in.
    """
    stated = once(columns.known.get("time_unit"), lambda c: numbers.time_unit(c.text) or c.name)
    times = columns.known.get("service_time") or columns.known["demand"]
    if stated or default:
        return stated or default, []
    if times.unit:
        word = numbers.per_unit(times.unit) or times.unit
        return numbers.time_unit(word) or word, []
    written = {cell: numbers.unit_written(cell.text) for cell in times.cells if cell}
    units = list(dict.fromkeys(filter(None, written.values())))
    bare = [cell for cell in written if units and not written[cell] and cell.number()]
    if bare and len(units) > 1:
        raise bare[0].refusal(f"Other times are in {listing(sorted(units))}. Add its unit.")
    unit = next(iter(units), None)
    note = f"Some times have a unit and some have none. Those with none were read in {unit}."
    return unit, [note] if bare else []


def once(column: CellColumn | None, read: Callable[[Cell], Value]) -> Value | None:
    """Return the value of a column that is filled in once, or the same in every row."""
    cells = [cell for cell in column.cells if cell] if column else []
    for cell in cells[1:]:
        if read(cell) != read(cells[0]):
            raise cell.refusal(
                f"Row {cells[0].row} has '{cells[0].text}', and there can be only one. Fill it in "
                "once, or make it the same in every row."
            )
    return read(cells[0]) if cells else None


def unread(columns: CellColumns, headings: Iterable[str]) -> tuple[str, ...]:
    """Return a note on the columns that were skipped. A misspelled heading is refused."""
    absent = {folded(key): key for key in headings if key not in columns.known and key != "demand"}
    for column in columns.others:
        heading = column.heading.called("The heading")
        if all(numbers.time_unit(c.text) and c.text.islower() for c in column.cells if c):
            raise heading.refusal("Its column holds time units. Name it 'time_unit', or remove it.")
        near = get_close_matches(folded(heading.text[:100]), absent, 1, cutoff=0.8)
        is_rate = near == ["servicetime"] and "rate" in folded(heading.text)
        if near and not (column.unit or is_rate):
            raise heading.refusal(f"Did you mean '{absent[near[0]]}'? If not, remove the column.")
    skipped = [c.heading.text or next(filter(None, c.cells)).address for c in columns.others]
    return (f"These columns were not read: {listing(skipped)}.",) if skipped else ()


def load_keys(columns: CellColumns, unit: str | None) -> dict[str, float]:
    """Return the population or the arrival rate that the table gives, if any."""
    rates = columns.known.get("arrival_rate")
    loads = {
        "population": once(columns.known.get("population"), Cell.whole),
        "arrival_rate": once(rates, lambda cell: cell.rate(unit, rates.unit)) if rates else None,
    }
    return {key: load for key, load in loads.items() if load is not None}


def _is_yes(cell: Cell | None) -> bool:
    if cell and folded(cell.text) not in (*_YES, *_NO):
        raise cell.refusal("Write 'yes' for a delay whose time is think time, or leave it empty.")
    return cell is not None and folded(cell.text) in _YES


def _of(cell: Cell, row: Mapping[str, Cell]) -> Cell:
    return cell.called(f"{cell.meaning} of '{row['station'].name}'")
