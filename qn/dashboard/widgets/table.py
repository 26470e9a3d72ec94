"""A table of results, which also downloads as CSV."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape
from itertools import islice
from numbers import Integral
from typing import Any

import numpy as np
import streamlit as st

from qn.dashboard.widgets.text import note
from qn.formats.csv_results import table_csv
from qn.model.units import figure
from qn.numerics.arrays import FloatArray, IntArray

_MOST_ROWS = 300


@dataclass(frozen=True)
class Column:
    heading: str
    values: Sequence[Any] | FloatArray | IntArray
    shown: Callable[[Any], str] | None = None
    """How a value reads on screen, such as `percent`. The file holds the value itself."""
    unit: str = ""
    """The unit of the values themselves, for the file's heading."""


def table(columns: Sequence[Column], key: str) -> None:
    """Show columns of plain text and numbers. `key` also names the downloaded file."""
    kinds = [' class="qn-words"' if _holds_words(column) else "" for column in columns]
    head = "".join(f"<th{k}>{escape(c.heading)}</th>" for k, c in zip(kinds, columns, strict=True))
    cells = [
        [f"<td{kind}>{escape(_text(column, v))}</td>" for v in islice(column.values, _MOST_ROWS)]
        for kind, column in zip(kinds, columns, strict=True)
    ]
    body = "".join(f"<tr>{''.join(row)}</tr>" for row in zip(*cells, strict=True))
    with st.container(key=key, gap=None):
        st.html(
            f'<div class="qn-table" tabindex="0"><table><thead><tr>{head}</tr></thead>'
            f"<tbody>{body}</tbody></table></div>"
        )
        if (size := len(columns[0].values)) > _MOST_ROWS:
            note(f"These are the first {_MOST_ROWS} rows. The file has all {size:,}.")
        st.download_button(
            "CSV",
            lambda: _csv(columns),
            f"{key}.csv",
            "text/csv",
            key=f"csv-{key}",
            on_click="ignore",
            type="tertiary",
            icon=":material/download:",
        )


def _holds_words(column: Column) -> bool:
    return any(isinstance(value, str) for value in column.values[:1])


def _text(column: Column, value: Any) -> str:
    if column.shown is not None:
        return column.shown(value)
    if isinstance(value, str):
        return value
    return f"{value:,}" if isinstance(value, Integral) else figure(value)


def _csv(columns: Sequence[Column]) -> bytes:
    header = [f"{c.heading} ({c.unit})" if c.unit else c.heading for c in columns]
    values = [c.values.tolist() if isinstance(c.values, np.ndarray) else c.values for c in columns]
    return table_csv(header, list(zip(*values, strict=True)))
