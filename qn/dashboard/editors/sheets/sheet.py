"""A grid's rows and columns, as functions of a draft."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from qn.editing import Draft, Typo
from qn.errors import ModelError, suggestion
from qn.formats.tables.numbers import parse_probability, parse_time

Value = TypeVar("Value")


@dataclass(frozen=True)
class Shown:
    """How one cell looks."""

    text: str
    fault: str | None = None
    fixed: bool = False


@dataclass(frozen=True)
class Field:
    """A column. Its functions take the draft and a row's number."""

    key: str
    heading: str
    label: str
    """What a screen reader calls a cell, with {} for the row's name."""
    read: Callable[[Draft, int], Shown]
    write: Callable[[Draft, int, str], Draft] | None = None
    help: str = ""
    options: tuple[str, ...] = ()
    is_name: bool = False
    empty: str = ""
    """What an empty cell means."""


@dataclass(frozen=True)
class Sheet:
    fields: Sequence[Field]
    rows: Callable[[Draft], Sequence[int]] = lambda draft: list(draft.stations)
    row_name: Callable[[Draft, int], str] | None = None
    """For rows that are not stations."""
    add: Callable[[Draft], Draft] | None = None
    remove: Callable[[Draft, int], Draft] | None = None
    noun: str = ""
    """What a row is, for the button that adds one."""

    def name_of(self, draft: Draft, row: int) -> str:
        return self.row_name(draft, row) if self.row_name else self.fields[0].read(draft, row).text


def enter(sheet: Sheet, draft: Draft, row: int, key: str, block: Sequence[Sequence[str]]) -> Draft:
    """Write a block of text from one cell on, adding rows where the sheet can grow."""
    keys, rows = [field.key for field in sheet.fields], list(sheet.rows(draft))
    if row not in rows or key not in keys:
        return draft  # the cell was removed while the text was on its way
    top = rows.index(row)
    fields = [field for field in sheet.fields[keys.index(key) :] if field.write]
    while sheet.add and len(sheet.rows(draft)) < top + len(block):
        draft = sheet.add(draft)
    rows = list(sheet.rows(draft))[top:]
    if len(block) > len(rows) or max(map(len, block)) > len(fields):
        raise ModelError(
            f"The pasted block has {len(block)} rows and {max(map(len, block))} columns, and from "
            f"that cell there is room for {len(rows)} and {len(fields)}. Nothing was changed. "
            "Paste it without its headings, or use Open for a table that has them."
        )
    for number, line in zip(rows, block, strict=False):
        for field, text in zip(fields, line, strict=False):
            assert field.write is not None
            draft = field.write(draft, number, text.strip())
    return draft


def parsed(text: str, parse: Callable[[], Value]) -> Value | Typo:
    """Return what `parse` reads, or else the text as typed with what is wrong with it."""
    try:
        return parse()
    except ModelError as error:
        return Typo(text, str(error))


def chosen(text: str, labels: Mapping[Value, str], place: str) -> Value:
    """Return the option that was picked from a menu, or pasted. An empty cell is the first."""
    for option, label in labels.items():
        if text == label.strip():
            return option
    for option, label in labels.items():
        if text.casefold() in ("", label.casefold(), option):
            return option
    raise ModelError(f"{place} is '{text}'. {suggestion(text, labels.values())}")


def shown(cell: float | Typo | None, convert: Callable[[float], float] = float) -> Shown:
    """Show six digits. A cell that is not typed in keeps all of its own."""
    if isinstance(cell, Typo):
        return Shown(cell.text, cell.message)
    if cell is None:
        return Shown("")
    value = convert(cell)
    return Shown(f"{value:.0f}" if 1e6 <= value < 1e12 else f"{value:.6g}")


def not_negative(value: float, text: str, place: str) -> float:
    if value < 0:
        raise ModelError(f"{place} is '{text}'. Use 0 or more.")
    return value


def typed_probability(text: str, place: str) -> float | Typo:
    return parsed(text, lambda: parse_probability(text, place))


def typed_time(text: str, place: str, unit: str | None) -> float | Typo:
    return parsed(text, lambda: not_negative(parse_time(text, place, unit), text, place))


def with_unit(heading: str, unit: str | None) -> str:
    return f"{heading} ({unit})" if unit else heading
