"""Every mean figure of a solution."""

from qn.dashboard.widgets.table import table
from qn.formats.results.columns import Column, figure_columns
from qn.solvers.solution import Solution


def render(solution: Solution) -> None:
    results, unit = solution.to_dict(), solution.model.time_unit
    stations, classes = results["stations"], results["classes"]
    figures = figure_columns(list(stations.values()), unit)
    table([Column("Station", list(stations)), *figures], "stations")
    if len(classes) > 1:
        figures = figure_columns(list(classes.values()), unit)
        table([Column("Class", list(classes)), *figures], "classes")
        pairs = [(station, name) for station in stations for name in classes]
        names = [Column("Station", [s for s, _ in pairs]), Column("Class", [c for _, c in pairs])]
        figures = figure_columns([stations[s]["by_class"][c] for s, c in pairs], unit)
        table([*names, *figures], "stations-by-class")
