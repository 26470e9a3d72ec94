"""Every mean figure of a solution."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from qn.dashboard.widgets.table import Column, table
from qn.model.units import duration, figure, percent, rate, time_label
from qn.solvers.solution import Solution


def render(solution: Solution) -> None:
    results, unit = solution.to_dict(), solution.model.time_unit
    stations, classes = results["stations"], results["classes"]
    table([Column("Station", list(stations)), *_columns(list(stations.values()), unit)], "stations")
    if len(classes) > 1:
        table([Column("Class", list(classes)), *_columns(list(classes.values()), unit)], "classes")
        pairs = [(station, name) for station in stations for name in classes]
        names = [Column("Station", [s for s, _ in pairs]), Column("Class", [c for _, c in pairs])]
        rows = [stations[station]["by_class"][name] for station, name in pairs]
        table([*names, *_columns(rows, unit)], "stations-by-class")


def _columns(rows: Sequence[Mapping[str, Any]], unit: str | None) -> list[Column]:
    times = (partial(duration, unit=unit), time_label(unit))
    kinds: dict[str, tuple[Any, str]] = {
        "utilization": (percent, ""),
        "queue_length": (lambda jobs: f"{figure(jobs)} jobs", "jobs"),
        "throughput": (partial(rate, unit=unit), f"per {unit or 'time unit'}"),
        "response_time": times,
        "residence_time": times,
    }
    return [
        Column(key.replace("_", " ").capitalize(), [row[key] for row in rows], *kind)
        for key, kind in kinds.items()
        if key in rows[0]
    ]
