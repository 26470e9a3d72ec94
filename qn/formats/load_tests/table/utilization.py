"""The columns of a table that are stations, and the scale of their numbers."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from qn.analysis.fitting.readings import Series
from qn.formats.load_tests.source import Choices, UnclearError
from qn.formats.load_tests.table.grid import ColumnError, GridColumn
from qn.formats.load_tests.takings import Taking
from qn.formats.tables.numbers import is_number
from qn.formats.tables.table import Cell
from qn.numerics.arrays import BoolArray, FloatArray

# A busy fraction can be read a little above 1. Above this, a bare number is a percentage.
_LARGEST_FRACTION = 1.05
# Utilization is in proportion to throughput. A column this far from it may mix two scales.
_MOST_SPREAD = 10.0
# In the dump of a monitoring tool, a device that is never this busy is only clutter.
_DUMP_COLUMNS, _NEGLIGIBLE = 30, 0.01
_IN_CORES = re.compile(r"(.*\d) ?(m|millicores?|cores?)")


def read_stations(
    columns: Sequence[GridColumn], throughput: FloatArray, choices: Choices
) -> Iterator[tuple[GridColumn, Series, FloatArray, Taking]]:
    """Yield each station's column, its busy fraction or busy cores, and how it was taken."""
    stations = [
        c for c in columns if c.meaning.role in ("busy", "idle") and _is_station(c, throughput)
    ]
    in_percent = [c for c in stations if not _is_in_cores(c) and _has_bare_percentages(c)]
    titles: dict[str, str] = {}
    for column in stations:
        name, role = column.meaning.name, column.meaning.role
        if _is_in_cores(column):
            unit = column.meaning.unit or "cores"
            key, values = Series("cores", name), column.values(partial(_cores, unit=unit))
        else:
            key, values, unit = _busy(column, throughput, in_percent, choices)
        if (
            len(columns) > _DUMP_COLUMNS
            and column.meaning.rank >= 0
            and np.nanmax(values) < _NEGLIGIBLE
        ):
            continue
        if name in titles:
            if role == "idle" or "idle" in titles[name].lower():
                continue  # one is the rest of the other
            raise ColumnError(
                f"The columns '{titles[name]}' and '{column.title}' give the same figure. Remove "
                "one, or put a station in each name.",
                column.title,
            )
        titles[name] = column.title
        yield column, key, values, Taking(role, unit)


def _is_station(column: GridColumn, throughput: FloatArray) -> bool:
    """A heading that is not known makes a station only of a percentage that follows the load."""
    texts = {cell.text for cell in column.cells if cell}
    if column.meaning.rank < 0:
        return True
    if not column.meaning.is_guess:
        # The same number of cores at every load is the size of the machine.
        return not (
            _is_in_cores(column) and len(texts) == 1 and np.ptp(throughput) > 0.2 * throughput.max()
        )
    is_percentage = column.meaning.unit == "%" or all(text.endswith("%") for text in texts)
    if not (is_percentage or column.meaning.unit) or not all(map(is_number, texts)):
        return False
    values = np.array([cell.number() if cell else np.nan for cell in column.cells])
    busy, rates = values[values >= 0], throughput[values >= 0]
    rises = len(busy) > 1 and busy.max() > 1.15 * busy.min() and rates.max() > 1.15 * rates.min()
    return bool(rises and np.corrcoef(busy, rates)[0, 1] > 0.8)


def _is_in_cores(column: GridColumn) -> bool:
    written = any(_IN_CORES.fullmatch(cell.text) for cell in column.cells)
    return written or column.meaning.unit in ("cores", "millicores")


def _cores(cell: Cell, unit: str) -> float:
    if found := _IN_CORES.fullmatch(cell.text):
        cell, unit = replace(cell, text=found[1]), found[2]
    return cell.number() / (1000 if unit.startswith("m") and not _has_sign(cell) else 1)


def _has_sign(cell: Cell) -> bool:
    return cell.text.endswith(("%", "％"))


def _has_bare_percentages(column: GridColumn) -> bool:
    return any(c and not _has_sign(c) and c.number() > _LARGEST_FRACTION for c in column.cells)


def _busy(
    column: GridColumn, throughput: FloatArray, in_percent: Sequence[GridColumn], choices: Choices
) -> tuple[Series, FloatArray, str]:
    values, name = column.values(Cell.number), column.meaning.name
    bare = np.array([bool(cell) and not _has_sign(cell) for cell in column.cells])
    small = bare & (values > 0) & (values <= _LARGEST_FRACTION)
    scale = column.meaning.unit if column.meaning.rank < 0 else "%"
    if column.meaning.rank >= 0 and small.any():
        scale = _scale(column, np.where(bare, values / 100, values), throughput, small, in_percent)
    if scale is None:
        cell = column.cells[np.where(small, values, 0).argmax()]
        meant = {"fraction": 100 * cell.number(), "%": cell.number()}
        raise UnclearError(
            f"{cell.place} is {cell.text}. Is that a fraction or a percentage?",
            "Write a % sign in the column's cells.",
            {
                f"{cell.text} means {share:g}%": choices.taking(
                    column.title, Taking(column.meaning.role, unit)
                )
                for unit, share in meant.items()
            },
        )
    values = np.where(bare & ~(small & (scale == "fraction")), values / 100, values)
    if not (values > _LARGEST_FRACTION).any():
        busy = np.maximum(1 - values, 0) if column.meaning.role == "idle" else values
        return Series("utilization", name), busy, scale
    if column.meaning.role == "idle" or not (column.meaning.servers or "cpu" in name.lower()):
        refusal = column.cells[np.nanargmax(values)].refusal(
            "A utilization is at most 100%. If this one is summed over several servers, divide "
            "it by their number."
        )
        raise ColumnError(refusal, column.title)
    return Series("cores", name), values, "%, summed over cores"


def _scale(
    column: GridColumn,
    as_percent: FloatArray,
    throughput: FloatArray,
    small: BoolArray,
    in_percent: Sequence[GridColumn],
) -> str | None:
    """Return the scale of the bare numbers up to 1, if the rest of the table shows it."""
    says_percent = column.meaning.unit == "%"
    if says_percent and any(
        other.meaning.unit == "%" for other in in_percent if other is not column
    ):
        return "%"
    if not (as_percent[~small] > 0).any():
        # A spreadsheet stores 45% as 0.45, so a heading with a % sign settles nothing here.
        return None if says_percent or in_percent or as_percent[small].max() > 0.01 else "fraction"
    loaded = (as_percent > 0) & (throughput > 0)
    demands = as_percent[loaded] / throughput[loaded]
    return "%" if loaded.any() and demands.max() < _MOST_SPREAD * demands.min() else None
