"""A table with a row for each station, and the one-class model that it can hold."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, TypeVar

from qn.errors import ModelError, listing
from qn.formats.limits import check_stations
from qn.formats.tables import numbers
from qn.formats.tables.cell_text import folded
from qn.formats.tables.table import Cell, Column, Columns, Headings, Table, find_columns
from qn.formats.transfer import Imported
from qn.model import Model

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

_DISCIPLINES = {
    "fcfs": ("fifo", "firstcomefirstserved", "queue"),
    "ps": ("processorsharing",),
    "lcfs-pr": ("lcfspr", "lifopr"),
    "delay": ("is", "infiniteserver"),
}
_SCALES = ("%", "k", "thousands", "x1000", "millions")
_YES, _NO = ("yes", "y", "true", "x", "1"), ("", "no", "n", "false", "0")


def read_station_model(table: Table, current: Model | None = None) -> Imported:
    """Read a one-class model. The load and the time unit that it lacks are `current`'s."""
    columns = station_columns(table)
    known, rows = columns.known, columns.rows()
    if "visits" not in known and "demand" not in known:
        raise ModelError(
            "The table has no column named 'visits'. Add one, with each station's visits per job."
        )
    default = current.time_unit if current else None
    unit = table_time_unit(columns, default)
    job_class: dict[str, Any] = {
        "name": once(known.get("class"), lambda cell: cell.name) or "Jobs",
        **_load(columns, unit, current),
        "service": {row["station"].name: service_time(row, columns, unit) for row in rows},
        "visits": {row["station"].name: visits(row) for row in rows},
    }
    if thinking := [row["station"].name for row in rows if _is_yes(row.get("think"))]:
        job_class["think_at"] = thinking
    stations = [station_keys(row) for row in rows]
    data = {"stations": stations, "classes": [job_class]} | ({"time_unit": unit} if unit else {})
    notes = (*table.notes, *unread(columns, HEADINGS), *unit_notes(columns, default))
    return Imported(Model.from_dict(data), notes)


def station_columns(table: Table) -> Columns:
    """Return the columns of a station table that has times, as service times or as demands."""
    columns = find_columns(table, HEADINGS, ["station"])
    known = columns.known
    unread(columns, HEADINGS)
    if "service_time" in known or "visits" in known:  # then demands are only their product
        others = (*columns.others, *([known["demand"]] if "demand" in known else []))
        columns = Columns({key: known[key] for key in known if key != "demand"}, others)
    if "service_time" not in columns.known and "demand" not in columns.known:
        raise ModelError(
            "The table has no column named 'service_time'. Add one, with the time of one visit."
        )
    check_stations(len(known["station"].cells))
    check_names(known["station"])
    last = known["station"].cells[-1]
    if folded(last.text) in ("total", "totals", "sum") and len(known["station"].cells) > 1:
        raise last.refusal("Remove the row of totals or, if it is a station, move it up.")
    return columns


def check_names(column: Column) -> None:
    """Refuse a column of names that is empty, has a gap or repeats a name."""
    if not column.cells:
        raise ModelError(f"Nothing stands under {column.heading.address}. Add a row for each.")
    seen: dict[str, Cell] = {}
    for cell in column.cells:
        if not cell:
            raise cell.refusal("Write a name, or remove the row.")
        if (first := seen.setdefault(cell.name, cell)) is not cell:
            raise cell.refusal(f"That is a duplicate of row {first.row}. Give each its own name.")


def station_keys(row: Mapping[str, Cell]) -> dict[str, Any]:
    """Return the station that a row describes, with the keys whose cells are filled."""
    keys: dict[str, Any] = {"name": row["station"].name}
    if cell := row.get("discipline"):
        keys["discipline"] = keyword(_of(cell, row), _DISCIPLINES)
    endless = keys.get("discipline") == "delay"
    if (cell := row.get("servers")) and not (endless and cell.text.lower() in ("inf", "∞", "-")):
        keys["servers"] = _of(cell, row).whole()
    if cell := row.get("speed"):
        keys["speed"] = _of(cell, row).numbers()
    if cell := row.get("valid_up_to"):
        keys["valid_up_to"] = _of(cell, row).whole()
    return keys


def service_time(row: Mapping[str, Cell], columns: Columns, unit: str | None) -> float:
    key = "service_time" if "service_time" in row else "demand"
    cell = _of(row[key], row)
    if (time := cell.time(unit, columns.known[key].unit)) < 0:
        raise cell.refusal("Use 0 or more.")
    return time


