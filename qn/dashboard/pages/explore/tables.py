"""Every mean figure of a solution, with its margin if it is simulated."""

from collections.abc import Mapping, Sequence
from typing import Any

from qn.dashboard.widgets.table import table
from qn.formats.results.columns import Column, figure_columns, with_margin
from qn.solvers.solution import Solution


def render(solution: Solution) -> None:
    results, unit = solution.to_dict(), solution.model.time_unit
    stations, classes = results["stations"], results["classes"]
    _figures([Column("Station", list(stations))], list(stations.values()), unit, "stations")
    if len(solution.model.classes) > 1 or solution.margins or solution.means.losses:
        _figures([Column("Class", list(classes))], list(classes.values()), unit, "classes")
    if len(solution.model.classes) > 1:
        pairs = [(station, name) for station in stations for name in solution.model.class_names]
        names = [Column("Station", [s for s, _ in pairs]), Column("Class", [c for _, c in pairs])]
        _figures(names, [stations[s]["by_class"][c] for s, c in pairs], unit, "stations-by-class")
    if regions := results.get("regions"):
        names = [Column("Region", [", ".join(region["stations"]) for region in regions])]
        _figures(names, regions, unit, "regions")


def _figures(
    names: list[Column], rows: Sequence[Mapping[str, Any]], unit: str | None, key: str
) -> None:
    figures = figure_columns(rows, unit)
    if "margin" not in rows[0]:
        table([*names, *figures], key)
        return
    margins = {each.heading: each for each in figure_columns([r["margin"] for r in rows], unit)}
    shown, in_file = list(names), list(names)
    for column in figures:
        widths = margins[column.heading].values if column.heading in margins else [None] * len(rows)
        cells = [
            with_margin(column.text, *pair) for pair in zip(column.values, widths, strict=True)
        ]
        shown.append(Column(column.heading, range(len(cells)), cells.__getitem__))
        in_file += [column, Column(f"{column.heading}, 95% margin", widths, unit=column.unit)]
    table(shown, key, in_file)
