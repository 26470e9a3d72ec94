"""How much a file or a link may hold. Each limit is checked before the work that it bounds."""

from qn.errors import ModelError
from qn.model.fields import MAX_STATIONS

MEGABYTE = 1_000_000
MAX_FILE_BYTES = 10 * MEGABYTE
MAX_UNPACKED_WORKBOOK_BYTES = 40 * MEGABYTE
MAX_CELLS = 500_000
"""In a table or a workbook, and also the values in a JSON or .jmva file."""
MAX_ROWS = 50_000

# Proxies commonly refuse an address above 8 kB, and the host and page need room too.
MAX_LINK_CHARACTERS = 7_500
MAX_UNPACKED_LINK_BYTES = 1 * MEGABYTE


def check_file_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise ModelError(
            f"The file is too large: the limit is {MAX_FILE_BYTES // MEGABYTE} MB. "
            "Remove what the model doesn't need."
        )


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise ModelError(
            f"The file is too large: the limit is {MAX_CELLS:,} cells or values. Remove what the "
            "model doesn't need."
        )


def check_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise ModelError(
            f"The table is too long: the limit is {MAX_ROWS:,} rows. Remove some, or use JSON."
        )


def check_stations(count: int) -> None:
    if count > MAX_STATIONS:
        raise ModelError(
            f"The file lists {count:,} stations, and the limit is {MAX_STATIONS:,}. Remove some."
        )
