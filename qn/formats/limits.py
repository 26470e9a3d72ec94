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
    _check(size, MAX_FILE_BYTES, f"{MAX_FILE_BYTES // MEGABYTE} MB")


def check_cells(count: int) -> None:
    _check(count, MAX_CELLS, f"{MAX_CELLS:,} cells or values")


def check_rows(count: int) -> None:
    _check(count, MAX_ROWS, f"{MAX_ROWS:,} rows")


def check_stations(count: int) -> None:
    _check(count, MAX_STATIONS, f"{MAX_STATIONS:,} stations")


def _check(count: int, most: int, limit: str) -> None:
    if count > most:
        raise ModelError(
            f"The file is too large: the limit is {limit}. Remove what the model doesn't need."
        )
