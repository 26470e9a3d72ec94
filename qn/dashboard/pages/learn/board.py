"""Working written out as on a board: grids with lit cells, and lines of arithmetic."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Literal

import streamlit as st

from qn.analysis.lessons.buzen import Table
from qn.analysis.lessons.notation import written
from qn.dashboard.widgets.presentation import presenting
from qn.dashboard.widgets.table import csv_button
from qn.formats.results.csv_results import table_csv

Light = Literal["first", "second", "result", "quiet", "in", "out"]
"""The two sources of a value, the value itself, mere context, and the two ways of a flow."""

Lights = Mapping[tuple[int, int], Light]

_CELL = '<td class="qn-{}">{}</td>'


def grid(
    headings: Sequence[str], rows: Sequence[Sequence[str]], key: str, lights: Lights | None = None
) -> None:
    """Show plain text in cells. Lights are by row and column, and a heading can have two lines."""
    head = "".join(f"<th>{escape(heading)}</th>" for heading in headings)
    body, lit = "", lights or {}
    for row, cells in enumerate(rows):
        kinds = (lit.get((row, column), "plain") for column in range(len(cells)))
        body += f"<tr>{''.join(map(_CELL.format, kinds, map(escape, cells)))}</tr>"
    with st.container(key=key, gap=None):
        st.html(f'<div class="qn-board" tabindex="0"><table><tr>{head}</tr>{body}</table></div>')
        if not presenting():
            csv_button(lambda: table_csv([" ".join(each.split()) for each in headings], rows), key)


def working(*parts: str | tuple[str, Light]) -> None:
    """Show a line of arithmetic, with some of its parts lit as they are in the grid."""
    spans = (
        escape(part) if isinstance(part, str) else f'<b class="qn-{part[1]}">{escape(part[0])}</b>'
        for part in parts
    )
    st.html(f'<p class="qn-arithmetic">{"".join(spans)}</p>')


def heading(text: str) -> None:
    st.html(f'<p class="qn-heading">{escape(text)}</p>')


def buzen_grid(table: Table, filled: int, lights: Lights | None = None) -> None:
    """Show g(n, m) in row n and column m + 1, up to this many cells."""
    queues, jobs = table.network.queues, table.network.population
    rows = [[str(n), str(int(n == 0)), *["" if n else "1"] * len(queues)] for n in range(jobs + 1)]
    for cell in table.cells[:filled]:
        rows[cell.jobs][cell.stations + 1] = written(cell.value)
    given: Lights = {(n, 1): "quiet" for n in range(jobs + 1)}
    headings = [
        f"{m}: {queue.name}\nX = {written(queue.demand)}"
        + ("" if queue.is_fixed_rate else " / speed")
        for m, queue in enumerate(queues, start=1)
    ]
    grid(["n", "m = 0\nno station", *headings], rows, "buzen-table", {**given, **(lights or {})})
