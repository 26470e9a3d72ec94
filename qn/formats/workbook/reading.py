"""Sheets to a model. An empty cell leaves its key unwritten."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from qn.errors import ModelError
from qn.formats.csv_file import read_whole_table
from qn.formats.json_file import parse_json
from qn.formats.tables import station_table
from qn.formats.tables.cell_text import folded
from qn.formats.tables.keys import key_value, keyword, plain_keys
from qn.formats.tables.routing_table import read_routing
from qn.formats.tables.station_table import LOAD, SERVICE, STATION, check_names, once
from qn.formats.tables.table import Cell, CellColumn, CellColumns
from qn.formats.transfer import Imported
from qn.formats.workbook.opened import Opened, grouped, in_order, named
from qn.formats.workbook.paths import read_paths
from qn.formats.workbook.times import SHAPE, Times
from qn.formats.workbook.writing import CLASS_COLUMNS, CONTINUED, TEXTS
from qn.model import JobClass, Model, Region, Station
from qn.model.network import FORMAT

Parts = dict[str, dict[str, Any]]
"""The keys of each station or class, by its name."""


def read(data: bytes) -> Imported:
    book = Opened(data)
    if (table := book.lone_table()) is not None:
        return read_whole_table(table)
    keys = _model(book) if book.title("Model") else {}
    stations = _stations(book)
    optional = ("class", "visits", "entry", *SHAPE)
    service = book.columns("Service", ("station", "service_time"), optional, SERVICE)
    unit, assumed = station_table.table_time_unit(service, keys.get("time_unit"))
    if unit is not None:
        keys["time_unit"] = unit
    classes = _classes(book, stations, unit)
    _add_times(book, service, classes, Times(book, classes, stations, unit))
    for name, path in read_paths(book, classes, stations).items():
        classes[name]["path"] = path
    if book.title("Regions"):
        keys["regions"] = _regions(book, stations)
    keys |= {"stations": list(stations.values()), "classes": list(classes.values())}
    return Imported(Model.from_dict(keys), (*book.notes, *assumed, *book.unread_notes()))


def _model(book: Opened) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    key = None
    for row in book.columns("Model", ("key", "value")).rows():
        if folded(row["key"].text) == folded(CONTINUED) and isinstance(keys.get(key or ""), str):
            keys[key or ""] += row["value"].name
            continue
        if (key := keyword(row["key"], ("format", *TEXTS, "workspace"))) in keys:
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


def _stations(book: Opened) -> Parts:
    columns = book.columns("Stations", ("station",), plain_keys(Station), STATION)
    check_names(columns.known["station"])
    stations = {row["station"].name: station_table.station_keys(row) for row in columns.rows()}
    if book.title("Speeds"):
        rows = book.columns("Speeds", ("station", "jobs", "speed")).rows()
        for name, group in grouped((named(r["station"], stations), r) for r in rows).items():
            if "speed" in stations[name]:
                raise group[0]["station"].refusal("Its speed is on sheet 'Stations' too. Keep one.")
            stations[name]["speed"] = [row["speed"].number() for row in in_order(group, "jobs")]
    return stations


def _classes(book: Opened, stations: Collection[str], unit: str | None) -> Parts:
    columns = book.columns("Classes", ("class",), CLASS_COLUMNS, LOAD, {"class": ("name",)})
    check_names(columns.known["class"])
    classes = {}
    for row in columns.rows():
        keys: dict[str, Any] = {"name": row["class"].name, "service": {}}
        for key in filter(row.get, plain_keys(JobClass)):
            if key == "arrival_rate":
                keys[key] = row[key].rate(unit, columns.known[key].unit)
            else:
                keys[key] = key_value(row[key], JobClass, key)
        if cell := row.get("completes_at"):
            keys["completes_at"] = _names(cell)
        if cell := row.get("think_at"):
            keys["think_at"] = [names] if isinstance(names := _names(cell), str) else names
        if cell := row.get("routing"):
            if (title := book.title(cell.name)) is None:
                raise cell.refusal("No sheet has that name. Name one, or leave it empty.")
            keys["routing"] = read_routing(book.table(title), list(stations), keys["name"])
            book.unread.discard(title)
        classes[keys["name"]] = keys
    return classes


def _names(cell: Cell) -> Any:
    if cell.name.startswith(("[", '"')):
        with suppress(ModelError):  # then it is a name, such as [db]
            return parse_json(cell.name)
    return cell.name


def _add_times(book: Opened, service: CellColumns, classes: Parts, times: Times) -> None:
    for (name, station, _), row, time in times.rows(service, "service", "service_time"):
        if time is not None:
            classes[name]["service"][station] = time
        if row.get("visits"):
            classes[name].setdefault("visits", {})[station] = station_table.visits(row)
        if cell := row.get("entry"):
            classes[name].setdefault("entry", {})[station] = cell.probability()
    sheet = book.columns_if_any("Patience", ("station", "patience"), ("class", *SHAPE))
    for (name, station, _), _, time in times.rows(sheet, "patience", "patience"):
        if time is not None:
            classes[name].setdefault("patience", {})[station] = time
    sheet = book.columns_if_any("Arrivals", ("interarrival",), ("class", *SHAPE))
    for (name, *_), _, time in times.rows(sheet, "interarrival", "interarrival"):
        classes[name]["interarrival"] = time
    times.check_all_used()


def _regions(book: Opened, stations: Mapping[str, object]) -> list[dict[str, Any]]:
    columns = book.columns("Regions", ("region", "station", "max_jobs"), plain_keys(Region))
    for cell in columns.known["region"].cells:
        if not cell:
            raise cell.refusal("Say which region the station is in.")
    regions = []
    for rows in grouped((row["region"].name, row) for row in columns.rows()).values():
        region: dict[str, Any] = {"stations": [named(row["station"], stations) for row in rows]}
        for key in filter(rows[0].__contains__, plain_keys(Region)):
            column = CellColumn(rows[0][key], None, tuple(row[key] for row in rows))
            if (value := once(column, partial(key_value, record=Region, key=key))) is not None:
                region[key] = value
        if "max_jobs" not in region:
            raise rows[0]["max_jobs"].refusal("Write the most jobs that the region holds.")
        regions.append(region)
    return regions
