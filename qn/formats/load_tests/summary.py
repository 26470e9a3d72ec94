"""A tool's summary of one whole run: a row for each kind of request, and one for all of them."""

import re
from collections.abc import Mapping

from qn.analysis.fitting.readings import Readings, Series
from qn.errors import ModelError
from qn.formats.files import any_table
from qn.formats.load_tests.raw import NO_REQUEST
from qn.formats.load_tests.source import Read, Source
from qn.formats.load_tests.table.headings import meaning
from qn.formats.tables.cell_text import folded, is_total
from qn.formats.tables.table import as_data, check_aligned


def is_summary(source: Source, *names: str) -> bool:
    """With a column of users added, it is a table of loads like any other."""
    header = source.header(*names)
    return header is not None and all(meaning(name).role != "users" for name in header.names)


def read_summary(source: Source, tool: str, label: str, count: str, mean: str, rate: str) -> Read:
    """Read the row of totals, given the folded headings of its columns. Times are in ms."""
    table = any_table(source.whole())
    names = [[folded(cell.text) for cell in row] for row in table.rows]
    top = next((place for place, row in enumerate(names) if {label, rate} <= set(row)), 0)
    check_aligned(table, top)
    columns = {name: [row[i] for row in table.rows[top + 1 :]] for i, name in enumerate(names[top])}
    labels = [cell.text for cell in columns.pop(label, ())]
    totals = [i for i, text in enumerate(labels) if is_total(text) or folded(text) == "aggregated"]
    totals = [row for row in totals if columns[rate][row]]
    if not totals and len(labels) != 1:
        raise ModelError(
            f"This summary from {tool} has no row of totals, and its other rows are kinds of "
            "request, not loads. Export it again, with that row."
        )
    chosen = ([cells[row] for row in totals or [0]] for cells in columns.values())
    rows = []
    for cells in zip(*as_data(list(chosen)), strict=True):
        row = dict(zip(columns, cells, strict=True))
        if not (requests := row[count].whole()):
            raise ModelError(NO_REQUEST)
        reading = {
            Series("throughput"): row[rate].rate("s"),
            Series("response_time"): row[mean].time("s", bare="ms"),
        }
        for name, cell in row.items():
            if (found := re.fullmatch(r"(50|95|99)(?:line|thpct)?|median", name)) and cell:
                key = Series("percentile", percentile=float(found[1] or 50))
                reading[key] = cell.time("s", bare="ms")
            elif name == "error":
                reading[Series("failed")] = cell.probability()
            elif name in ("failurecount", "failures"):
                reading[Series("failed")] = cell.whole() / requests
        rows.append(reading)
    return whole_run(source, tool, *rows)


def whole_run(source: Source, tool: str, *rows: Mapping[Series, float]) -> Read:
    note = (
        f"Read as {tool}'s summary, which averages a whole run. If the load changed during the "
        "run, give its raw results or its history instead."
    )
    has_users = Series("users") in rows[0]
    return Read(Readings.of(rows), (note,), without_users=() if has_users else (source.name,))
