"""A table of cells from a CSV file, a pasted block or a sheet, and its columns by heading."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from qn.errors import ModelError, listing
from qn.formats.limits import check_cells, check_rows
from qn.formats.tables import numbers
from qn.formats.tables.cell_text import rearmed, trimmed, unescaped
from qn.formats.tables.headings import WORDS, Headings, keys_by_word, meaning, unit_fault
from qn.formats.tables.numbers import DecimalMark
from qn.formats.text import decode, shortened

_SEPARATORS = "\t;,|"
_LINES_SAMPLED = 200
# Semicolons are the separator of the countries that write decimal commas.
_LIKELY_MARKS: dict[str, DecimalMark] = {";": "likely ,", ",": "likely ."}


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
    is_unsaved: bool = False
    """It is a formula whose result the workbook doesn't hold."""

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
        return replace(self, meaning=meaning)

    def refusal(self, remedy: str) -> ModelError:
        found = f"'{shortened(self.text)}'" if self else "empty"
        return ModelError(f"{self.place} is {found}. {remedy}")

    def number(self) -> float:
        return numbers.parse_number(self.text, self.place, self.decimal)

    def whole(self) -> int:
        return numbers.parse_whole(self.text, self.place, self.decimal)

    def probability(self, bare: str | None = None) -> float:
        """Read a probability. Where `bare` is "%", a number with no sign is in percent too."""
        text = f"{self.text.rstrip('%')}%" if self and bare == "%" else self.text
        return numbers.parse_probability(text, self.place, self.decimal)

    def numbers(self) -> tuple[float, ...]:
        return numbers.parse_list(self.text, self.place, self.decimal)

    def time(self, unit: str | None, bare: str | None = None) -> float:
        return numbers.parse_time(self.text, self.place, unit, self.decimal, bare)

    def times(self, unit: str | None, bare: str | None = None) -> list[float]:
        """Read one time, or several that semicolons part."""
        parts = self.text.rstrip("; ").split(";")
        decimal = numbers.decimal_mark(parts, self.decimal)
        place = self.place
        return [numbers.parse_time(part, place, unit, decimal, bare) for part in parts]

    def rate(self, unit: str | None, bare: str | None = None) -> float:
        return numbers.parse_rate(self.text, self.place, unit, self.decimal, bare)


@dataclass(frozen=True)
class Table:
    """Rows of equal length, with no empty row or column."""

    rows: tuple[tuple[Cell, ...], ...]
    notes: tuple[str, ...] = ()
    cell_counts: Mapping[int, int] | None = None
    """How many cells each row had, where a value may hold the separator and so make extra ones."""


@dataclass(frozen=True)
class CellColumn:
    heading: Cell
    unit: str | None
    """The unit that the heading gives, as written."""
    cells: tuple[Cell, ...]


@dataclass(frozen=True)
class CellColumns:
    """The columns under a header: those that were asked for by key, and the others."""

    known: Mapping[str, CellColumn]
    others: tuple[CellColumn, ...]

    def rows(self) -> list[dict[str, Cell]]:
        """Return each row's cells by key."""
        columns = (column.cells for column in self.known.values())
        return [dict(zip(self.known, row, strict=True)) for row in zip(*columns, strict=True)]


def read_table(data: bytes | str, headings: Headings | None = None) -> Table:
    """Read pasted text or a CSV file. A line of known `headings` shows what parts its cells."""
    decoded, keys = decode(data), keys_by_word(headings or {})
    text = re.sub(r"\r+\n?", "\n", decoded.text)
    hint = re.match(r'"?sep=(.)"?[ ,;\t]*\n', text, re.IGNORECASE)  # Excel's own convention
    choices = hint[1] if hint and hint[1] in _SEPARATORS else _SEPARATORS
    text = "\n" + text[hint.end() :] if hint else text
    separator, header = _separator(text, choices, keys)
    check_cells(text.count(separator) + text.count("\n"))
    check_rows(text.rstrip(_SEPARATORS + " \n").count("\n"))
    has_lists = separator in ";," and "speed" in _keys_in(header.split(separator), keys)
    if has_lists and f"{separator} " not in header:  # then the spaces in 1; 2; 3 mark one list
        number = r"\d+(?:\.\d+)?" if separator == "," else r"[\d.,]+"
        items = rf"(?<={separator}){number}(?:{separator} {number})+"
        text = re.sub(rf"{items}(?= *(?:{separator}|$))", r'"\g<0>"', text, flags=re.MULTILINE)
    lines, mark = _split(text, separator), _LIKELY_MARKS.get(separator)
    table = table_of(
        Cell(tidy, row, column, decimal=mark, name=unescaped(rearmed(tidy)))
        for row, line in enumerate(lines, start=1)
        for column, text in enumerate(line, start=1)
        if (tidy := trimmed(text))
    )
    counts = dict(enumerate(map(len, lines), start=1)) if has_lists or separator == "," else None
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


