"""A table of load-test readings: throughput and utilizations, with users and response times."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from qn.analysis.fitting.readings import Readings
from qn.errors import ModelError, listing
from qn.formats.files import any_table
from qn.formats.tables.numbers import is_number, time_unit
from qn.formats.tables.table import Cell, Table, as_data, check_aligned
from qn.numerics.arrays import BoolArray, FloatArray

MAX_ROWS, MAX_COLUMNS = 2_000, 100
DEFAULT_CLASS = "Requests"

Scale = Literal["fraction", "percent"]
Role = Literal["utilization", "throughput", "response_time", "users", "ignored"]

# In order: the first role whose words a heading holds is its role. The rest of it is a name.
_WORDS: dict[Role, str] = {
    "ignored": r"errors?|failures?|failed|timestamp|date|duration|elapsed|think(?:ing)?(?: time)?"
    r"|p\d\d|\d\dth|percentile|median|max(?:imum)?(?= )|^(?:run|test|step|time|id|notes?)$",
    "utilization": r"utili[sz]ation|util|busy|usage",
    "throughput": r"throughput|tps|rps|qps|(?:req(?:uest)?s?|transactions|hits|jobs)"
    r"(?= ?/| per )|arrival rate|^x$",
    "response_time": r"resp(?:onse)?(?: time)?|latency|^rt?$",
    "users": r"(?:virtual |concurrent )?users|vusers|vus|clients|threads|concurrency|population"
    r"|^(?:n|load)$",
}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_SERVERS = re.compile(r"\b(\d{1,6}) ?(?:servers?|cores?|v?cpus?)\b", re.IGNORECASE)
_UNIT = re.compile(r"(?:/ ?|\bper |\bin |\s)([^\W\d]+)$")
_FILLER = re.compile(r"\b(?:mean|average|avg|of|percent|pct)\b|%", re.IGNORECASE)

# A busy fraction can be read a little above 1. Above this, a bare number is a percentage.
_LARGEST_FRACTION = 1.05
# Utilization is in proportion to throughput. A column this far from it may mix two scales.
_MOST_SPREAD = 10.0


class ScaleError(ModelError):
    """A column's numbers could be fractions or percentages, and only the user knows which."""

    def __init__(self, station: str, cell: Cell) -> None:
        super().__init__(
            f"{cell.place} is {cell.text}, which could be a fraction or a percentage. Say which, "
            "or write a % sign in the column."
        )
        self.station, self.example = station, cell.number()


@dataclass(frozen=True)
class _Column:
    role: Role
    name: str
    unit: str | None
    heading: Cell
    cells: tuple[Cell, ...]

    def numbers(self, read: Callable[[Cell], float], required: bool = False) -> FloatArray:
        values = [read(cell) if cell or required else np.nan for cell in self.cells]
        for cell, value in zip(self.cells, values, strict=True):
            if value < 0 or value > 1e12 or 0 < value < 1e-12:
                raise cell.refusal("Write 0, or a number from 1e-12 to 1e12.")
        return np.array(values, dtype=float)


@dataclass(frozen=True)
class ReadingsFile:
    readings: Readings
    notes: tuple[str, ...]


def read_readings(data: bytes | str, scales: Mapping[str, Scale] | None = None) -> ReadingsFile:
    """Read a table. `scales` says, by station, whether 0.45 is a fraction or a percentage."""
    table = any_table(data)
    columns = _columns(table)
    by_role = {role: _by_name([c for c in columns if c.role == role]) for role in _WORDS}
    classes, stations = by_role["throughput"], by_role["utilization"]
    if not stations:
        raise ModelError(
            "The table has no utilization column. Add one for each station, such as 'Web (%)'."
        )
    throughput = np.column_stack([_per_second(column) for column in classes.values()])
    in_percent = any(_has_bare_percentages(column) for column in stations.values())
    utilization = [
        _utilization(column, throughput.sum(axis=1), in_percent, (scales or {}).get(name))
        for name, column in stations.items()
    ]
    servers = [_SERVERS.search(column.heading.text) for column in stations.values()]
    readings = Readings(
        classes=tuple(name or DEFAULT_CLASS for name in classes),
        stations=tuple(stations),
        throughput=throughput,
        utilization=np.column_stack(utilization),
        users=_by_class(by_role["users"], classes, _users),
        response_time=_by_class(by_role["response_time"], classes, _seconds),
        servers=tuple(max(int(found[1]), 1) if found else 1 for found in servers),
    )
    return ReadingsFile(readings, (*table.notes, *_assumptions(columns)))


def _columns(table: Table) -> list[_Column]:
    for position, row in enumerate(table.rows[:-1]):
        if any(_meaning(cell.text)[0] == "throughput" for cell in row) and sum(map(bool, row)) > 1:
            if len(table.rows) > MAX_ROWS or len(row) > MAX_COLUMNS:
                raise ModelError(
                    f"The table has {len(table.rows):,} rows and {len(row):,} columns. Keep "
                    f"{MAX_ROWS:,} rows and {MAX_COLUMNS} columns at most: one row for each load."
                )
            check_aligned(table, position)
            found = [_column(h, cells) for h, *cells in zip(*table.rows[position:], strict=True)]
            marked = as_data([() if c.role == "ignored" else c.cells for c in found])
            return [replace(c, cells=cells) for c, cells in zip(found, marked, strict=True)]
    raise ModelError(
        "The table has no column named 'Throughput' with readings under it. Start it with a "
        "header such as: Users, Throughput (/s), Response time (s), Web (%), Database (%)."
    )


