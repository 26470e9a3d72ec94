"""Sheets to a model. An empty cell leaves its key unwritten."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from qn.errors import ModelError, listing, suggestion
from qn.formats.csv_file import is_station_table, read_whole_table
from qn.formats.json_file import parse_json
from qn.formats.tables import station_table
from qn.formats.tables.cell_text import caseless, folded, rearmed, unescaped
from qn.formats.tables.headings import Headings
from qn.formats.tables.routing_table import read_routing
from qn.formats.tables.station_table import LOAD, SERVICE, STATION, check_names, keyword, once
from qn.formats.tables.table import Cell, CellColumn, CellColumns, Table, find_columns
from qn.formats.transfer import Imported
from qn.formats.workbook.sheets import Book
from qn.formats.workbook.writing import CONTINUED
from qn.model import Model
from qn.model.network import FORMAT

Row = Mapping[str, Cell]

_CELLS_SAMPLED = 2_000
_MODEL_KEYS = dict.fromkeys(("format", "name", "description", "time_unit", "workspace"), ())
_DISTRIBUTIONS = dict.fromkeys(
    ("exponential", "erlang", "geometric", "hyperexponential", "stages"), ()
)


class _Reading(Book):
    """A workbook, with the sheets that are yet to be read and the notes so far."""

    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self.unread = set(self.titles)
        self.notes: list[str] = []

    def title(self, name: str) -> str | None:
        alike = (title for title in self.titles if folded(title) == folded(name))
        return name if name in self.titles else next(alike, None)

    def columns(
        self, name: str, required: Sequence[str], optional: Sequence[str] = (), *aliases: Headings
    ) -> CellColumns:
        if (title := self.title(name)) is None:
            raise ModelError(
                f"The workbook has no sheet named '{name}'. Add it: any model that qn saves as a "
                "workbook is a template."
            )
        others = {key: words for headings in aliases for key, words in headings.items()}
        headings = {key: others.get(key, ()) for key in (*required, *optional)}
        self.unread.discard(title)
        columns = find_columns(self.table(title), headings, required, f"Sheet '{title}'")
        self.notes += [f"Sheet '{title}': {n}" for n in station_table.unread(columns, headings)]
        return columns


def read(data: bytes) -> Imported:
    if (table := _lone_table(book := _Reading(data))) is not None:
        return read_whole_table(table)
    keys = _model(book) if book.title("Model") else {}
    stations = _stations(book)
    optional = ("class", "visits", "entry", "distribution", "stages")
    service = book.columns("Service", ("station", "service_time"), optional, SERVICE)
    unit, assumed = station_table.table_time_unit(service, keys.get("time_unit"))
    if unit is not None:
        keys["time_unit"] = unit
    classes = _classes(book, list(stations), unit)
    _add_service(book, service, classes, stations, unit)
    if book.title("Regions"):
        keys["regions"] = _regions(book, stations)
    keys |= {"stations": list(stations.values()), "classes": list(classes.values())}
    return Imported(Model.from_dict(keys), (*book.notes, *assumed, *_unread_notes(book)))


def lone_table(data: bytes) -> Table | None:
    """Return the table in a workbook that isn't laid out as a whole model."""
    return _lone_table(_Reading(data))


def _lone_table(book: _Reading) -> Table | None:
    layout = [book.title(name) for name in ("Classes", "Stations", "Service")]
    is_whole = layout[0] or all(layout[1:])
    if is_whole and not book.hidden.issuperset(filter(None, layout)):
        return None
    filled = book.filled(book.titles)
    shown = [title for title in filled if title not in book.hidden] or filled
    title = next((t for t in shown if is_station_table(book.table(t, _CELLS_SAMPLED))), None)
    if is_whole and title in (None, *layout):
        return None
    if not shown:
        return Table(())
    book.unread.remove(title := title or shown[0])
    # It may be our CSV, saved as a workbook with the apostrophes that kept names from running.
    rows = tuple(
        tuple(replace(c, name=unescaped(rearmed(c.text))) if c.text[:1] == "'" else c for c in row)
        for row in book.table(title).rows
    )
    return Table(rows, _unread_notes(book))


