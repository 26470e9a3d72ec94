"""A table of results, which also downloads as CSV."""

from collections.abc import Callable, Sequence
from itertools import islice

import streamlit as st

from qn.charts.text import html_text
from qn.dashboard.widgets.text import note
from qn.formats.results.columns import Column, columns_csv

_MOST_ROWS = 300


def table(columns: Sequence[Column], key: str, in_file: Sequence[Column] = ()) -> None:
    """Show columns of plain text and numbers. `key` names the file, whose columns can differ."""
    kinds = [' class="qn-words"' if column.holds_words else "" for column in columns]
    head = "".join(
        f"<th{k}>{html_text(c.heading)}</th>" for k, c in zip(kinds, columns, strict=True)
    )
    cells = [
        [f"<td{kind}>{html_text(column.text(v))}</td>" for v in islice(column.values, _MOST_ROWS)]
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
        csv_button(lambda: columns_csv(in_file or columns), key)


def csv_button(data: Callable[[], bytes], key: str) -> None:
    st.download_button(
        "CSV",
        data,
        f"{key}.csv",
        "text/csv",
        key=f"csv-{key}",
        on_click="ignore",
        type="tertiary",
        icon=":material/download:",
    )
