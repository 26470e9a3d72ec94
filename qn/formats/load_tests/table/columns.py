"""A table with a row for each load: throughput, and any of users, times and utilizations."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from qn.analysis.fitting.readings import DEFAULT_CLASS, Kind, Readings, Series
from qn.errors import listing
from qn.formats.load_tests.source import Choices, Read, Source, UnclearError
from qn.formats.load_tests.table.grid import ColumnError, GridColumn, find_grid, with_rows
from qn.formats.load_tests.table.utilization import read_stations
from qn.formats.load_tests.takings import Taking
from qn.formats.tables.cell_text import caseless
from qn.formats.tables.numbers import unit_written
from qn.formats.tables.table import Cell, as_data
from qn.numerics.arrays import FloatArray
from qn.solvers.means import ratio

_OF_A_CLASS = ("users", "response_time", "in_progress", "percentile", "failed", "succeeded")
_ONE_COMMA = re.compile(r"(?<![\d.,])[1-9]\d{0,2},\d{3}(?![\d.,])")


def read_columns(source: Source, choices: Choices) -> Read:
    try:
        return _read(source, choices)
    except ColumnError as error:
        without = {f"Leave out '{error.title}'": choices.taking(error.title, Taking("unused"))}
        raise UnclearError(str(error), "", without) from None


def _read(source: Source, choices: Choices) -> Read:
    columns, notes = find_grid(source, choices)
    classes = _classes(columns, choices)
    finished = [
        row for row, cells in enumerate(zip(*(c.cells for c in classes), strict=True)) if any(cells)
    ]
    if skipped := len(columns[0].cells) - len(finished):
        notes += (f"Rows with no throughput are left out: {skipped}.",)
    titles = [column.title for column in classes]
    columns, marks = _with_commas_settled(_marked(with_rows(columns, finished)), choices)
    table = _Reading([*notes, *marks])
    table.read_classes([c for c in columns if c.title in titles], columns)
    throughput = sum(v for key, v in table.series.items() if key.kind == "throughput")
    servers = {}
    for column, key, values, taking in read_stations(columns, np.asarray(throughput), choices):
        table.series[key], table.taken[column.title] = values, taking
        if column.meaning.servers:
            servers[key.name] = column.meaning.servers
    if unused := [column.title for column in columns if column.title not in table.taken]:
        table.notes.append(f"Not used: {listing(unused)}.")
    taken = {column.title: table.taken.get(column.title, Taking("unused")) for column in columns}
    return Read(Readings(table.series, servers), tuple(table.notes), taken)


def _classes(columns: Sequence[GridColumn], choices: Choices) -> list[GridColumn]:
    """Return the columns of throughput: one, or one for each class."""
    rates = [c for c in columns if c.meaning.role == "throughput" and any(c.cells)]
    if not rates:
        numeric = [c for c in columns if c.meaning.role != "users" and _has_numbers(c)][:50]
        chosen = Taking("throughput", "s")
        raise UnclearError(
            "The table has no column named 'Throughput' with readings under it.",
            "Head the finished requests 'Throughput (/s)', 'RPS' or 'Requests/min'.",
            {f"'{c.title}' is the throughput": choices.taking(c.title, chosen) for c in numeric},
        )
    by_name: dict[str, GridColumn] = {}
    for column in sorted(rates, key=lambda column: column.meaning.rank):
        by_name.setdefault(caseless(column.meaning.name), column)
    named = [column for column in rates if column.meaning.name and column in by_name.values()]
    users = {caseless(c.meaning.name) for c in columns if c.meaning.role == "users"}
    if "" in by_name and not (len(named) > 1 and users >= set(by_name) - {""}):
        return [by_name[""]]
    if len(named) > 1 and users and not users & set(by_name):
        names = [column.meaning.name for column in named]
        raise UnclearError(
            f"The column of users belongs to no class. Which of {listing(names)} is to be fitted?",
            f"Choose one with where, as in 'Throughput={names[0]}'. If they ran together, give "
            f"each its users, as in '{names[0]} users'.",
            {n: replace(choices, where={**choices.where, "Throughput": n}) for n in names},
        )
    return named


def _has_numbers(column: GridColumn) -> bool:
    return any(re.match(r"[-+.,]?\d", cell.text) for cell in column.cells)


def _marked(columns: Sequence[GridColumn]) -> list[GridColumn]:
    """Give the columns the decimal mark that the readings show. No other column has a say."""
    columns = [
        c if _has_numbers(c) else replace(c, meaning=replace(c.meaning, role="unused"))
        for c in columns
    ]
    marked = as_data([column.cells if _is_read(column) else () for column in columns])
    return [replace(c, cells=cells or c.cells) for c, cells in zip(columns, marked, strict=True)]


def _is_read(column: GridColumn) -> bool:
    found = column.meaning
    is_doubtful = found.is_guess and not found.unit and "%" not in column.cells[0].text
    return found.role != "unused" and not is_doubtful


def _with_commas_settled(
    columns: list[GridColumn], choices: Choices
) -> tuple[list[GridColumn], list[str]]:
    """Ask what a figure such as 1,250 means, unless the table or its kind of file shows that."""
    figures = (
        cell for c in columns if _is_read(c) and c.meaning.role != "users" for cell in c.cells
    )
    unsettled = (cell for cell in figures if cell.decimal in (None, "likely ."))
    if (cell := next((c for c in unsettled if _ONE_COMMA.search(c.text)), None)) is None:
        return columns, []
    meant = {".": cell.text.replace(",", ""), ",": cell.text.replace(",", ".")}
    if (mark := choices.decimal or (cell.decimal and ".")) is None:
        raise UnclearError(
            f"{cell.place} is {cell.text}. Is that {meant['.']} or {meant[',']}?",
            "Write the figures without commas.",
            {f"It is {meant[m]}": replace(choices, decimal=m) for m in (".", ",")},
        )
    settled = [replace(c, cells=tuple(replace(x, decimal=mark) for x in c.cells)) for c in columns]
    return settled, [f"{cell.text} was read as {meant[mark]}, and the other figures likewise."]


@dataclass
class _Reading:
    """Gathers the figures of the classes, and how each of their columns was taken."""

    notes: list[str]
    series: dict[Series, FloatArray] = field(default_factory=dict)
    taken: dict[str, Taking] = field(default_factory=dict)

    def read_classes(self, rates: Sequence[GridColumn], columns: Sequence[GridColumn]) -> None:
        for column in rates:
            name, unit = column.meaning.name or DEFAULT_CLASS, column.meaning.unit
            self._take(column, Series("throughput", name), lambda c, u=unit: c.rate("s", u), unit)
            if unit is None and _is_bare(column):
                self.notes.append(
                    f"'{column.title}' was read per second. If not, add (/min) to it."
                )
            own = [
                c for c in columns if len(rates) == 1 or caseless(c.meaning.name) == caseless(name)
            ]
            for other in _in_order(own, name):
                self._read_figure(other, name)

    def _read_figure(self, column: GridColumn, name: str) -> None:
        role, unit = column.meaning.role, column.meaning.unit
        throughput = self.series[Series("throughput", name)]
        if role == "users":
            self._take(column, Series("users", name), _users, None)
        elif role == "in_progress":
            if self._take(column, key := Series("response_time", name), Cell.number, None):
                self.series[key] = ratio(self.series[key], throughput)
                self.notes.append(f"The response time is '{column.title}' over the throughput.")
        elif role in ("response_time", "percentile"):
            kind: Kind = "percentile" if role == "percentile" else "response_time"
            key = Series(kind, name, column.meaning.percentile)
            if key not in self.series:
                if unit is None and _is_bare(column):
                    unit = self._likely_unit(column, name)
                self._take(column, key, lambda cell: cell.time("s", unit), unit)
        elif unit or all("%" in cell.text for cell in column.cells if cell):
            if self._take(column, key := Series("failed", name), lambda c: c.probability("%"), "%"):
                self.series[key] = self.series[key] if role == "failed" else 1 - self.series[key]
        elif role == "failed" and any(re.search("[1-9]", cell.text) for cell in column.cells):
            self.notes.append(f"'{column.title}' shows that requests failed. They are counted.")

    def _take(
        self, column: GridColumn, key: Series, read: Callable[..., float], unit: str | None
    ) -> bool:
        """Keep a column's figure, unless a likelier column has given it."""
        if key in self.series:
            return False
        if column.meaning.scale:
            remedy = f"Its values can't be in '{column.meaning.scale}'. Write them out in full."
            raise ColumnError(column.heading.called("The heading").refusal(remedy), column.title)
        self.series[key] = column.values(read, key.kind in ("users", "throughput"))
        self.taken[column.title] = Taking(column.meaning.role, unit, column.meaning.percentile)
        return True

    def _likely_unit(self, column: GridColumn, name: str) -> str:
        """A request can't take longer than its user's whole cycle, and that rules out seconds."""
        users = self.series.get(Series("users", name), np.nan)
        cycles = ratio(np.asarray(users), self.series[Series("throughput", name)])
        most = 1.5 if column.meaning.role == "response_time" else 20
        known = (t.unit for t in self.taken.values() if t.role in ("response_time", "percentile"))
        too_long = (column.values(Cell.number) > most * cycles).any()
        unit = "ms" if too_long else next(filter(None, known), "s")
        said = {"s": "seconds. If not, add (ms)", "ms": "milliseconds. If not, add (s)"}.get(unit)
        self.notes.append(
            f"'{column.title}' was read in {said or f'{unit}. If not, add its unit'} to it."
        )
        return unit


def _in_order(columns: Sequence[GridColumn], name: str) -> Iterator[GridColumn]:
    """Yield the users before the times that are checked against them, and the likeliest first."""
    for role in _OF_A_CLASS:
        found = [column for column in columns if column.meaning.role == role]
        yield from sorted(
            found,
            key=lambda c: (c.meaning.rank >= 0, c.meaning.name not in ("", name), c.meaning.rank),
        )


def _is_bare(column: GridColumn) -> bool:
    return any(cell and not unit_written(cell.text) for cell in column.cells)


def _users(cell: Cell) -> float:
    """Read "50", "50 users", or a mean such as 11.85."""
    if found := re.fullmatch(r"(?i)(.*\d) ?(users?|vus?|clients?|threads?|\(.*\))", cell.text):
        cell = replace(cell, text=found[1])
    return cell.number() if re.fullmatch(r"\d+[.,]\d\d?", cell.text) else cell.whole()
