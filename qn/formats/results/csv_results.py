"""Any table as CSV, at full precision, with text that a spreadsheet won't run."""

import math
import re
from collections.abc import Iterable
from numbers import Integral, Real

from qn.formats.tables.cell_text import disarmed
from qn.formats.tables.numbers import number_text


def csv_text(header: Iterable[object], rows: Iterable[Iterable[object]]) -> str:
    """Return the table as text. None and NaN become empty cells."""
    return "".join(",".join(map(_cell, row)) + "\n" for row in (header, *rows))


def table_csv(header: Iterable[object], rows: Iterable[Iterable[object]]) -> bytes:
    """Return the table as a file. Beyond ASCII it has the mark that makes Excel read UTF-8."""
    text = csv_text(header, rows)
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _cell(value: object) -> str:
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        return "" if math.isnan(value) else number_text(float(value))
    text = "" if value is None else disarmed(str(value).replace("\r", "\n"))
    # The csv module quotes only for its own separator, and LibreOffice splits at all of these.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;\t\n"]', text) else text
