"""What a user opens over a model: another model, or a table that changes a part of this one."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import compress
from typing import Any

from qn.errors import ModelError, listing
from qn.formats import link
from qn.formats.csv_file import is_station_table, read_known_table
from qn.formats.files import read_model, suffix_of
from qn.formats.tables import station_table
from qn.formats.tables.routing_table import is_routing, read_routing
from qn.formats.tables.table import Table
from qn.formats.transfer import Imported
from qn.model import Model
from qn.model.distributions import with_mean
from qn.model.edits import with_class
from qn.model.features import FORMAT_1


def open_over(model: Model, data: bytes, name: str = "", job_class: str | None = None) -> Imported:
    """Read a file or a paste. A table that is not a whole model changes `job_class` in `model`."""
    if not name and (token := link.token_in(data.decode(errors="replace"))):
        return Imported(link.from_token(token))
    if (table := _lone_table(data, name)) is None:
        return read_model(data, name)
    if not table.rows:
        raise ModelError("There is nothing to open: the text is empty.")
    if is_station_table(table):
        return _with_stations(model, table, job_class)
    if is_routing(table):
        return _with_routing(model, table, job_class)
    raise ModelError(
        "This is neither a model nor a table that qn knows. A station table has the columns "
        "'station' and 'service_time'. A routing table has the stations' names across the top and "
        "down the left, or the columns 'from', 'to' and 'probability'."
    )


def _lone_table(data: bytes, name: str) -> Table | None:
    suffix = suffix_of(data, name)
    if suffix == ".xlsx":
        from qn.formats.workbook.opened import Opened  # openpyxl is slow to import

        return Opened(data).lone_table()
    return read_known_table(data) if suffix == ".csv" else None


def _with_stations(model: Model, table: Table, job_class: str | None) -> Imported:
    """A table with visits is a network of its own. One without them changes its stations.

    So does one without a load, over a model with keys that a table has no columns for.
    """
    columns, left_out = station_table.station_columns(table)
    has_visits = "visits" in columns.known or "demand" in columns.known
    has_load = "population" in columns.known or "arrival_rate" in columns.known
    if has_visits and (has_load or (len(model.classes) == 1 and model.features.keys() <= FORMAT_1)):
        return station_table.read_station_model(table, None if has_load else model)
    unit, assumed = station_table.table_time_unit(columns, model.time_unit)
    if model.time_unit not in (None, unit):
        raise ModelError(
            f"The table's time unit is '{unit}', and the model's is '{model.time_unit}'. Write "
            f"the unit in the heading instead, as in 'service_time ({unit})', to convert it."
        )
    chosen = model.classes[model.class_index(job_class)]
    data: dict[str, Any] = model.to_dict() | ({"time_unit": unit} if unit else {})
    stations = {station["name"]: station for station in data["stations"]}
    changed = data["classes"][model.class_index(job_class)]
    visits = {}
    for row in columns.rows():
        name = row["station"].name
        stations[name] = _updated(stations.get(name, {}), station_table.station_keys(row))
        time = station_table.service_time(row, columns, unit)
        changed["service"][name] = with_mean(chosen.service.get(name, 0.0), time)
        visits[name] = station_table.visits(row)
    notes = [*left_out, *assumed]
    if has_visits:
        _leave_path(model, changed, notes)
        for key in ("routing", "entry", "completes_at"):
            changed.pop(key, None)
        changed["visits"] = visits
    loads: dict[str, Any] = station_table.load_keys(columns, unit)
    if chosen.interarrival is not None and loads.get("arrival_rate"):  # the shape stays
        loads["interarrival"] = with_mean(chosen.interarrival, 1 / loads.pop("arrival_rate"))
    changed |= loads
    if added := [name for name in stations if name not in model.station_names]:
        notes.append(f"New in the model: {listing(added)}.")
    return Imported(Model.from_dict(data | {"stations": list(stations.values())}), tuple(notes))


def _updated(station: Mapping[str, Any], keys: Mapping[str, Any]) -> dict[str, Any]:
    """Servers, a speed table and being a delay exclude each other, so a new one ends the old."""
    if "servers" in keys or "speed" in keys or keys.get("discipline") == "delay":
        station = {
            key: station[key] for key in station if key not in ("servers", "speed", "valid_up_to")
        }
    return {**station, **keys}


def _leave_path(model: Model, job_class: dict[str, Any], notes: list[str]) -> None:
    """Take away a class's path, if it has one, and keep the think time that it implied."""
    if job_class.pop("path", None):
        thinks = model.thinking[:, model.class_index(job_class["name"])]
        job_class |= (
            {"think_at": list(compress(model.station_names, thinks))} if thinks.any() else {}
        )
        notes.append(f"The table took the place of the path of '{job_class['name']}'.")


def _with_routing(model: Model, table: Table, job_class: str | None) -> Imported:
    index = model.class_index(job_class)
    written = read_routing(table, model.station_names, model.class_names[index])
    routing = {source: {k: p for k, p in row.items() if p} for source, row in written.items()}
    used = dict.fromkeys([*routing, *(name for row in routing.values() for name in row)])
    if not used:
        raise ModelError("The routing table has no rows. Add one for each station.")
    chosen, first, notes = model.classes[index], next(iter(used)), list(table.notes)
    data = model.to_dict()
    old = data["classes"][index]
    _leave_path(model, old, notes)
    new = {key: old[key] for key in old if key not in ("visits", "completes_at", "think_at")}
    new |= {"routing": routing, "service": {name: old["service"].get(name, 1) for name in used}}
    if untimed := [name for name in used if name not in chosen.service]:
        notes.append(
            f"A routing table has no service times, so {listing(untimed)} got a placeholder of 1. "
            "Enter the real times before you read the results."
        )
    if "think_at" in old:
        new["think_at"] = [name for name in old["think_at"] if name in used]
    if "patience" in old:
        new["patience"] = {name: time for name, time in old["patience"].items() if name in used}
    if chosen.is_open and not (chosen.entry and used.keys() >= chosen.entry.keys()):
        new["entry"] = {first: 1}
        notes.append(f"Jobs now arrive at '{first}', the table's first station.")
    data["classes"][index] = new
    needed = {*used, *(name for region in model.regions for name in region.stations)}
    if len(model.classes) == 1 and (gone := [n for n in model.station_names if n not in needed]):
        data["stations"] = [station for station in data["stations"] if station["name"] in needed]
        notes.append(f"Removed, as the routing doesn't name them: {listing(gone)}.")
    data["stations"] += [{"name": name} for name in used if name not in model.station_names]
    routed = Model.from_dict(data)
    if chosen.population is None:
        return Imported(routed, tuple(notes))
    with suppress(ModelError):  # the place where jobs finished may be gone
        if (end := chosen.completes_at or chosen.restart) is not None:
            kept = with_class(routed, job_class, completes_at=end)
            return Imported(kept, tuple(notes))
    at = routed.station_names[int((routed.visits[:, index] > 0).argmax())]
    notes.append(f"Each visit to '{at}' now counts as one finished job.")
    return Imported(with_class(routed, job_class, completes_at=at), tuple(notes))
