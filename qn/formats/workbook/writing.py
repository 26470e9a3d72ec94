"""A model to sheets. A key that the model doesn't write stays an empty cell."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from qn.formats.tables.keys import plain_keys
from qn.formats.tables.numbers import list_text
from qn.formats.tables.routing_table import routing_rows
from qn.formats.transfer import Exported
from qn.formats.workbook.layout import Sheet, Value, write_sheets
from qn.formats.workbook.paths import paths_sheet
from qn.formats.workbook.times import SHAPE, list_sheets, time_cells
from qn.model import JobClass, Model, Region, Station
from qn.model.disciplines import DISCIPLINES
from qn.model.distributions import KINDS
from qn.model.features import EVERYTHING, Support

CONTINUED = "(continued)"
TEXTS = ("name", "description", "time_unit")
_FIRST_COLUMNS = ("class", "population", "arrival_rate", "completes_at", "think_at", "routing")
CLASS_COLUMNS = tuple(dict.fromkeys([*_FIRST_COLUMNS, *plain_keys(JobClass)]))

_PIECE = 2_500  # characters that fit in a cell, even if each needs an escape
_LONGEST_SPEED_CELL = 20

_SUPPORT = Support("A workbook", EVERYTHING, "Save it as JSON.")

Parts = Sequence[Mapping[str, Any]]


def write(model: Model) -> Exported:
    _SUPPORT.check(model)
    data = model.to_dict()
    stations, classes = data["stations"], data["classes"]
    routed = [job_class for job_class in model.classes if job_class.routing is not None]
    sheet_of = {
        job_class.name: "Routing" if len(model.classes) == 1 else f"Routing {number}"
        for number, job_class in enumerate(routed, start=1)
    }
    sheets = [_model(data), _stations(stations), _classes(classes, sheet_of), _service(classes)]
    for job_class in routed:
        header, *rows = routing_rows(job_class.routing or {}, model.station_names)
        is_open = model.is_open_class[model.class_index(job_class.name)]
        rule = "What a row lacks leaves the network" if is_open else "Each row sums to 1"
        title = f"Where a job of '{job_class.name[:100]}' goes next. {rule}; an empty cell is 0."
        sheets.append(Sheet(sheet_of[job_class.name], title, header, rows))
    rare = (paths_sheet(classes), _patience(classes), _arrivals(classes), *list_sheets(classes))
    sheets += [sheet for sheet in (*rare, _speeds(stations)) if sheet.rows]
    if "regions" in data:
        sheets.append(_regions(data["regions"]))
    return Exported(write_sheets(sheets))


def _model(data: Mapping[str, Any]) -> Sheet:
    rows: list[Sequence[Value]] = [("format", data["format"])]
    for key in TEXTS:
        rows += _pieces(key, data[key]) if key in data else [(key, None)]
    if "workspace" in data:
        rows += _pieces("workspace", json.dumps(data["workspace"], ensure_ascii=False))
    title = "A queueing network for qn. Every time is in time_unit: ns, us, ms, s, min, h or d."
    return Sheet("Model", title, ("key", "value"), rows)


def _pieces(key: str, text: str) -> Iterator[Sequence[Value]]:
    for start in range(0, max(len(text), 1), _PIECE):
        yield (CONTINUED if start else key, text[start : start + _PIECE])


def _stations(stations: Parts) -> Sheet:
    def short(speed: Sequence[float]) -> str | None:
        return list_text(speed) if 0 < len(speed) <= _LONGEST_SPEED_CELL else None

    return Sheet.of(
        "Stations",
        f"Discipline is one of {', '.join(DISCIPLINES)} (fcfs if empty). Give servers (1 if "
        "empty), or the speed with 1, 2, ... jobs present, as in 1; 1.8; 2.4. Capacity is the "
        "most jobs present, and when_full is drop (if empty) or block.",
        ("station", *plain_keys(Station)),
        ({**s, "station": s["name"], "speed": short(s.get("speed", ()))} for s in stations),
    )


def _classes(classes: Parts, sheet_of: Mapping[str, str]) -> Sheet:
    return Sheet.of(
        "Classes",
        "Give a population (closed) or an arrival_rate (open). Name the sheet of its routing, or "
        "else give visits on the Service sheet, or steps on a sheet named Paths.",
        CLASS_COLUMNS,
        (
            {**c, "class": c["name"], "routing": sheet_of.get(c["name"])}
            | {key: _names(c.get(key)) for key in ("completes_at", "think_at")}
            for c in classes
        ),
    )


def _names(names: str | list[str] | None) -> str | None:
    """One name is written plainly, and anything else as JSON."""
    one = names[0] if isinstance(names, list) and len(names) == 1 else names
    if one is None or (isinstance(one, str) and not one.startswith(("[", '"'))):
        return one
    return json.dumps(names, ensure_ascii=False)


def _service(classes: Parts) -> Sheet:
    return Sheet.of(
        "Service",
        "The mean time of one visit. Entry is where an open, routed class starts. Distribution is "
        f"exponential (if empty), {', '.join(KINDS)}; its keys follow it.",
        ("class", "station", "service_time", "visits", "entry", *SHAPE),
        (
            {"class": c["name"], "station": name}
            | time_cells(c["service"].get(name), "service_time")
            | {key: c.get(key, {}).get(name) for key in ("visits", "entry")}
            for c in classes
            for name in dict.fromkeys([*c["service"], *c.get("visits", ()), *c.get("entry", ())])
        ),
    )


def _patience(classes: Parts) -> Sheet:
    return Sheet.of(
        "Patience",
        "The mean time that a job waits before it gives up. A timeout is deterministic.",
        ("class", "station", "patience", *SHAPE),
        (
            {"class": c["name"], "station": name} | time_cells(time, "patience")
            for c in classes
            for name, time in c.get("patience", {}).items()
        ),
    )


def _arrivals(classes: Parts) -> Sheet:
    spaced = [c for c in classes if "interarrival" in c]
    return Sheet.of(
        "Arrivals",
        "The mean time between arrivals, in place of an arrival_rate.",
        ("class", "interarrival", *SHAPE),
        ({"class": c["name"]} | time_cells(c["interarrival"], "interarrival") for c in spaced),
    )


def _speeds(stations: Parts) -> Sheet:
    rows = [
        (station["name"], jobs, speed)
        for station in stations
        if len(station.get("speed", ())) > _LONGEST_SPEED_CELL
        for jobs, speed in enumerate(station["speed"], start=1)
    ]
    title = "Long speed tables: the multiple of its nominal rate at which a station works."
    return Sheet("Speeds", title, ("station", "jobs", "speed"), rows)


def _regions(regions: Parts) -> Sheet:
    return Sheet.of(
        "Regions",
        "The stations of a region hold at most max_jobs between them, and at most max_waiting "
        "wait to enter (any number if empty).",
        ("region", "station", *plain_keys(Region)),
        (
            {**({} if position else region), "region": number, "station": name}
            for number, region in enumerate(regions, start=1)
            for position, name in enumerate(region["stations"])
        ),
    )
