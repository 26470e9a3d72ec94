"""Paths as an outline on the sheet 'Paths': a row for each step, with its depth."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, get_args

from qn.formats.tables.keys import keyword
from qn.formats.workbook.layout import Sheet
from qn.formats.workbook.opened import Opened, Row, class_of, filled_down, grouped, named
from qn.model.paths import Balancer

_COLUMNS = ("class", "depth", "step", "station", "number", "by")
_TAKES = {
    "visit": "station",
    "repeat": "number",
    "again": "number",
    "all": None,
    "one_of": "by",
    "branch": "number",
}
"""Each kind of row, and the one further column that it may fill."""


def paths_sheet(classes: Sequence[Mapping[str, Any]]) -> Sheet:
    return Sheet.of(
        "Paths",
        "A job's steps in order. What is inside a step follows it, one deeper. 'repeat' and "
        "'again' take a number. 'all' and 'one_of' hold branches, each with its probability as "
        "its number, unless 'by' is round-robin or shortest-queue.",
        _COLUMNS,
        ({"class": c["name"], **row} for c in classes for row in _outline(c.get("path", ()), 1)),
    )


def _outline(steps: Sequence[Any], depth: int) -> Iterator[dict[str, Any]]:
    for step in steps:
        if isinstance(step, str):
            yield {"depth": depth, "step": "visit", "station": step}
            continue
        kind, by = next(key for key in _TAKES if key in step), step.get("by")
        if "steps" in step:
            yield {"depth": depth, "step": kind, "number": step[kind]}
            yield from _outline(step["steps"], depth + 1)
            continue
        yield {"depth": depth, "step": kind, "by": by if isinstance(by, str) else None}
        for position, branch in enumerate(step[kind]):
            chance = by[position] if isinstance(by, list) else None
            yield {"depth": depth + 1, "step": "branch", "number": chance}
            yield from _outline(branch, depth + 2)


def read_paths(
    book: Opened, classes: Collection[str], stations: Collection[str]
) -> dict[str, list[Any]]:
    """Return the path of each class that has one."""
    rows = filled_down(book.columns_if_any("Paths", _COLUMNS[1:3], _COLUMNS).rows(), ["class"])
    by_class = grouped((class_of(row, classes), row) for row in rows)
    return {name: _path(group, stations) for name, group in by_class.items()}


def _path(rows: Sequence[Row], stations: Collection[str]) -> list[Any]:
    path: list[Any] = []
    # At each depth, the list that takes the next step, or the step that takes the next branch.
    holders: list[Any] = [path]
    for row in rows:
        kind = keyword(row["step"], list(_TAKES)) if row["step"] else "visit"
        if not 1 <= (depth := row["depth"].whole()) <= len(holders):
            raise row["depth"].refusal(f"The rows above it allow 1 to {len(holders)}.")
        del holders[depth:]
        if (kind == "branch") != isinstance(holders[-1], dict):
            raise row["step"].refusal("'all' and 'one_of' hold branches, and nothing else does.")
        for key in _COLUMNS[3:]:
            if row.get(key) and key != _TAKES[kind]:
                raise row[key].refusal(f"A row of '{kind}' has no use for it. Clear it.")
        if kind in ("visit", "repeat", "again") and _TAKES[kind] not in row:
            raise row["step"].refusal(f"Add a column named '{_TAKES[kind]}'.")
        if kind == "visit":
            holders[-1].append(named(row["station"], stations))
        elif kind == "branch":
            holders.append(_add_branch(holders[-1], row))
        elif kind in ("repeat", "again"):
            holders[-1].append({kind: row["number"].number(), "steps": (steps := list[Any]())})
            holders.append(steps)
        else:
            by = {"by": keyword(row["by"], get_args(Balancer))} if row.get("by") else {}
            holders[-1].append(step := {kind: [], **by})
            holders.append(step)
    return path


def _add_branch(step: dict[str, Any], row: Row) -> list[Any]:
    if chance := row.get("number"):
        if "all" in step or isinstance(step.get("by"), str):
            raise chance.refusal("These branches are not chosen by chance. Clear it.")
        step.setdefault("by", []).append(chance.probability())
    step["all" if "all" in step else "one_of"].append(branch := list[Any]())
    return branch
