"""Rows of values to the bytes of an .xlsx workbook, laid out to be read and edited."""

import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from qn.errors import ModelError
from qn.formats import limits
from qn.formats.tables.cell_text import escaped
from qn.formats.tables.numbers import number_text
from qn.formats.text import shortened
from qn.formats.workbook.sheets import check_unpacked_size

Value = str | float | None

_LONGEST_CELL = 32_767


@dataclass(frozen=True)
class Sheet:
    """A sheet to write: a line of help, a header, and rows under it."""

    name: str
    help: str
    header: Sequence[str]
    rows: Sequence[Sequence[Value]]

    @classmethod
    def of(
        cls, name: str, help: str, header: Sequence[str], rows: Iterable[Mapping[str, Any]]
    ) -> Self:
        """Make a sheet from rows that give their cells by heading."""
        return cls(name, help, header, [list(map(row.get, header)) for row in rows])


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
    try:
        book.save(file := io.BytesIO())
    except OSError as error:  # openpyxl passes each sheet through a temporary file
        raise ModelError(
            f"Can't make the workbook in the temporary folder: {error.strerror}. Make room there, "
            "or save the model as JSON."
        ) from None
    check_unpacked_size(file.getvalue())
    return file.getvalue()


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