def as_data(columns: Sequence[Sequence[Cell]]) -> list[tuple[Cell, ...]]:
    """Return the columns of numbers that are to be read, with the decimal mark that they show.

    They alone decide it: a title, a name or a column that is skipped has no say.
    """
    typed = [[cell for cell in cells if cell and cell.decimal != "."] for cells in columns]
    known = next((cells[0].decimal for cells in typed if cells), None)
    mark = numbers.decimal_mark((t for cells in typed for t in {c.text for c in cells}), known)
    return [
        tuple(c if c.decimal in (".", mark) else replace(c, decimal=mark) for c in saved(cells))
        for cells in columns
    ]


def saved(cells: Sequence[Cell]) -> Sequence[Cell]:
    """Return cells that are to be read, unless one is a formula without a result."""
    for cell in cells:
        if cell.is_unsaved:
            raise ModelError(
                f"The formula in {cell.address} has no saved result. Open the workbook in a "
                "spreadsheet program and save it, or type the value."
            )
    return cells


def find_columns(
    table: Table, headings: Headings, required: Sequence[str], whose: str = "The table"
) -> CellColumns:
    """Return the columns under the row that has the required headings, and the most of the rest."""
    keys = keys_by_word(headings)
    found = [_keys_in((cell.text for cell in row), keys) for row in table.rows[:_LINES_SAMPLED]]
    best = max(found, key=lambda row: (row.issuperset(required), len(row)), default=set())
    if missing := [key for key in required if key not in best]:
        raise ModelError(
            f"{whose} has no column named {listing(missing)}. Put a header above the values, "
            f"with {listing(required)}."
        )
    return _columns_under(table, found.index(best), keys)


def has_columns(table: Table, headings: Headings, required: Sequence[str]) -> bool:
    keys, rows = keys_by_word(headings), table.rows[:_LINES_SAMPLED]
    return any(_keys_in((cell.text for cell in row), keys).issuperset(required) for row in rows)


def check_aligned(table: Table, header: int) -> None:
    """Refuse rows that run past their header, as a decimal comma between commas makes them."""
    counts = table.cell_counts
    head, body = table.rows[header], table.rows[header + 1 :]
    last = max(cell.column for cell in head if cell)
    uneven = counts is not None and len({counts[row[0].row] for row in body}) > 1
    for row in body:
        beyond = any(cell.column > last and numbers.is_number(cell.text) for cell in row)
        if counts and (beyond or (uneven and counts[row[0].row] > counts[head[0].row])):
            raise ModelError(
                f"Row {row[0].row} has more cells than the header in row {head[0].row}. If a "
                "number, a list or a name holds the separator, put it in double quotes. "
                "Otherwise give the column a heading."
            )


def _columns_under(table: Table, header: int, keys: Mapping[str, str]) -> CellColumns:
    check_aligned(table, header)
    known: dict[str, CellColumn] = {}
    others = []
    for heading, *cells in zip(*table.rows[header:], strict=True):
        key, unit = meaning(heading.text, keys)
        called = f"The '{shortened(heading.text)}'" if heading else "The value"
        column = CellColumn(heading, unit, tuple(cell.called(called) for cell in cells))
        if key in known:
            raise ModelError(
                f"Two columns give '{key}': {known[key].heading.address} and {heading.address}. "
                "Keep one."
            )
        if key and (remedy := unit_fault(heading.text, key, unit)):
            raise heading.called("The heading").refusal(remedy)
        if key:
            known[key] = replace(column, cells=tuple(saved(column.cells)))
        elif any(cells):
            others.append(column)
    numeric = [key for key in known if key not in WORDS]
    for key, marked in zip(numeric, as_data([known[key].cells for key in numeric]), strict=True):
        known[key] = replace(known[key], cells=marked)
    return CellColumns(known, tuple(others))


def _keys_in(texts: Iterable[str], keys: Mapping[str, str]) -> set[str]:
    return {key for text in texts if text and (key := meaning(text.strip('" '), keys)[0])}


def _separator(text: str, choices: str, keys: Mapping[str, str]) -> tuple[str, str]:
    """Return the separator that shows the most headings in one line, and that line.

    Without headings, it is the one that splits the longest run of lines.
    """
    top = text[:100_000].split("\n")[:_LINES_SAMPLED]
    unquoted = re.sub(r'"[^"]*"', "x", text[:1_000_000])
    unquoted = re.sub(r"([;,])\t+(?=\S)", r"\1", unquoted)  # tabs that only align
    lines = [line for line in unquoted.split("\n") if line.strip(_SEPARATORS + " ")]

    def evidence(separator: str) -> tuple[int, int, str]:
        counts = [len(_keys_in(line.split(separator), keys)) for line in top]
        runs = groupby(separator in line.strip() for line in lines[:_LINES_SAMPLED])
        longest = max((len(list(run)) for is_split, run in runs if is_split), default=0)
        return max(*counts, 1), longest, top[counts.index(max(counts))]

    found = {separator: evidence(separator) for separator in choices}
    best = max(found, key=lambda separator: found[separator][:2])
    return best, found[best][2]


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