def visits(row: Mapping[str, Cell]) -> float:
    """A demand is the time of all of a job's visits, so it counts as one."""
    if "visits" not in row:
        return 1.0
    if (count := _of(row["visits"], row).number()) < 0:
        raise _of(row["visits"], row).refusal("Use 0 or more.")
    return count


def table_time_unit(columns: Columns, default: str | None) -> str | None:
    """Return the unit that the table states, or else the default, or else the first one used."""
    if stated := once(columns.known.get("time_unit"), _unit_named):
        return stated
    times = columns.known.get("service_time") or columns.known.get("demand")
    if default or not times:
        return default
    if times.unit:
        return numbers.time_unit(times.unit) or times.unit
    written = [numbers.unit_written(cell.text) for cell in times.cells]
    if len(units := {unit for unit in written if unit}) > 1:
        for cell, unit in zip(times.cells, written, strict=True):
            if cell and not unit and cell.number():
                raise cell.refusal(f"Other times are in {listing(sorted(units))}. Add its unit.")
    return next(filter(None, written), None)


def unit_notes(columns: Columns, default: str | None) -> tuple[str, ...]:
    """Say how the times without a unit were read, if only their neighbours say."""
    times = columns.known.get("service_time") or columns.known["demand"]
    has_unit = {bool(numbers.unit_written(cell.text)) for cell in times.cells if cell}
    if len(has_unit) < 2 or times.unit or default or "time_unit" in columns.known:
        return ()
    unit = table_time_unit(columns, None)
    return (f"Some times have a unit and some have none. Those with none were read in {unit}.",)


def once(column: Column | None, read: Callable[[Cell], Value]) -> Value | None:
    """Return the value of a column that is filled in once, or the same in every row."""
    cells = [cell for cell in column.cells if cell] if column else []
    for cell in cells[1:]:
        if read(cell) != read(cells[0]):
            raise cell.refusal(
                f"Row {cells[0].row} has '{cells[0].text}', and there can be only one. Fill it in "
                "once, or make it the same in every row."
            )
    return read(cells[0]) if cells else None


def keyword(cell: Cell, words: Mapping[str, Sequence[str]]) -> str:
    for word, others in words.items():
        if folded(cell.text) in (folded(word), *others):
            return word
    raise cell.refusal(f"Choose from {listing(words)}.")


def unread(columns: Columns, headings: Iterable[str]) -> tuple[str, ...]:
    """Return a note on the columns that were skipped. A misspelled heading is refused."""
    for column in columns.known.values():
        if (column.unit or "").casefold() in _SCALES:
            raise column.heading.called("The heading").refusal("Write its values out in full.")
    absent = {folded(key): key for key in headings if key not in columns.known and key != "demand"}
    for column in columns.others:
        if near := get_close_matches(folded(column.heading.text[:100]), absent, 1, cutoff=0.8):
            heading = column.heading.called("The heading")
            raise heading.refusal(f"Did you mean '{absent[near[0]]}'? If not, remove the column.")
    skipped = [c.heading.text or next(filter(None, c.cells)).address for c in columns.others]
    return (f"These columns were not read: {listing(skipped)}.",) if skipped else ()


def load_keys(columns: Columns, unit: str | None) -> dict[str, float]:
    """Return the population or the arrival rate that the table gives, if any."""
    rates = columns.known.get("arrival_rate")
    loads = {
        "population": once(columns.known.get("population"), Cell.whole),
        "arrival_rate": once(rates, lambda cell: cell.rate(unit, rates.unit)) if rates else None,
    }
    return {key: load for key, load in loads.items() if load is not None}


def _load(columns: Columns, unit: str | None, current: Model | None) -> dict[str, float]:
    if loads := load_keys(columns, unit):
        return loads
    if current is None:
        raise ModelError(
            "The table gives no 'population'. Add that column, with the number of jobs in one row."
        )
    job_class = current.classes[0]
    return {"arrival_rate" if job_class.is_open else "population": job_class.load}


def _unit_named(cell: Cell) -> str:
    return numbers.time_unit(cell.text) or cell.name


def _is_yes(cell: Cell | None) -> bool:
    if cell and folded(cell.text) not in (*_YES, *_NO):
        raise cell.refusal("Write 'yes' for a delay whose time is think time, or leave it empty.")
    return cell is not None and folded(cell.text) in _YES


def _of(cell: Cell, row: Mapping[str, Cell]) -> Cell:
    return cell.called(f"{cell.meaning} of '{row['station'].name}'")
