"""Raw CSV files, read in pieces, and the readings of the run that they record."""

import io
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from qn.analysis.fitting.readings import Readings
from qn.analysis.fitting.steps import Run, cut
from qn.errors import ModelError
from qn.formats.load_tests.source import Header, Source
from qn.formats.text import shortened
from qn.numerics.arrays import BoolArray, FloatArray

if TYPE_CHECKING:
    import pandas as pd

NO_REQUEST = (
    "No request was made in this run. Check that the test started its users, and run it again."
)

_ROWS_AT_ONCE = 50_000
# A run that is stopped may end in half a line, and one that is appended repeats its header.
_FEW_ROWS, _FEW_SHARE = 3, 0.01


def pieces(
    source: Source,
    header: Header,
    numeric: Sequence[str],
    words: Sequence[str],
    titled: bool = True,
) -> Iterator["pd.DataFrame"]:
    """Yield those of the columns that the file has. Only a piece is in memory at a time."""
    import pandas as pd  # slow to import

    used = {header.names.index(name): name for name in (*numeric, *words) if name in header.names}
    with source.open() as file:
        text = io.TextIOWrapper(file, source.encoding.replace("utf-8", "utf-8-sig"), "replace")
        for _ in range(header.line + titled):
            text.readline()
        try:
            yield from pd.read_csv(
                text,
                sep=header.separator,
                names=[used.get(position, f"#{position}") for position in range(len(header.names))],
                usecols=list(used.values()),
                dtype={name: "category" for name in words if name in header.names},
                index_col=False,
                skipinitialspace=True,
                low_memory=False,
                chunksize=_ROWS_AT_ONCE,
            )
        except pd.errors.EmptyDataError:
            return
        except pd.errors.ParserError:
            raise ModelError(
                "A double quote is never closed, or the rows are shorter than the header. Remove "
                "the damaged rows, or export the run again."
            ) from None


def numbers(column: "pd.Series", whole: bool = False) -> FloatArray:
    """Return a column's values, and NaN where there is none. A spreadsheet may have resaved it."""
    import pandas as pd

    if column.dtype.kind not in "iuf":
        text = column.astype("string").str.replace(r"[\s'\u00a0\u202f]", "", regex=True)
        if whole:
            text = text.str.replace(r"[.,](\d{3})\b", r"\1", regex=True)
        elif (
            text.str.contains(r"\.\d*$").any()
            and not text.str.contains(r",(?:\d\d?|\d{4,})$").any()
        ):
            text = text.str.replace(",", "")
        else:
            text = text.str.replace(".", "")
        column = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
    values: FloatArray = column.to_numpy(dtype=float, na_value=np.nan)
    return np.where((values >= 0) & (values < np.inf), values, np.nan)


def counts(column: "pd.Series") -> FloatArray:
    """Return a column that its tool writes in whole numbers, so that 1.444 is no decimal."""
    values = numbers(column, whole=True)
    if len(broken := values[values % 1 > 0]):
        raise ModelError(
            f"'{broken[0]:g}' under {column.name} is not a whole number, and its point may mark "
            "thousands. Give the file as the tool wrote it."
        )
    return values


def stamps(column: "pd.Series") -> FloatArray:
    """Return seconds, from dates or from a count since 1970 in seconds or any thousandth part."""
    import pandas as pd

    values = numbers(column, whole=True)
    if column.dtype.kind in "iuf" or 2 * np.isnan(values).sum() <= len(values):
        return since_1970(values)
    text = column.astype("string").str.strip().str.replace(r"(:\d\d),", r"\1.", regex=True)
    dates = pd.to_datetime(text, errors="coerce", utc=True, format="ISO8601")
    if dates.isna().mean() > 0.5:
        # Of the two orders of day and month, the right one doesn't jump at midnight.
        orders = [
            pd.to_datetime(text, errors="coerce", utc=True, format="mixed", dayfirst=first)
            for first in (False, True)
        ]
        dates = min(orders, key=lambda order: order.max() - order.min())
    seconds = (dates - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    return np.asarray(seconds.to_numpy(dtype=float, na_value=np.nan))


def since_1970(values: FloatArray) -> FloatArray:
    typical = np.median(known) if len(known := values[values > 0]) else 1.0
    return values / 1000.0 ** max(round(np.log10(typical / 1.5e9) / 3), 0)


def holds(piece: "pd.DataFrame", name: str, pattern: str) -> BoolArray:
    """Say for each row whether a column of words starts with the pattern, if there is one."""
    if name not in piece:
        return np.zeros(len(piece), dtype=bool)
    words = piece[name].cat
    matches = words.categories.astype("string").str.strip().str.match(pattern, case=False)
    return np.asarray(np.append(np.asarray(matches, dtype=bool), False)[words.codes])


class Unreadable:
    """Counts the rows that lack a number. A few are left out, and more refuse the file."""

    def __init__(self) -> None:
        self.rows, self.bad, self.example = 0, 0, ""

    def without(self, piece: "pd.DataFrame", **columns: FloatArray) -> BoolArray:
        """Return the rows that have a number in each of these columns."""
        missing = np.isnan(list(columns.values()))
        bad = missing.any(axis=0) & piece.notna().any(axis=1).to_numpy()
        if bad.any() and not self.example:
            row = int(bad.argmax())
            name = list(columns)[missing[:, row].argmax()]
            cell = shortened(str(piece[name].astype("string").fillna("").iloc[row]))
            self.example = f"'{cell}' under {name}, in row {piece.index[row] + 1:,} of the data"
        self.rows, self.bad = self.rows + len(piece), self.bad + int(bad.sum())
        return np.asarray(~missing.any(axis=0))

    def notes(self) -> tuple[str, ...]:
        if not self.bad:
            return ()
        found = f"{self.bad:,} of {self.rows:,} rows can't be read, such as {self.example}."
        if self.bad > max(_FEW_ROWS, _FEW_SHARE * self.rows):
            raise ModelError(f"{found} Give the file as the tool wrote it.")
        return (f"{found} They are left out.",)


def readings_of(run: Run) -> Readings:
    """Return the loads of a run, or refuse one that has none."""
    requests = len(run.ends) if run.counts is None else run.counts.sum()
    if not requests:
        raise ModelError(NO_REQUEST)
    if not len(run.users) or not len(readings := cut(run)):
        failed = f", {run.failures.sum():,.0f} of them failed" * bool(run.failures.any())
        raise ModelError(
            f"The run is too short to fit: {requests:,.0f} requests in {np.ptp(run.ends):,.0f} s"
            f"{failed}. Hold each of three or more loads for 20 s at least. If a spreadsheet has "
            "rounded the time stamps, give the file as the tool wrote it."
        )
    return readings
