"""Find the table of readings in a file, and in it the rows of one curve."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from qn.errors import ModelError, listing, suggestion
from qn.formats.files import any_table
from qn.formats.load_tests.source import Choices, Source, UnclearError
from qn.formats.load_tests.table.headings import Meaning, meaning
from qn.formats.tables.cell_text import caseless, folded, is_total
from qn.formats.tables.numbers import is_number
from qn.formats.tables.table import Cell, Table, check_aligned
from qn.formats.text import decode, shortened
from qn.numerics.arrays import FloatArray

MAX_ROWS, MAX_COLUMNS = 5_000, 1_000
_MOST_SHEETS = 20

_NOTHING = re.compile(r"(?i)n/?a|nan|null|none|#n/a|[-–—?]+")
# Columns that tell repeats of one load apart, or say how it went, but name no curve.
_NO_CURVE = re.compile(
    r"(?i)\b(run|trial|rep(eat|etition|licate)?|iteration|attempt|round|notes?|comments?|remarks?"
    r"|status|result|verdict|min|max|errors?|timestamp|date|time)\b"
)


class ColumnError(ModelError):
    """A fault in a column that the fit can do without."""

    def __init__(self, fault: ModelError | str, title: str) -> None:
        super().__init__(str(fault))
        self.title = title


@dataclass(frozen=True)
class GridColumn:
    heading: Cell
    cells: tuple[Cell, ...]
    meaning: Meaning

    @property
    def title(self) -> str:
        return self.heading.text or f"Column {self.heading.column}"

    def values(self, read: Callable[[Cell], float], required: bool = False) -> FloatArray:
        """Return what `read` makes of each cell, and NaN for an empty one."""
        try:
            values = [read(cell) if cell or required else np.nan for cell in self.cells]
            for cell, value in zip(self.cells, values, strict=True):
                if value < 0 or value > 1e12 or 0 < value < 1e-12:
                    raise cell.refusal("Write 0, or a number from 1e-12 to 1e12.")
        except ModelError as fault:
            raise fault if required else ColumnError(fault, self.title) from None
        return np.array(values, dtype=float)


def find_grid(source: Source, choices: Choices) -> tuple[list[GridColumn], tuple[str, ...]]:
    """Return the columns of one curve, without the rows that are not readings, and notes."""
    tables = _tables(source)
    headed = [(table, top) for table in tables if (top := _top(table, choices)) is not None]
    where = dict(choices.where)
    if len(headed) > 1:
        titles = [f"Table {number}" for number in range(1, len(headed) + 1)]
        chosen = f"Table {where.pop('Table', '')}"
        if chosen not in titles:
            answers = {t: replace(choices, where={"Table": t.split()[1]}) for t in titles}
            question = f"The file has {len(titles)} tables of readings. Which one is to be fitted?"
            raise UnclearError(question, "Choose one with where, as in Table=1.", answers)
        headed = [headed[titles.index(chosen)]]
    if not headed:
        raise ModelError(
            "This is not a file of JMeter, Locust, k6 or pgbench, and it has no column named "
            "'Throughput' with readings under it. Start a table with a header such as: Users, "
            "Throughput (/s), Response time (ms), CPU (%)."
        )
    table, top = headed[0]
    columns, notes = _columns(table, top, choices)
    for heading, value in where.items():
        columns = _where(columns, heading, value)
    if choices.where:
        chosen = ", ".join(f"{heading}: {value}" for heading, value in choices.where.items())
        notes.insert(0, f"The curve that was chosen is {chosen}.")
    _check_one_curve(columns, choices)
    return columns, (*table.notes, *notes)


def _tables(source: Source) -> list[Table]:
    """Return the file's table, or each of those in a workbook or in Markdown."""
    data = source.whole()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from qn.formats.workbook.sheets import Book  # openpyxl is slow to import

        book = Book(data)
        shown = [title for title in book.titles if title not in book.hidden]
        return [book.table(title) for title in book.filled(shown or book.titles)[:_MOST_SHEETS]]
    lines = decode(data).text.splitlines()
    parts = groupby(lines, lambda line: "|" in line or line.lstrip().startswith(("+-", "+=")))
    blocks = [list(block) for is_barred, block in parts if is_barred]
    if marked := [block for block in blocks if any(map(_is_rule, block[:3]))]:
        return [_markdown(block) for block in marked]
    if not any(
        re.search(r"[\t;|]|,(?!\d)|,\d+,", line) for line in lines if re.search(r"\d", line)
    ):
        lined_up = [re.sub(r" {2,}", "\t", line.strip()) for line in lines if not _is_rule(line)]
        if sum("\t" in line for line in lined_up) > 1:
            return [any_table("\n".join(lined_up))]
    return [any_table(data)]