def _column(heading: Cell, cells: list[Cell]) -> _Column:
    role, name, unit = _meaning(heading.text)
    if role == "utilization" and not (heading and any(is_number(cell.text) for cell in cells)):
        role = "ignored"
    called = tuple(cell.called(f"The '{heading.text[:60]}'") for cell in cells)
    return _Column(role, heading.text if role == "ignored" else name, unit, heading, called)


def _meaning(heading: str) -> tuple[Role, str, str | None]:
    """Return the role, the class or station, and the time unit of "Browse throughput (/min)"."""
    heading = heading[:200].replace("_", " ")
    text = " ".join(_BRACKETS.sub(" ", heading).split())
    endings = [_UNIT.search(f" {part.strip()}") for part in (*_BRACKETS.findall(heading), text)]
    unit = next((time_unit(found[1]) for found in endings if found and time_unit(found[1])), None)
    for role, words in _WORDS.items():
        rest, found = re.subn(rf"(?<!\w)(?:{words})(?!\w)", " ", text, flags=re.IGNORECASE)
        if found:
            if role != "utilization" and (end := _UNIT.search(rest)) and time_unit(end[1]):
                rest = rest[: end.start()]
            return role, _name(rest) or ("Server" if role == "utilization" else ""), unit
    # A column in a unit of time is no utilization, whatever it is.
    timed = any(found and time_unit(found[1]) for found in endings[:-1])
    return "ignored" if timed else "utilization", _name(text) or "Server", unit


def _name(text: str) -> str:
    return " ".join(_FILLER.sub(" ", _SERVERS.sub(" ", text)).split()).strip(" :,.-/")


def _by_name(columns: list[_Column]) -> dict[str, _Column]:
    named: dict[str, _Column] = {}
    for column in columns:
        if column.name in named and column.role != "ignored":
            raise ModelError(
                f"The columns '{named[column.name].heading.text}' and '{column.heading.text}' "
                "give the same figure. Remove one, or put a class or a station in each name."
            )
        named[column.name] = column
    return named


def _by_class(
    columns: Mapping[str, _Column],
    classes: Mapping[str, _Column],
    read: Callable[[_Column], FloatArray],
) -> FloatArray:
    values = np.full((len(next(iter(classes.values())).cells), len(classes)), np.nan)
    names = [name.casefold() for name in classes]
    for name, column in columns.items():
        if len(classes) == len(columns) == 1:
            values[:, 0] = read(column)
        elif name.casefold() in names:
            values[:, names.index(name.casefold())] = read(column)
        else:
            raise ModelError(
                f"The column '{column.heading.text}' belongs to no class. Start its name with "
                f"one of {listing(name or DEFAULT_CLASS for name in classes)}, or remove it."
            )
    return values


def _users(column: _Column) -> FloatArray:
    return column.numbers(Cell.whole, required=True)


def _per_second(column: _Column) -> FloatArray:
    return column.numbers(lambda cell: cell.rate("s", bare=column.unit), required=True)


def _seconds(column: _Column) -> FloatArray:
    return column.numbers(lambda cell: cell.time("s", bare=column.unit))


def _is_bare(cell: Cell) -> bool:
    return bool(cell) and not cell.text.endswith(("%", "％"))


def _says_percent(column: _Column) -> bool:
    return re.search(r"%|percent|\bpct\b", column.heading.text, re.IGNORECASE) is not None


def _has_bare_percentages(column: _Column) -> bool:
    return any(_is_bare(cell) and cell.number() > _LARGEST_FRACTION for cell in column.cells)


def _utilization(
    column: _Column, throughput: FloatArray, table_in_percent: bool, scale: Scale | None
) -> FloatArray:
    values = column.numbers(Cell.number)
    bare = np.array([_is_bare(cell) for cell in column.cells])
    small = bare & (values > 0) & (values <= _LARGEST_FRACTION)
    if scale is None and small.any():
        scale = _plain_scale(column, np.where(bare, values / 100, values), throughput, small)
        if scale is None or (scale == "fraction" and table_in_percent):
            raise ScaleError(column.name, column.cells[np.where(small, values, 0).argmax()])
    values = np.where(bare & ~(small & (scale == "fraction")), values / 100, values)
    if (values > _LARGEST_FRACTION).any():
        raise column.cells[np.nanargmax(values)].refusal(
            "A utilization is at most 100%. If this one is summed over several servers, divide "
            "it by their number."
        )
    return values


def _plain_scale(
    column: _Column, as_percent: FloatArray, throughput: FloatArray, small: BoolArray
) -> Scale | None:
    """Return the scale of the bare numbers up to 1, if the rest of the column shows it."""
    if not (as_percent[~small] > 0).any():
        # A spreadsheet stores 45% as 0.45, so a heading with a % sign settles nothing here.
        return None if _says_percent(column) or as_percent[small].max() > 0.01 else "fraction"
    loaded = (as_percent > 0) & (throughput > 0)
    demands = as_percent[loaded] / throughput[loaded]
    return "percent" if loaded.any() and demands.max() < _MOST_SPREAD * demands.min() else None


def _assumptions(columns: list[_Column]) -> list[str]:
    notes = []
    if ignored := [c.heading.text or "(no heading)" for c in columns if c.role == "ignored"]:
        notes.append(f"Not used: {listing(ignored)}.")
    for column in columns:
        unitless = column.unit is None and all(c.text[-1:].isdigit() for c in column.cells if c)
        if unitless and column.role == "response_time":
            notes.append(f"'{column.heading.text}' was read in seconds. If not, add (ms) to it.")
        if unitless and column.role == "throughput" and "ps" not in column.heading.text.lower():
            notes.append(f"'{column.heading.text}' was read per second. If not, add (/min) to it.")
    return notes
