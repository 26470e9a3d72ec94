"""The bytes of an .xlsx workbook to tables of cells, and rows of values to those bytes."""

import io
import re
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

from defusedxml import DefusedXmlException
from openpyxl import Workbook, load_workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from qn.errors import ModelError
from qn.formats import limits
from qn.formats.tables.cell_text import escaped, trimmed, unescaped
from qn.formats.tables.numbers import decimal_mark, number_text, time_unit
from qn.formats.tables.table import Cell, Table, table_of
from qn.formats.text import shortened

Value = str | float | None

_LONGEST_CELL = 32_767
_MOST_PARTS = 2_000
# openpyxl has no error of its own: damage surfaces as whatever its parsing trips over.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, struct.error, EOFError, OSError, RuntimeError),
    *(SyntaxError, LookupError, ValueError, TypeError, AttributeError, ArithmeticError),
)


@dataclass(frozen=True)
class Sheet:
    """A sheet to write: a line of help, a header, and rows under it."""

    name: str
    help: str
    header: Sequence[str]
    rows: Sequence[Sequence[Value]]


def read_sheets(data: bytes) -> dict[str, Table]:
    """Return each sheet's table by name. A formula gives the value that was saved with it."""
    limits.check_file_size(len(data))
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ModelError(
            "This is an old .xls workbook, or one with a password. Save it as a plain .xlsx."
        )
    try:
        _check_unpacked_size(data)
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles
            sheets = _filled_cells(data)
    except ModelError:
        raise
    except _DAMAGE as error:
        if DefusedXmlException in (*type(error).__mro__, *type(error.__cause__).__mro__):
            raise ModelError("The workbook declares XML entities. Save it without.") from None
        raise ModelError(
            "The file is not an .xlsx workbook, or it is damaged. Save it again as .xlsx."
        ) from None
    tables, size = {}, 0
    for name, cells in sheets.items():
        tables[name] = table = _table(cells)
        limits.check_cells(size := size + sum(map(len, table.rows)))
    return tables


def write_sheets(sheets: Sequence[Sheet]) -> bytes:
    limits.check_cells(sum(len(sheet.header) * (len(sheet.rows) + 2) for sheet in sheets))
    book = Workbook()
    book.remove(book.worksheets[0])
    book.properties.creator = "qn"
    for sheet in sheets:
        page = book.create_sheet(sheet.name)
        for row, values in enumerate([[sheet.help], sheet.header, *sheet.rows], start=1):
            for column, value in enumerate(values, start=1):
                if value is not None:
                    _put(page.cell(row, column), value)
        _style(page, sheet)
    book.save(file := io.BytesIO())
    _check_unpacked_size(file.getvalue())
    return file.getvalue()


def _check_unpacked_size(data: bytes) -> None:
    """The sizes that an archive declares are enough: zipfile never unpacks beyond them."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
    limit = limits.MAX_UNPACKED_WORKBOOK_BYTES
    if len(parts) > _MOST_PARTS or sum(part.file_size for part in parts) > limit:
        raise ModelError(
            f"The workbook is too large: unpacked, the limit is {limit // limits.MEGABYTE} MB in "
            f"{_MOST_PARTS:,} parts. Remove what the model doesn't need, or use a JSON file."
        )


def _filled_cells(data: bytes) -> dict[str, list[Cell]]:
    sheets: dict[str, list[Cell]] = {}
    formulas = {}
    for name, source in _scan(data, results=False):
        cells = sheets.setdefault(name, [])
        if source is not None and source.data_type == "f":
            formulas[name, source.row, source.column] = source
        elif source is not None and source.value is not None:
            cells.append(_cell(name, source))
    for name, source in _scan(data, results=True) if formulas else ():
        if source is None or (name, source.row, source.column) not in formulas:
            continue
        if source.value is not None:
            sheets[name].append(_cell(name, source))
        elif source.data_type != "str":  # which marks a result of ""
            raise ModelError(
                f"The formula in {Cell('', source.row, source.column, name).address} has no saved "
                "result. Open the workbook in a spreadsheet program and save it, or type the value."
            )
    return sheets


def _scan(data: bytes, results: bool) -> Iterator[tuple[str, Any]]:
    """Yield each sheet's name with None, and then with each of the cells that it stores."""
    book = load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)
    pages: list[Any] = book.worksheets
    stored = spanned = 0
    with closing(book):
        for page in pages:
            yield page.title, None
            page.reset_dimensions()  # some programs write wrong ones, which would cut rows off
            for row in page.iter_rows():
                cells = [cell for cell in row if hasattr(cell, "row")]
                stored, spanned = stored + len(cells), spanned + len(row) + 1
                limits.check_cells(max(stored, spanned // 10))
                yield from ((page.title, cell) for cell in cells)


def _cell(sheet: str, source: Any) -> Cell:
    value = source.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return Cell(trimmed(str(value)), source.row, source.column, sheet)
    # A format such as 0 "ms" shows a unit that the value lacks.
    shown = re.search(r'"\s*(\w+)"$', source.number_format or "")
    unit = f" {shown[1]}" if shown and time_unit(shown[1]) else ""
    return Cell(number_text(value) + unit, source.row, source.column, sheet, decimal=".")


def _table(cells: Sequence[Cell]) -> Table:
    """Only the numbers that are stored as text depend on a decimal mark."""
    mark = decimal_mark({cell.text for cell in cells if not cell.decimal}, points_likely=True)
    return table_of(
        replace(cell, decimal=cell.decimal or mark, name=unescaped(cell.text))
        for cell in cells
        if cell
    )


def _put(cell: Any, value: str | float) -> None:
    # Setting the type last keeps =1+1 as text, and all 17 digits where openpyxl would write 16.
    text = escaped(value) if isinstance(value, str) else number_text(value)
    if len(text) > _LONGEST_CELL:
        raise ModelError(
            f"'{shortened(text)}' is longer than the {_LONGEST_CELL:,} characters that a cell "
            "holds. Shorten it, or save the model as JSON."
        )
    cell.value = text
    cell.data_type = "s" if isinstance(value, str) else "n"
    if isinstance(value, str) and text[0] in "=+-@'":
        cell.quotePrefix = True  # so that it stays text when somebody edits it


def _style(page: Any, sheet: Sheet) -> None:
    page["A1"].font = Font(italic=True, color="595959")
    for column, heading in enumerate(sheet.header, start=1):
        cell = page.cell(2, column)
        cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="E7ECF2")
        cell.alignment = Alignment(horizontal="left")
        texts = [heading, *(str(row[column - 1] or "") for row in sheet.rows[:100])]
        width = min(max(12, *(len(text) + 2 for text in texts)), 60)
        page.column_dimensions[get_column_letter(column)].width = width
    page.freeze_panes = "B3"