def _is_rule(line: str) -> bool:
    return ("-" in line or "=" in line) and not line.strip("-=|:+ \t")


def _markdown(lines: Sequence[str]) -> Table:
    """No spreadsheet wrote it in a local style, so 69,666 most likely has thousands."""
    table = any_table("\n".join(map(_unmarked, lines)))
    rows = tuple(tuple(replace(cell, decimal="likely .") for cell in row) for row in table.rows)
    return replace(table, rows=rows)


def _unmarked(line: str) -> str:
    cells = re.sub(r"\*\*|`|<br ?/?>", " ", line).strip().strip("|").split("|")
    return "" if _is_rule(line) else "\t".join(cell.strip().replace('"', "") for cell in cells)


def _meaning(heading: Cell, choices: Choices) -> Meaning:
    found = meaning(heading.text) if heading else Meaning("unused")
    if chosen := choices.columns.get(heading.text or f"Column {heading.column}"):
        is_station = chosen.role in ("busy", "idle")
        name = found.name if is_station or chosen.role == found.role else ""
        name = name or heading.text * is_station
        return Meaning(chosen.role, chosen.unit, chosen.percentile, name, -1, found.servers)
    return found


def _top(table: Table, choices: Choices) -> int | None:
    """Return the row that heads the most readings. A title may hold some of the same words."""
    scores = {}
    for position, row in enumerate(table.rows[:-1][:50]):
        if not any(is_number(cell.text) for cell in row):
            roles = [_meaning(cell, choices).role for cell in row[:MAX_COLUMNS] if cell]
            if len(roles) > 1 and {"throughput", "users", "response_time"} & set(roles):
                scores[position] = ("throughput" in roles, len(set(roles) - {"unused", "busy"}))
    return max(scores, key=lambda row: (scores[row], row), default=None)


def _columns(table: Table, top: int, choices: Choices) -> tuple[list[GridColumn], list[str]]:
    header, *body = table.rows[top:]
    if len(body) > MAX_ROWS or len(header) > MAX_COLUMNS:
        raise ModelError(
            f"The table has {len(body):,} rows and {len(header):,} columns. Keep {MAX_ROWS:,} rows "
            f"and {MAX_COLUMNS:,} columns at most: one row for each load."
        )
    check_aligned(table, top)
    if len(body) > 1 and not any(re.search(r"\d", cell.text) for cell in body[0]):  # it has units
        header = tuple(
            replace(cell, text=f"{cell.text} ({unit.text.strip('()[]')})") if unit else cell
            for cell, unit in zip(header, body.pop(0), strict=True)
        )
    meanings = [_meaning(cell, choices) for cell in header]
    repeated = [cell.text for cell in table.rows[top]]
    body = [tuple(map(_tidied, row)) for row in body if [c.text for c in row] != repeated]
    totals = [row for row in body if any(is_total(c.text) or c.text == "Aggregated" for c in row)]
    users = [place for place, found in enumerate(meanings) if found.role == "users"]
    loads = {row[place].text for row in totals for place in users[:1]}
    # Where each load has its own total, the other rows are its parts.
    if sum(map(is_number, loads)) > 1:
        body, notes = totals, ["Only the rows of totals are read, one for each load."]
    else:
        body = [row for row in body if row not in totals]
        notes = [f"Row {row[0].row} holds totals, and is left out." for row in totals[:3]]
    columns = [
        GridColumn(
            cell, tuple(row[place].called(f"The '{shortened(cell.text)}'") for row in body), found
        )
        for place, (cell, found) in enumerate(zip(header, meanings, strict=True))
    ]
    return [column for column in columns if column.heading or any(column.cells)], notes