def _unread_notes(book: _Reading) -> tuple[str, ...]:
    titles = book.filled(title for title in book.titles if title in book.unread)
    return (f"These sheets were not read: {listing(titles)}.",) if titles else ()


def _model(book: _Reading) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    key = None
    for row in book.columns("Model", ("key", "value")).rows():
        if folded(row["key"].text) == folded(CONTINUED) and isinstance(keys.get(key or ""), str):
            keys[key or ""] += row["value"].name
            continue
        if (key := keyword(row["key"], _MODEL_KEYS)) in keys:
            raise row["key"].refusal("That is a duplicate. Keep one.")
        if cell := row["value"]:
            keys[key] = cell.whole() if key == "format" else cell.name
        if keys.get("format", FORMAT) > FORMAT:
            Model.from_dict({"format": keys["format"]})  # refused, before a newer key confuses us
    if "workspace" in keys:
        try:
            keys["workspace"] = parse_json(keys["workspace"])
        except ModelError as error:
            raise ModelError(f"The workspace on sheet 'Model' is damaged. {error}") from None
    return keys


def _stations(book: _Reading) -> dict[str, dict[str, Any]]:
    columns = book.columns("Stations", ("station",), list(STATION), STATION)
    check_names(columns.known["station"])
    stations = {row["station"].name: station_table.station_keys(row) for row in columns.rows()}
    if book.title("Speeds"):
        rows = book.columns("Speeds", ("station", "jobs", "speed")).rows()
        for name, group in _grouped((_named(r["station"], stations), r) for r in rows).items():
            if "speed" in stations[name]:
                raise group[0]["station"].refusal("Its speed is on sheet 'Stations' too. Keep one.")
            stations[name]["speed"] = [row["speed"].number() for row in _in_order(group, "jobs")]
    return stations


def _classes(
    book: _Reading, stations: Sequence[str], unit: str | None
) -> dict[str, dict[str, Any]]:
    optional = ("population", "arrival_rate", "completes_at", "think_at", "routing")
    columns = book.columns("Classes", ("class",), optional, LOAD, {"class": ("name",)})
    check_names(columns.known["class"])
    classes = {}
    for row in columns.rows():
        keys: dict[str, Any] = {"name": row["class"].name, "service": {}}
        if cell := row.get("population"):
            keys["population"] = cell.whole()
        if cell := row.get("arrival_rate"):
            keys["arrival_rate"] = cell.rate(unit, columns.known["arrival_rate"].unit)
        if cell := row.get("completes_at"):
            keys["completes_at"] = _names(cell)
        if cell := row.get("think_at"):
            keys["think_at"] = [names] if isinstance(names := _names(cell), str) else names
        if cell := row.get("routing"):
            if (title := book.title(cell.name)) is None:
                raise cell.refusal("No sheet has that name. Name one, or leave it empty.")
            keys["routing"] = read_routing(book.table(title), stations)
            book.unread.discard(title)
        classes[keys["name"]] = keys
    return classes


def _names(cell: Cell) -> Any:
    if cell.name.startswith(("[", '"')):
        with suppress(ModelError):  # then it is a name, such as [db]
            return parse_json(cell.name)
    return cell.name


