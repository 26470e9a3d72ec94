"""The columns of a table of results: how each reads on a page, and all of them as CSV."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any

from qn.formats.results.csv_results import table_csv
from qn.model.units import figure
from qn.numerics.arrays import FloatArray, IntArray
from qn.solvers.figures import FIGURES

_NUMBER = re.compile(r"-?\d[\d,.]*(?:e[-+]\d+)?")


@dataclass(frozen=True)
class Column:
    heading: str
    values: Sequence[Any] | FloatArray | IntArray
    shown: Callable[[Any], str] | None = None
    """How a value reads on screen, such as `percent`. The file holds the value itself."""
    unit: str = ""
    """The unit of the values themselves, for the file's heading."""

    @property
    def holds_words(self) -> bool:
        return any(isinstance(value, str) for value in self.values[:1])

    def text(self, value: Any) -> str:
        if self.shown is not None:
            return self.shown(value)
        if isinstance(value, str):
            return value
        return f"{value:,}" if isinstance(value, Integral) else figure(value)


def with_margin(shown: Callable[[float], str], value: float, margin: float | None) -> str:
    """Write a figure with its margin, if it has one, and their unit once: "2.35 ± 0.03 jobs"."""
    text = shown(value)
    if not (width := margin_text(shown, value, margin)):
        return text
    return f"{number[0] if (number := _NUMBER.match(text)) else text} {width}"


def margin_text(shown: Callable[[float], str], value: float, margin: float | None) -> str:
    """Write a margin to two digits, in the unit in which its figure is shown: "± 0.03 jobs"."""
    if margin is None or not 0 < margin < math.inf:
        return ""
    if not (value and (number := _NUMBER.match(text := shown(value)))):
        return f"± {shown(margin)}"
    scaled = margin * abs(float(number[0].replace(",", "")) / value)
    return f"± {float(f'{scaled:.2g}'):,g}{text[number.end() :]}"


def columns_csv(columns: Sequence[Column]) -> bytes:
    header = [f"{c.heading} ({c.unit})" if c.unit else c.heading for c in columns]
    return table_csv(header, zip(*(column.values for column in columns), strict=True))


def figure_columns(rows: Sequence[Mapping[str, Any]], unit: str | None) -> list[Column]:
    """Return a column for each figure in rows of `Solution.to_dict()`."""
    figures = [FIGURES[key] for key in (rows[0] if rows else ()) if key in FIGURES]
    return [
        Column(
            f.label, [row[f.name] for row in rows], partial(f.text, time_unit=unit), f.unit(unit)
        )
        for f in figures
    ]
