"""A table of cells from a CSV file, a pasted block or a sheet, and its columns by heading."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from qn.errors import ModelError, listing
from qn.formats.limits import check_cells, check_rows
from qn.formats.tables import numbers
from qn.formats.tables.cell_text import folded, rearmed, trimmed, unescaped
from qn.formats.tables.numbers import DecimalMark
from qn.formats.text import decode, shortened

_SEPARATORS = "\t;,|"
_LINES_SAMPLED = 200
_UNIT_IN_HEADING = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")

Headings = Mapping[str, Sequence[str]]
"""The key of each column that a reader knows, with the other headings that mean the same."""


@dataclass(frozen=True, slots=True)
class Cell:
    """One cell's text, and where it stands. An empty cell is false."""

    text: str
    row: int
    column: int
    sheet: str | None = None
    decimal: DecimalMark = None
    name: str = ""
    """The text as a name: without what a writer added to protect it."""
    meaning: str = "The value"

    def __bool__(self) -> bool:
        return bool(self.text)

    @property
    def address(self) -> str:
        letters, number = "", self.column
        while number:
            number, letter = divmod(number - 1, 26)
            letters = chr(ord("A") + letter) + letters
        if self.sheet is None:
            return f"row {self.row}, column {letters}"
        return f"cell {letters}{self.row} of sheet '{self.sheet}'"

    @property
    def place(self) -> str:
        """The start of a sentence about it: The 'visits' in row 3, column B."""
        return f"{self.meaning} in {self.address}"

    def called(self, meaning: str) -> "Cell":
        return Cell(self.text, self.row, self.column, self.sheet, self.decimal, self.name, meaning)

    def refusal(self, remedy: str) -> ModelError:
        found = f"'{shortened(self.text)}'" if self else "empty"
        return ModelError(f"{self.place} is {found}. {remedy}")

    def number(self) -> float:
        return numbers.parse_number(self.text, self.place, self.decimal)

    def whole(self) -> int:
        return numbers.parse_whole(self.text, self.place, self.decimal)

    def probability(self) -> float:
        return numbers.parse_probability(self.text, self.place, self.decimal)

    def percent(self) -> float:
        """Read a probability under a heading that says it is in percent."""
        return numbers.parse_probability(f"{self.text.rstrip('%')}%", self.place, self.decimal)

    def numbers(self) -> tuple[float, ...]:
        return numbers.parse_list(self.text, self.place, self.decimal)

    def time(self, unit: str | None, bare: str | None = None) -> float:
        return numbers.parse_time(self.text, self.place, unit, self.decimal, bare)

    def rate(self, unit: str | None, bare: str | None = None) -> float:
        return numbers.parse_rate(self.text, self.place, unit, self.decimal, bare)


@dataclass(frozen=True)
class Table:
    """Rows of equal length, with no empty row or column."""

    rows: tuple[tuple[Cell, ...], ...]
    notes: tuple[str, ...] = ()
    comma_counts: Mapping[int, int] | None = None
    """Where commas part the cells, how many each row had: an extra one may be a decimal comma."""


@dataclass(frozen=True)
class Column:
    heading: Cell
    unit: str | None
    """What the heading has in brackets, or the time unit that it ends with, as written."""
    cells: tuple[Cell, ...]


@dataclass(frozen=True)
class Columns:
    """The columns under a header: those that were asked for by key, and the others."""

    known: Mapping[str, Column]
    others: tuple[Column, ...]

    def rows(self) -> list[dict[str, Cell]]:
        """Return each row's cells by key."""
        columns = (column.cells for column in self.known.values())
        return [dict(zip(self.known, row, strict=True)) for row in zip(*columns, strict=True)]


def read_table(data: bytes | str) -> Table:
    """Read pasted text, the bytes of a CSV file, or the first sheet of a workbook."""
    if isinstance(data, bytes) and data.startswith(b"PK\x03\x04"):
        from qn.formats.workbook.sheets import read_sheets  # openpyxl is slow to import

        return next((sheet for sheet in read_sheets(data).values() if sheet.rows), Table(()))
    decoded = decode(data)
    text = re.sub(r"\r+\n?", "\n", decoded.text)
    hint = re.match(r'"?sep=(.)"?[ ,;\t]*\n', text, re.IGNORECASE)  # Excel's own convention
    separator = hint[1] if hint and hint[1] in _SEPARATORS else _separator(text)
    check_cells(text.count(separator) + text.count("\n"))
    check_rows(text.rstrip(_SEPARATORS + " \n").count("\n"))
    lines = _split("\n" + text[hint.end() :] if hint else text, separator)
    # Semicolons are the separator of the countries that write decimal commas.
    texts = {text for line in lines for text in line}
    decimal = numbers.decimal_mark(texts, separator == ";", separator == ",")
    table = table_of(
        Cell(tidy, row, column, decimal=decimal, name=unescaped(rearmed(tidy)))
        for row, line in enumerate(lines, start=1)
        for column, text in enumerate(line, start=1)
        if (tidy := trimmed(text))
    )
    counts = dict(enumerate(map(len, lines), start=1)) if separator == "," else None
    return Table(table.rows, decoded.notes, counts)


