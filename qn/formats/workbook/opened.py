"""A workbook that is being read as a model: its sheets by name, and the rows that they share."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from qn.errors import ModelError, listing, suggestion
from qn.formats.csv_file import is_station_table
from qn.formats.tables import station_table
from qn.formats.tables.cell_text import caseless, folded, rearmed, unescaped
from qn.formats.tables.headings import Headings
from qn.formats.tables.table import Cell, CellColumns, Table, find_columns, has_columns
from qn.formats.workbook.sheets import Book

Row = Mapping[str, Cell]
Key = TypeVar("Key")

_CELLS_SAMPLED = 2_000


class Opened(Book):
    """A workbook, with the sheets that are yet to be read and the notes so far."""

    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self.unread = set(self.titles)
        self.notes: list[str] = []

    def title(self, name: str) -> str | None:
        alike = (title for title in self.titles if folded(title) == folded(name))
        return name if name in self.titles else next(alike, None)

    def columns(
        self, name: str, required: Sequence[str], optional: Iterable[str] = (), *aliases: Headings
    ) -> CellColumns:
        if (title := self.title(name)) is None:
            raise ModelError(
                f"The workbook has no sheet named '{name}'. Add it: any model that qn saves as a "
                "workbook is a template."
            )
        others = {key: words for headings in aliases for key, words in headings.items()}
        headings = {key: others.get(key, ()) for key in (*required, *optional)}
        self.unread.discard(title)
        columns = find_columns(self.table(title), headings, required, f"Sheet '{title}'")
        self.notes += [f"Sheet '{title}': {n}" for n in station_table.unread(columns, headings)]
        return columns

    def columns_if_any(
        self, name: str, required: Sequence[str], optional: Iterable[str] = ()
    ) -> CellColumns:
        """Return no columns for a sheet that is absent, or is the user's own under that name."""
        title, keys = self.title(name), dict.fromkeys(required, ())
        if title and any(has_columns(self.table(title, _CELLS_SAMPLED), keys, [k]) for k in keys):
            return self.columns(name, required, optional)
        return CellColumns({}, ())

    def lone_table(self) -> Table | None:
        """Return the table in a workbook that isn't laid out as a whole model."""
        layout = [self.title(name) for name in ("Classes", "Stations", "Service")]
        is_whole = layout[0] or all(layout[1:])
        if is_whole and not self.hidden.issuperset(filter(None, layout)):
            return None
        filled = self.filled(self.titles)
        shown = [title for title in filled if title not in self.hidden] or filled
        title = next((t for t in shown if is_station_table(self.table(t, _CELLS_SAMPLED))), None)
        if is_whole and title in (None, *layout):
            return None
        if not shown:
            return Table(())
        self.unread.remove(title := title or shown[0])
        rows = tuple(tuple(map(_rearmed, row)) for row in self.table(title).rows)
        return Table(rows, self.unread_notes())

    def unread_notes(self) -> tuple[str, ...]:
        titles = self.filled(title for title in self.titles if title in self.unread)
        return (f"These sheets were not read: {listing(titles)}.",) if titles else ()


def _rearmed(cell: Cell) -> Cell:
    """Our CSV, saved as a workbook, keeps the apostrophes that stopped names from running."""
    return replace(cell, name=unescaped(rearmed(cell.text))) if cell.text[:1] == "'" else cell


def class_of(row: Row, classes: Collection[str]) -> str:
    if len(classes) == 1 and not row.get("class"):
        return next(iter(classes))
    if "class" not in row:
        first = next(filter(None, row.values()), next(iter(row.values())))
        raise first.refusal("There are several classes: add a column named 'class'.")
    return named(row["class"], classes)


def named(cell: Cell, names: Collection[str]) -> str:
    if cell.name in names:
        return cell.name
    alike = [name for name in names if caseless(name) == caseless(cell.name)]
    if len(alike) != 1:
        raise cell.refusal(f"The workbook lists no such name. {suggestion(cell.name, names)}")
    return alike[0]


def grouped(pairs: Iterable[tuple[Key, Row]]) -> dict[Key, list[Row]]:
    groups: dict[Key, list[Row]] = {}
    for key, row in pairs:
        groups.setdefault(key, []).append(row)
    return groups


def filled_down(rows: Iterable[Row], keys: Sequence[str]) -> list[Row]:
    """Return the rows, where one that leaves all these columns empty goes on from the one above."""
    filled: list[Row] = []
    for row in rows:
        goes_on = filled and not any(row.get(key) for key in keys)
        filled.append({**row, **{k: filled[-1][k] for k in keys if k in row}} if goes_on else row)
    return filled


def in_order(rows: Sequence[Row], key: str) -> list[Row]:
    """Return rows by their number, which must count 1, 2, ...: a sheet may have been sorted."""
    ordered = sorted(rows, key=lambda row: row[key].whole())
    for number, row in enumerate(ordered, start=1):
        if row[key].whole() != number:
            raise row[key].refusal(f"Count 1, 2, ... with no gap or repeat: {number} comes next.")
    return ordered
