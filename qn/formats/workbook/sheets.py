"""The bytes of an .xlsx workbook to tables of cells. A sheet is parsed only when asked for."""

import io
import re
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import cached_property
from itertools import islice
from typing import Any

from defusedxml import DefusedXmlException
from openpyxl import load_workbook

from qn.errors import ModelError
from qn.formats import limits
from qn.formats.tables.cell_text import trimmed, unescaped
from qn.formats.tables.headings import is_remark
from qn.formats.tables.numbers import number_text
from qn.formats.tables.table import Cell, Table, table_of

_MOST_PARTS = 2_000
# openpyxl has no error of its own: damage surfaces as whatever its parsing trips over.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, struct.error, EOFError, OSError, RuntimeError),
    *(SyntaxError, LookupError, ValueError, TypeError, AttributeError, ArithmeticError),
)
# The parts of a number format: text that it shows, [colours] and padding, and its own signs.
_FORMAT_PART = re.compile(
    r'"(?P<text>[^"]*)"|\\(?P<letter>.)|\[\$(?P<currency>[^]-]*)[^]]*]|\[[^]]*]|[_*].|(?i:general)'
    r"|(?P<code>[#0?]+ ?/ ?[#\d?]+|[eE][-+]|[#0?.,%@;])|[-+()]|(?P<other>.)"
)


class Book:
    """An open workbook. Hidden sheets come last among its titles."""

    def __init__(self, data: bytes) -> None:
        limits.check_file_size(len(data))
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise ModelError(
                "This is an old .xls workbook, or one with a password. Save it as a plain .xlsx."
            )
        self._data, self._size = data, 0
        with _parsing():
            check_unpacked_size(data)
            self._pages = self._load(results=False)
        self.hidden = {t for t, page in self._pages.items() if page.sheet_state != "visible"}
        self.titles = sorted(self._pages, key=self.hidden.__contains__)

    def table(self, title: str, most_cells: int | None = None) -> Table:
        """Return a sheet, or its start. A formula gives the value that was saved with it."""
        with _parsing():
            found = {(c.row, c.column): c for c in islice(_scan(self._pages[title]), most_cells)}
            if any(source.data_type == "f" for source in found.values()):
                # A formula without a result stays as it is. The type "str" marks a result of "".
                last = max(found)[0]
                found |= {(c.row, c.column): c for c in _scan(self._results[title], last)}
            table = table_of(filter(None, (_cell(title, source) for source in found.values())))
        if most_cells is None:
            self._size += sum(map(len, table.rows))
            limits.check_cells(self._size)
        return table

    def filled(self, titles: Iterable[str]) -> list[str]:
        """Return the titles of those sheets that hold something."""
        with _parsing():
            return [title for title in titles if next(_scan(self._pages[title]), None)]

    @cached_property
    def _results(self) -> dict[str, Any]:
        return self._load(results=True)

    def _load(self, results: bool) -> dict[str, Any]:
        file = io.BytesIO(self._data)
        book = load_workbook(file, read_only=True, data_only=results, keep_links=False)
        return {page.title: page for page in book.worksheets}


def check_unpacked_size(data: bytes) -> None:
    """The sizes that an archive declares are enough: zipfile never unpacks beyond them."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
    limit = limits.MAX_UNPACKED_WORKBOOK_BYTES
    if len(parts) > _MOST_PARTS or sum(part.file_size for part in parts) > limit:
        raise ModelError(
            f"The workbook is too large: unpacked, the limit is {limit // limits.MEGABYTE} MB in "
            f"{_MOST_PARTS:,} parts. Remove what the model doesn't need, or use a JSON file."
        )


@contextmanager
def _parsing() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles
            yield
    except ModelError:
        raise
    except _DAMAGE as error:
        if DefusedXmlException in (*type(error).__mro__, *type(error.__cause__).__mro__):
            raise ModelError("The workbook declares XML entities. Save it without.") from None
        raise ModelError(
            "The file is not an .xlsx workbook, or it is damaged. Save it again as .xlsx."
        ) from None


def _scan(page: Any, last_row: int | None = None) -> Iterator[Any]:
    """Yield the cells of a sheet that hold something."""
    page.reset_dimensions()  # some programs write wrong ones, which would cut rows off
    stored = spanned = 0
    for row in page.iter_rows(max_row=last_row):
        cells = [cell for cell in row if hasattr(cell, "row")]
        stored, spanned = stored + len(cells), spanned + len(row) + 1
        limits.check_cells(max(stored, spanned // 10))
        yield from (cell for cell in cells if cell.value is not None or cell.data_type == "str")


def _cell(sheet: str, source: Any) -> Cell:
    value, place = source.value, (source.row, source.column, sheet)
    if isinstance(value, bool) or not isinstance(value, int | float):
        text, is_unsaved = trimmed("" if value is None else str(value)), source.data_type == "f"
        return Cell(text, *place, "likely .", unescaped(text), is_unsaved=is_unsaved)
    value = 0 if -1e-13 < value < 0 else value  # what arithmetic leaves of 1 - 0.7 - 0.3
    return Cell(_as_shown(value, source.number_format or ""), *place, ".", number_text(value))


def _as_shown(value: float, number_format: str) -> str:
    """Return a number in full, with the unit that a format such as 0 "/min" shows beside it."""
    sections = [["", ""]]
    for part in _FORMAT_PART.finditer(number_format):
        if part["code"] == ";":
            sections.append(["", ""])
        elif part.lastgroup:
            sections[-1][part.lastgroup != "code"] += part[part.lastgroup]
    code, words = sections[0]
    if re.search(r"\[[<>=]", number_format) and any(words.strip() for _, words in sections):
        return f"{number_text(value)} in the format {number_format}"  # refused, if it is read
    thousands = len(code) - len(code.rstrip(","))
    if is_remark(words) or (thousands and words.strip().lower() in ("k", "m")):
        words, thousands = "", 0
    shift = 2 * ("%" in code) - 3 * thousands
    text = f"{Decimal(number_text(value)).scaleb(shift):f}" if shift else number_text(value)
    return f"{text}{'%' * ('%' in code)} {words.strip()}".strip()