def _add_service(
    book: _Reading,
    columns: CellColumns,
    classes: Mapping[str, dict[str, Any]],
    stations: Mapping[str, object],
    unit: str | None,
) -> None:
    def by_visit(rows: Iterable[Row]) -> dict[tuple[str, str], list[Row]]:
        return _grouped(((_class(r, classes), _named(r["station"], stations)), r) for r in rows)

    stages: dict[tuple[str, str], list[Row]] = {}
    bare = percent = None
    if book.title("Stages"):
        required = ("station", "stage", "mean", "probability")
        sheet = book.columns("Stages", required, ("class", "next"))
        stages, bare = by_visit(sheet.rows()), sheet.known["mean"].unit
        percent = sheet.known["probability"].unit
    for (job_class, station), (row, *again) in by_visit(columns.rows()).items():
        if again:
            first = row["station"].row
            raise again[0]["station"].refusal(f"That is a duplicate of row {first}. Keep one.")
        keys = classes[job_class]
        kind = keyword(cell, _DISTRIBUTIONS) if (cell := row.get("distribution")) else "exponential"
        if (count := row.get("stages")) and kind != "erlang":
            raise count.refusal("Only the distribution 'erlang' takes it. Set that, or clear it.")
        if kind in ("hyperexponential", "stages"):
            rows = stages.pop((job_class, station), [])
            keys["service"][station] = _staged(kind, row, rows, unit, bare, percent)
        elif kind != "exponential":
            mean = station_table.service_time(row, columns, unit)
            shape = {"stages": count.whole()} if count else {}
            keys["service"][station] = {"distribution": kind, "mean": mean, **shape}
        elif row["service_time"]:
            keys["service"][station] = station_table.service_time(row, columns, unit)
        if row.get("visits"):
            keys.setdefault("visits", {})[station] = station_table.visits(row)
        if cell := row.get("entry"):
            keys.setdefault("entry", {})[station] = cell.probability()
    for row, *_ in stages.values():
        raise row["station"].refusal(
            "On sheet 'Service', set its distribution to 'hyperexponential' or 'stages'."
        )


def _staged(
    kind: str,
    row: Row,
    stages: Sequence[Row],
    unit: str | None,
    bare: str | None,
    percent: str | None,
) -> dict[str, Any]:
    if row["service_time"]:
        raise row["service_time"].refusal("Its mean follows from sheet 'Stages'. Clear this cell.")
    if not stages:
        raise row["distribution"].refusal("Give its stages on a sheet named 'Stages'.")
    stages = _in_order(stages, "stage")
    keys = {"distribution": kind, "means": [stage["mean"].time(unit, bare) for stage in stages]}
    chances = [stage["probability"].probability(percent) for stage in stages]
    onward = [stage.get("next") for stage in stages]
    if kind == "stages":
        moves = [cell.numbers() if cell else [0.0] * len(stages) for cell in onward]
        return keys | {"entry": chances, "next": moves}
    for cell in filter(None, onward):
        raise cell.refusal("Only the distribution 'stages' takes it. Set that, or clear it.")
    return keys | {"probabilities": chances}


def _regions(book: _Reading, stations: Mapping[str, object]) -> list[dict[str, Any]]:
    columns = book.columns("Regions", ("region", "station", "max_jobs"))
    for cell in columns.known["region"].cells:
        if not cell:
            raise cell.refusal("Say which region the station is in.")
    regions = []
    for rows in _grouped((row["region"].name, row) for row in columns.rows()).values():
        cells = tuple(row["max_jobs"] for row in rows)
        most = once(CellColumn(cells[0], None, cells), Cell.whole)
        names = [_named(row["station"], stations) for row in rows]
        regions.append({"stations": names, "max_jobs": cells[0].whole() if most is None else most})
    return regions


def _class(row: Row, classes: Mapping[str, object]) -> str:
    if len(classes) == 1 and not row.get("class"):
        return next(iter(classes))
    if "class" not in row:
        raise row["station"].refusal("There are several classes: add a column named 'class'.")
    return _named(row["class"], classes)


def _named(cell: Cell, names: Mapping[str, object]) -> str:
    if cell.name in names:
        return cell.name
    alike = [name for name in names if caseless(name) == caseless(cell.name)]
    if len(alike) != 1:
        raise cell.refusal(f"The workbook lists no such name. {suggestion(cell.name, names)}")
    return alike[0]


def _grouped(pairs: Iterable[tuple[Any, Row]]) -> dict[Any, list[Row]]:
    groups: dict[Any, list[Row]] = {}
    for key, row in pairs:
        groups.setdefault(key, []).append(row)
    return groups


def _in_order(rows: Sequence[Row], key: str) -> list[Row]:
    """Return rows by their number, which must count 1, 2, ...: a sheet may have been sorted."""
    ordered = sorted(rows, key=lambda row: row[key].whole())
    for number, row in enumerate(ordered, start=1):
        if row[key].whole() != number:
            raise row[key].refusal(f"Count 1, 2, ... with no gap or repeat: {number} comes next.")
    return ordered
