"""A solution as text for a terminal, or as CSV."""

import textwrap
from collections.abc import Sequence

from qn.analysis.verdict import verdict
from qn.formats.results.columns import Column, figure_columns
from qn.formats.results.csv_results import csv_text
from qn.model.units import duration
from qn.solvers.figures import OF_STATION
from qn.solvers.solution import Solution

_WIDTH = 100


def results_text(solution: Solution) -> str:
    """Return the answer, the method, and tables of the classes and stations, with units."""
    results, unit, answer = solution.to_dict(), solution.model.time_unit, verdict(solution)
    tables = [
        _aligned([Column(heading, list(rows)), *figure_columns(list(rows.values()), unit)])
        for heading, rows in (("Class", results["classes"]), ("Station", results["stations"]))
    ]
    remarks = [
        f"{'Exact' if solution.exact else 'Approximate'}, by {solution.method}.",
        *(
            f"A job waits {duration(region['wait_time'], unit)} to enter region {number}."
            for number, region in enumerate(results.get("regions", ()), start=1)
        ),
        *solution.notes,
    ]
    opening = _paragraph([answer.headline, answer.detail])
    return "\n\n".join([opening, *tables, _paragraph(remarks)])


def results_csv(solution: Solution) -> str:
    """Return a row for each station, each class and, with several classes, each pair of them."""
    results = solution.to_dict()
    rows = [(name, "", row) for name, row in results["stations"].items()]
    if len(results["classes"]) > 1:
        for name, station in results["stations"].items():
            rows += [(name, job_class, row) for job_class, row in station["by_class"].items()]
    rows += [("", name, row) for name, row in results["classes"].items()]
    method = (solution.method, str(solution.exact).lower())
    return csv_text(
        ("station", "class", *OF_STATION, "method", "exact"),
        [
            (station, job_class, *map(row.get, OF_STATION), *method)
            for station, job_class, row in rows
        ],
    )


def _paragraph(sentences: Sequence[str]) -> str:
    return "\n".join(textwrap.fill(_printable(sentence), _WIDTH) for sentence in sentences)


def _aligned(columns: Sequence[Column]) -> str:
    texts = [[column.heading, *map(column.text, column.values)] for column in columns]
    cells = [[_printable(text) for text in row] for row in zip(*texts, strict=True)]
    cells = [[name, *(text.removesuffix(" jobs") for text in row)] for name, *row in cells]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    lines = ([row[0].ljust(first), *map(str.rjust, row[1:], widths)] for row in cells)
    return "\n".join(map("  ".join, lines))


def _printable(text: str) -> str:
    """Keep a name's control characters from driving the terminal."""
    return "".join(" " if ord(c) < 32 or 127 <= ord(c) < 160 else c for c in text)
