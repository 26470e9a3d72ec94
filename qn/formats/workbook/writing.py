"""A model to sheets. A key that the model doesn't write stays an empty cell."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from qn.formats.tables.numbers import list_text
from qn.formats.tables.routing_table import routing_rows
from qn.formats.transfer import Exported
from qn.formats.workbook.layout import Sheet, Value, write_sheets
from qn.model import Model
from qn.model.features import FORMAT_1, Support

CONTINUED = "(continued)"

_PIECE = 2_500  # characters that fit in a cell, even if each needs an escape
_LONGEST_SPEED_CELL = 20

_SUPPORT = Support("A workbook", FORMAT_1, "Save it as JSON.")


def write(model: Model) -> Exported:
    _SUPPORT.check(model)
    data = model.to_dict()
    routed = [job_class for job_class in model.classes if job_class.routing is not None]
    sheet_of = {
        job_class.name: "Routing" if len(model.classes) == 1 else f"Routing {number}"
        for number, job_class in enumerate(routed, start=1)
    }
    sheets = [_model(data), _stations(data), _classes(data, sheet_of), _service(data)]
    for job_class in routed:
        header, *rows = routing_rows(job_class.links, model.station_names)
        rule = "What a row lacks leaves the network" if job_class.is_open else "Each row sums to 1"
        title = f"Where a job of '{job_class.name[:100]}' goes next. {rule}; an empty cell is 0."
        sheets.append(Sheet(sheet_of[job_class.name], title, header, rows))
    sheets += [sheet for sheet in (_stages(data), _speeds(data)) if sheet.rows]
    if "regions" in data:
        sheets.append(_regions(data))
    return Exported(write_sheets(sheets))


def _model(data: Mapping[str, Any]) -> Sheet:
    rows: list[Sequence[Value]] = [("format", data["format"])]
    for key in ("name", "description", "time_unit"):
        rows += _pieces(key, data[key]) if key in data else [(key, None)]
    if "workspace" in data:
        rows += _pieces("workspace", json.dumps(data["workspace"], ensure_ascii=False))
    title = "A queueing network for qn. Every time is in time_unit: ns, us, ms, s, min, h or d."
    return Sheet("Model", title, ("key", "value"), rows)


def _pieces(key: str, text: str) -> Iterator[Sequence[Value]]:
    for start in range(0, max(len(text), 1), _PIECE):
        yield (CONTINUED if start else key, text[start : start + _PIECE])


def _stations(data: Mapping[str, Any]) -> Sheet:
    rows = [
        (
            station["name"],
            station.get("discipline"),
            station.get("servers"),
            list_text(speed) if 0 < len(speed) <= _LONGEST_SPEED_CELL else None,
            station.get("valid_up_to"),
        )
        for station in data["stations"]
        for speed in [station.get("speed", ())]
    ]
    return Sheet(
        "Stations",
        "Discipline is fcfs (if empty), ps, lcfs-pr or delay. Give servers (1 if empty), or the "
        "speed with 1, 2, ... jobs present, as in 1; 1.8; 2.4.",
        ("station", "discipline", "servers", "speed", "valid_up_to"),
        rows,
    )


def _classes(data: Mapping[str, Any], sheet_of: Mapping[str, str]) -> Sheet:
    rows = [
        (
            job_class["name"],
            job_class.get("population"),
            job_class.get("arrival_rate"),
            _names(job_class.get("completes_at")),
            _names(job_class.get("think_at")),
            sheet_of.get(job_class["name"]),
        )
        for job_class in data["classes"]
    ]
    return Sheet(
        "Classes",
        "Give a population (closed) or an arrival_rate (open). Name the sheet of its routing, or "
        "else give visits on the Service sheet.",
        ("class", "population", "arrival_rate", "completes_at", "think_at", "routing"),
        rows,
    )


def _names(names: str | list[str] | None) -> str | None:
    """One name is written plainly, and anything else as JSON."""
    one = names[0] if isinstance(names, list) and len(names) == 1 else names
    if one is None or (isinstance(one, str) and not one.startswith(("[", '"'))):
        return one
    return json.dumps(names, ensure_ascii=False)


def _service(data: Mapping[str, Any]) -> Sheet:
    rows = []
    for job_class in data["classes"]:
        visits, entry = job_class.get("visits", {}), job_class.get("entry", {})
        for name in dict.fromkeys([*job_class["service"], *visits, *entry]):
            service = job_class["service"].get(name)
            keys = service if isinstance(service, dict) else {"mean": service}
            cells = (keys.get("mean"), visits.get(name), entry.get(name))
            rows.append(
                (job_class["name"], name, *cells, keys.get("distribution"), keys.get("stages"))
            )
    return Sheet(
        "Service",
        "The mean time of one visit. Entry is where an open, routed class starts. Distribution is "
        "exponential (if empty), erlang, geometric, hyperexponential or stages.",
        ("class", "station", "service_time", "visits", "entry", "distribution", "stages"),
        rows,
    )


def _stages(data: Mapping[str, Any]) -> Sheet:
    rows = []
    for job_class in data["classes"]:
        for name, service in job_class["service"].items():
            for stage, mean in enumerate(
                service.get("means", ()) if isinstance(service, dict) else ()
            ):
                chance = (service.get("entry") or service["probabilities"])[stage]
                onward = list_text(service["next"][stage]) if "next" in service else None
                rows.append((job_class["name"], name, stage + 1, mean, chance, onward))
    return Sheet(
        "Stages",
        "A row for each exponential stage: its mean, the chance of starting in it and, for the "
        "distribution 'stages', the chances of going on to stage 1; 2; ...",
        ("class", "station", "stage", "mean", "probability", "next"),
        rows,
    )


def _speeds(data: Mapping[str, Any]) -> Sheet:
    rows = [
        (station["name"], jobs, speed)
        for station in data["stations"]
        if len(station.get("speed", ())) > _LONGEST_SPEED_CELL
        for jobs, speed in enumerate(station["speed"], start=1)
    ]
    title = "Long speed tables: the multiple of its nominal rate at which a station works."
    return Sheet("Speeds", title, ("station", "jobs", "speed"), rows)


def _regions(data: Mapping[str, Any]) -> Sheet:
    rows = [
        (number, name, None if position else region["max_jobs"])
        for number, region in enumerate(data["regions"], start=1)
        for position, name in enumerate(region["stations"])
    ]
    title = "The stations of a region hold at most max_jobs between them."
    return Sheet("Regions", title, ("region", "station", "max_jobs"), rows)