def _tidied(cell: Cell) -> Cell:
    """Drop the marks of a rough number, as in ~37%, and the words for no number."""
    text = "" if _NOTHING.fullmatch(cell.text) else cell.text.lstrip("~≈<≤ ").rstrip("* ")
    return cell if text == cell.text else replace(cell, text=text)


def with_rows(columns: Sequence[GridColumn], rows: Sequence[int]) -> list[GridColumn]:
    return [replace(column, cells=tuple(column.cells[row] for row in rows)) for column in columns]


def _where(columns: Sequence[GridColumn], heading: str, value: object) -> list[GridColumn]:
    if heading == "Throughput" and (named := _named_throughput(columns, str(value))):
        others = {c.meaning.name for c in columns if c.meaning.role == "throughput"} - {named}
        return [column for column in columns if column.meaning.name not in others]
    spellings = [(folded(c.title), folded(re.split(r"[(\[]", c.title)[0])) for c in columns]
    found = [c for c, words in zip(columns, spellings, strict=True) if folded(heading) in words]
    if not found:
        advice = suggestion(heading, [column.title for column in columns])
        raise ModelError(f"The table has no column named '{heading}'. {advice}")
    texts = [cell.text for cell in found[0].cells]
    if not (rows := [row for row, text in enumerate(texts) if _key(text) == _key(str(value))]):
        advice = suggestion(value, dict.fromkeys(texts))
        raise ModelError(f"No row that is left has '{value}' under '{found[0].title}'. {advice}")
    return with_rows(columns, rows)


def _named_throughput(columns: Sequence[GridColumn], name: str) -> str | None:
    names = (c.meaning.name for c in columns if c.meaning.role == "throughput")
    return next((found for found in names if found and caseless(found) == caseless(name)), None)


def _key(text: str) -> float | str:
    return float(text) if re.fullmatch(r"\d+(\.\d*)?", text) else caseless(text.strip())


def _check_one_curve(columns: Sequence[GridColumn], choices: Choices) -> None:
    """Ask which curve is meant, if a column tells apart rows that have the same load."""
    count = len(columns[0].cells)
    users = [column for column in columns if column.meaning.role == "users"]
    best = min((column.meaning.rank for column in users), default=0)
    loads = [c for c in users if c.meaning.rank == best]
    keys: list[GridColumn] = []

    def kinds(by: Sequence[GridColumn]) -> list[tuple[str, ...]]:
        return list(dict.fromkeys(tuple(c.cells[row].text for c in by) for row in range(count)))

    for column in columns:
        is_figure = column.meaning.role not in ("unused", "users") and not column.meaning.is_guess
        is_figure = is_figure and any(cell.text[:1].isdigit() for cell in column.cells)
        if is_figure or column in loads or _NO_CURVE.search(column.title) or not all(column.cells):
            continue
        if not loads and any(is_number(cell.text) for cell in column.cells):
            continue
        parts = len(kinds([*loads, *keys, column])) > len(kinds([*loads, *keys]))
        if parts and 2 * len(kinds([*keys, column])) <= count:
            keys.append(column)
    if keys:
        titles = [column.title for column in keys]
        wheres = [dict(zip(titles, values, strict=True)) for values in kinds(keys)]
        answers = {
            ", ".join(f"{title}: {value}" for title, value in where.items()): replace(
                choices, where={**choices.where, **where}
            )
            for where in wheres
        }
        example = ", ".join(f"'{title}={value}'" for title, value in wheres[0].items())
        question = (
            f"The table holds {len(answers)} curves, by {listing(titles)}. Which one is meant?"
        )
        raise UnclearError(question, f"Choose one with where, as in {example}.", answers)
