"""A solution as text for a terminal, as JSON or as CSV."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from qn.analysis.verdict import verdict
from qn.formats.results.columns import Column, with_margin
from qn.formats.results.csv_results import csv_text
from qn.solvers.figures import FIGURES
from qn.solvers.solution import Solution

Percentiles = Mapping[str, Mapping[str, Mapping[str, Any]]]
"""By class and percent, the "time", its "margin" and whether it is "exact"."""

_FIRST_IN_CSV = ("utilization", "queue_length", "throughput", "response_time", "residence_time")
"""Scripts count columns, so all other figures come after these and the method."""
_WIDTH = 100


def results_text(solution: Solution, percentiles: Percentiles) -> str:
    """Return the answer, the method, and tables of the classes and stations, with units."""
    results, unit, answer = solution.to_dict(), solution.model.time_unit, verdict(solution)
    regions = {str(number): row for number, row in enumerate(results.get("regions", ()), start=1)}
    tables = [
        _figure_table(heading, rows, unit)
        for heading, rows in (
            ("Class", results["classes"]),
            ("Station", results["stations"]),
            ("Region", regions),
        )
        if rows
    ]
    remarks = [f"{'Exact' if solution.exact else 'Approximate'}, by {solution.method}."]
    if percentiles:
        tables.insert(1, _percentile_table(percentiles, unit))
        is_exact = all(p["exact"] for row in percentiles.values() for p in row.values())
        remarks.append(f"The percentiles are {'exact' if is_exact else 'simulated'}.")
    if any("±" in table for table in tables):
        remarks.append("A margin (±) holds the true figure 95 times in 100.")
    opening = paragraph([answer.headline, answer.detail])
    return "\n\n".join([opening, *tables, paragraph([*remarks, *solution.notes])])


def _text(name: str, value: float | None, margin: float | None, unit: str | None) -> str:
    shown = partial(FIGURES[name].text, time_unit=unit)
    text = shown(None) if value is None else with_margin(shown, value, margin)
    return text.removesuffix(" jobs")


def _figure_table(heading: str, rows: Mapping[str, Mapping[str, Any]], unit: str | None) -> str:
    columns = [
        Column(
            FIGURES[name].label,
            [_text(name, r[name], r.get("margin", {}).get(name), unit) for r in rows.values()],
        )
        for name in next(iter(rows.values()))
        if name in FIGURES and any(row[name] is not None for row in rows.values())
    ]
    return table_text([Column(heading, list(rows)), *columns])


def _percentile_table(percentiles: Percentiles, unit: str | None) -> str:
    columns = [
        Column(
            f"{percent}% within",
            [
                _text("response_time", row[percent]["time"], row[percent]["margin"], unit)
                for row in percentiles.values()
            ],
        )
        for percent in next(iter(percentiles.values()))
    ]
    return table_text([Column("Class", list(percentiles)), *columns])


def results_csv(solution: Solution, percentiles: Percentiles) -> str:
    """Return a row for each station, each class and, with several classes, each pair of them."""
    results = solution.to_dict()
    places = [(name, "", row) for name, row in results["stations"].items()]
    if len(solution.model.classes) > 1:
        for name, station in results["stations"].items():
            places += [(name, job_class, row) for job_class, row in station["by_class"].items()]
    places += [("", name, row) for name, row in results["classes"].items()]
    rows = []
    for station, job_class, figures in places:
        row = {"station": station, "class": job_class, **dict.fromkeys(_FIRST_IN_CSV)}
        row |= {"method": solution.method, "exact": str(solution.exact).lower()}
        row |= {name: value for name, value in figures.items() if name in FIGURES}
        row |= {f"{name}_margin": value for name, value in figures.get("margin", {}).items()}
        for percent, found in percentiles.get(job_class, {}).items() if not station else ():
            row |= {f"p{percent}": found["time"], f"p{percent}_margin": found["margin"]}
        rows.append(row)
    header = dict.fromkeys(name for row in rows for name in row)
    return csv_text(header, (map(row.get, header) for row in rows))


def paragraph(sentences: Iterable[str]) -> str:
    return "\n".join(textwrap.fill(printable(sentence), _WIDTH) for sentence in sentences)


def table_text(columns: Sequence[Column]) -> str:
    """Return aligned columns. Those that don't fit go on below, beside the first one again."""
    first, *rest = ([printable(t) for t in (c.heading, *map(c.text, c.values))] for c in columns)
    labels = [text.ljust(max(map(len, first))) for text in first]
    blocks = [labels]
    for texts in rest:
        width = max(map(len, texts))
        if blocks[-1] is not labels and len(blocks[-1][0]) + 2 + width > _WIDTH:
            blocks.append(labels)
        blocks[-1] = [
            f"{line}  {text:>{width}}" for line, text in zip(blocks[-1], texts, strict=True)
        ]
    return "\n\n".join("\n".join(lines) for lines in blocks)


def printable(text: str) -> str:
    """Keep a name's control characters from driving the terminal."""
    return "".join(" " if ord(c) < 32 or 127 <= ord(c) < 160 else c for c in text)