def table_of(cells: Iterable[Cell]) -> Table:
    """Arrange the cells that hold something, filling the gaps between them."""
    filled = {(cell.row, cell.column): cell for cell in cells}
    rows, columns = (sorted({position[axis] for position in filled}) for axis in (0, 1))
    check_cells(len(rows) * len(columns))
    sheet = next((cell.sheet for cell in filled.values()), None)
    return Table(
        tuple(tuple(filled.get((r, c)) or Cell("", r, c, sheet) for c in columns) for r in rows)
    )


def find_columns(
    table: Table, headings: Headings, required: Sequence[str], whose: str = "The table"
) -> Columns:
    """Return the columns under the first row that has the required headings. A title is skipped."""
    keys = {folded(word): key for key, words in headings.items() for word in (key, *words)}
    nearest: list[str] = []
    for position, row in enumerate(table.rows[:_LINES_SAMPLED]):
        found = [key for cell in row if (key := _heading(cell, keys)[0])]
        if set(required) <= set(found):
            return _columns_under(table, position, keys)
        nearest = max(nearest, found, key=len)
    raise ModelError(
        f"{whose} has no column named "
        f"{listing(key for key in required if key not in nearest)}. Put a header above the "
        f"values, with {listing(required)}."
    )


def has_columns(table: Table, headings: Headings, required: Sequence[str]) -> bool:
    keys = {folded(word): key for key, words in headings.items() for word in (key, *words)}
    rows = table.rows[:_LINES_SAMPLED]
    return any(set(required) <= {_heading(cell, keys)[0] for cell in row} for row in rows)


def check_aligned(table: Table, header: int) -> None:
    """Refuse rows that run past their header, as a decimal comma between commas makes them."""
    counts = table.comma_counts
    head, body = table.rows[header], table.rows[header + 1 :]
    last = max(cell.column for cell in head if cell)
    uneven = counts is not None and len({counts[row[0].row] for row in body}) > 1
    for row in body:
        beyond = any(cell.column > last and numbers.is_number(cell.text) for cell in row)
        if counts and (beyond or (uneven and counts[row[0].row] > counts[head[0].row])):
            raise ModelError(
                f"Row {row[0].row} has more cells than the header in row {head[0].row}. If a "
                "number or a name holds a comma, put it in double quotes. Otherwise give the "
                "column a heading."
            )


def _columns_under(table: Table, header: int, keys: Mapping[str, str]) -> Columns:
    check_aligned(table, header)
    known: dict[str, Column] = {}
    others = []
    for heading, *cells in zip(*table.rows[header:], strict=True):
        key, unit = _heading(heading, keys)
        meaning = f"The '{shortened(heading.text)}'" if heading else "The value"
        column = Column(heading, unit, tuple(cell.called(meaning) for cell in cells))
        if key in known:
            raise ModelError(
                f"Two columns give '{key}': {known[key].heading.address} and {heading.address}. "
                "Keep one."
            )
        if key:
            known[key] = column
        elif any(cells):
            others.append(column)
    return Columns(known, tuple(others))


def _heading(cell: Cell, keys: Mapping[str, str]) -> tuple[str | None, str | None]:
    """Return the key and the unit of a heading such as "Service time (ms)" or "time_ms"."""
    text = cell.text[:200]
    if bracketed := _UNIT_IN_HEADING.fullmatch(text):
        return keys.get(folded(bracketed[1])), bracketed[2].strip() or None
    ending = re.fullmatch(r"(.+?)(?:[ _]in|[ _]per)?[ _,/]+(\w+)", text)
    if ending and numbers.time_unit(ending[2]) and folded(ending[1]) in keys:
        return keys[folded(ending[1])], ending[2]
    return keys.get(folded(text)), None


def _separator(text: str) -> str:
    """Return the separator that splits the longest run of lines. A comma may be a decimal one."""
    unquoted = re.sub(r'"[^"]*"', "x", text[:1_000_000])
    unquoted = re.sub(r"([;,])\t+(?=\S)", r"\1", unquoted)  # tabs that only align
    lines = [line for line in unquoted.split("\n") if line.strip(_SEPARATORS + " ")]

    def longest_run(separator: str) -> int:
        runs = groupby(separator in line.strip() for line in lines[:_LINES_SAMPLED])
        return max((len(list(run)) for is_split, run in runs if is_split), default=0)

    return max(_SEPARATORS, key=longest_run)


def _split(text: str, separator: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        lines = list(reader)
    except csv.Error:
        lines = None
    # A quote that is never closed swallows every row after it.
    if lines is None or (lines and lines[-1] and "\n" in lines[-1][-1] and text.count('"') % 2):
        raise ModelError(
            f"A double quote at or above line {reader.line_num} is never closed, or a cell is "
            "far too long. Close the quote, or remove it."
        )
    return lines
