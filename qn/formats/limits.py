"""How much a file or a link may hold. Each limit is checked before the work that it bounds."""

from qn.errors import ModelError

MEGABYTE = 1_000_000
MAX_FILE_BYTES = 10 * MEGABYTE
MAX_UNPACKED_WORKBOOK_BYTES = 40 * MEGABYTE
MAX_CELLS = 500_000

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
            f"The table is too large: the limit is {MAX_CELLS:,} cells. Remove what the model "
            "doesn't need, or use a JSON file."
        )
