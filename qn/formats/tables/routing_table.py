"""A routing table: a labelled matrix, or rows of from, to and probability."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from qn.errors import ModelError, listing, suggestion
from qn.formats.limits import check_stations
from qn.formats.tables import numbers
from qn.formats.tables.cell_text import caseless, folded, is_total
from qn.formats.tables.headings import Headings, keys_by_word
from qn.formats.tables.table import Cell, Table, as_data, check_aligned, find_columns, has_columns

Routing = dict[str, dict[str, Any]]
"""By source and target, a probability, or one for each class that the job may become."""

LINKS: Headings = {
    "from": ("source", "from station"),
    "to": ("target", "destination", "to station"),
    "probability": ("prob", "p", "chance"),
}
_BECOMES: Headings = {"becomes": ("as", "as class", "to class", "new class")}
_TITLE_ROWS = 20
_WIDEST_MATRIX = 40


class _Names:
    """Station names, matched in any letter case where that leaves no doubt."""

    def __init__(self, stations: Iterable[str], labels: Iterable[Cell]) -> None:
        self.exact: set[str] = set()
        self.by_case: dict[str, list[str]] = {}
        for name in stations:
            self._add(name)
        for label in labels:
            if label and self.find(label) is None:
                self._add(label.name)

    def _add(self, name: str) -> None:
        self.exact.add(name)
        self.by_case.setdefault(caseless(name), []).append(name)

    def find(self, label: Cell) -> str | None:
        alike = self.by_case.get(caseless(label.name), [])
        return label.name if label.name in self.exact else alike[0] if len(alike) == 1 else None

    def station(self, label: Cell) -> str:
        if (name := self.find(label)) is None:
            advice = suggestion(label.name, sorted(self.exact)) if self.exact else ""
            fault = "That is no station: give it a row of its own, or remove it. " if label else ""
            raise label.called("The station").refusal(fault + advice)
        return name


def read_routing(table: Table, stations: Sequence[str], job_class: str) -> Routing:
    """Return the probabilities that are filled in. A row may name a station that is new."""
    if has_columns(table, LINKS, list(LINKS)):
        return _read_links(table, stations, job_class)
    if (header := _matrix_header(table, stations)) is None:
        raise ModelError(
            "The routing table has no labels that match. Put the stations' names across the top "
            f"and down the left, or use the columns {listing(LINKS)}."
        )
    return _read_matrix(table, header, stations)


def is_routing(table: Table) -> bool:
    """Say whether a table is shaped like routing, whichever stations it names."""
    return has_columns(table, LINKS, list(LINKS)) or _matrix_header(table, ()) is not None


def routing_rows(routing: Mapping[str, Mapping[str, Any]], names: Sequence[str]) -> list[list[Any]]:
    """Lay routing out as a matrix or, if that would be wide or misleading, as a list of links."""
    headings = keys_by_word(LINKS)
    misleading = sum(any(folded(name).startswith(h) for h in headings) for name in names) >= 3
    switches = any(isinstance(to, Mapping) for row in routing.values() for to in row.values())
    if routing and len(names) <= _WIDEST_MATRIX and not (misleading or switches):
        rows = [[name, *map(routing[name].get, names)] for name in names if name in routing]
        return [["from \\ to", *names], *rows]
    links = [
        [source, target, chance, *[becomes] * switches]
        for source, row in routing.items()
        for target, onward in (row.items() if row else [(None, None)])
        for becomes, chance in (onward.items() if isinstance(onward, Mapping) else [(None, onward)])
    ]
    return [[*LINKS, *list(_BECOMES) * switches], *links]


def _read_links(table: Table, stations: Sequence[str], job_class: str) -> Routing:
    columns = find_columns(table, {**LINKS, **_BECOMES}, list(LINKS))
    check_stations(len({cell.name for cell in columns.known["from"].cells}))
    names = _Names(stations, columns.known["from"].cells)
    routing: Routing = {}
    for link in columns.rows():
        row = routing.setdefault(names.station(link["from"]), {})
        if not (link["to"] or link["probability"]):
            continue
        target, becomes = names.station(link["to"]), link.get("becomes")
        onward = row.get(target, {})
        by_class = onward if isinstance(onward, dict) else {job_class: onward}
        if (taken := becomes.name if becomes else job_class) in by_class:
            raise link["to"].refusal(f"That link from '{link['from'].name}' is a duplicate.")
        if not (cell := link["probability"]):
            raise cell.refusal("Write a probability, or remove the row.")
        chance = _chance(cell, columns.known["probability"].unit)
        row[target] = by_class | {taken: chance} if becomes or by_class else chance
    return routing


def _matrix_header(table: Table, stations: Sequence[str]) -> int | None:
    """Return the first row that names a station, or a row below it, right of the labels."""
    if len(table.rows) < 2:
        return None
    left = _label_column(table)
    for position, row in enumerate(table.rows[:-1][:_TITLE_ROWS]):
        if numbers.is_number(row[left].text):  # a matrix with no labels
            return None
        names = _Names(stations, (below[left] for below in table.rows[position + 1 :]))
        if any(names.find(cell) for cell in row[left + 1 :]):
            return position
    return None


def _label_column(table: Table) -> int:
    """The labels are the leftmost cells of the last rows: a title may stand further left."""
    return min(next(i for i, cell in enumerate(row) if cell) for row in table.rows[-2:])


def _read_matrix(table: Table, header: int, stations: Sequence[str]) -> Routing:
    left = _label_column(table)
    (corner, *targets), *body = (row[left:] for row in table.rows[header:])
    if folded(corner.text) == "tofrom":
        raise corner.refusal("Each row must say where jobs go from a station. Transpose it.")
    body = [row for row in body if not _is_total(row[0], stations)] or body
    names = _Names(stations, (row[0] for row in body))
    if names.find(corner) and not targets[-1]:  # a header with no corner cell
        targets = [corner, *targets[:-1]]
    else:
        check_aligned(table, header)
    used = [
        position
        for position, target in enumerate(targets)
        if (target or any(row[position + 1] for row in body)) and not _is_total(target, names.exact)
    ]
    sources = _distinct((row[0] for row in body), names)
    routing: Routing = {source: {} for source in sources}
    columns = as_data([[row[position + 1] for row in body] for position in used])
    bare = "%" if "%" in corner.text and not names.find(corner) else None
    for target, cells in zip(_distinct((targets[p] for p in used), names), columns, strict=True):
        for source, cell in zip(sources, cells, strict=True):
            if cell:
                called = cell.called(f"The routing from '{source}' to '{target}'")
                routing[source][target] = _chance(called, bare)
    return routing


def _chance(cell: Cell, bare: str | None) -> float:
    """Accounting formats show 0 as a dash."""
    return 0.0 if cell.text in ("-", "–", "—") else cell.probability(bare)


def _is_total(label: Cell, stations: Iterable[str]) -> bool:
    return is_total(label.text) and caseless(label.name) not in map(caseless, stations)


def _distinct(labels: Iterable[Cell], names: _Names) -> list[str]:
    seen: dict[str, Cell] = {}
    for label in labels:
        if (first := seen.setdefault(names.station(label), label)) is not label:
            raise label.called("The station").refusal(
                f"That is a duplicate of {first.address}. Keep one."
            )
    return list(seen)
