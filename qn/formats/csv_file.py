"""A one-class model as a single CSV table, with a row for each station."""

from qn.errors import ModelError
from qn.formats.losses import KEEP_ALL, check_means_suffice, loss_notes
from qn.formats.results.csv_results import table_csv
from qn.formats.tables.cell_text import escaped
from qn.formats.tables.numbers import list_text
from qn.formats.tables.routing_table import LINKS, is_routing, routing_rows
from qn.formats.tables.station_table import HEADINGS, read_station_model
from qn.formats.tables.table import Table, has_columns, read_table
from qn.formats.transfer import Exported, Imported
from qn.model import Model

_KIND = "A CSV file"
_ALWAYS = ("station", "service_time", "visits", "servers", "discipline")
_LONGEST_CELL = 100_000


def read(data: bytes) -> Imported:
    return read_whole_table(read_known_table(data))


def read_known_table(data: bytes) -> Table:
    return read_table(data, {**HEADINGS, **LINKS})


def read_whole_table(table: Table) -> Imported:
    if not table.rows:
        raise ModelError("The file is empty. Choose one that holds a model.")
    if not is_station_table(table) and is_routing(table):
        raise ModelError(
            "This is a routing table, with no service times or population. Open it in the "
            "dashboard, over a model, or use the columns 'station', 'service_time', 'visits' and "
            "'population'."
        )
    return read_station_model(table)


def is_station_table(table: Table) -> bool:
    keys = ("service_time", "demand", "visits")
    return any(has_columns(table, HEADINGS, ["station", key]) for key in keys)


def write(model: Model) -> Exported:
    check_means_suffice(model, _KIND)
    if len(model.classes) > 1:
        raise ModelError(f"{_KIND} holds one class, not {len(model.classes)}. {KEEP_ALL}")
    job_class, stations = model.classes[0], model.stations
    below = [None] * (len(stations) - 1)
    columns: dict[str, list[str | float | None]] = {
        "station": [escaped(station.name) for station in stations],
        "service_time": model.service_times[:, 0].tolist(),
        "visits": model.visits[:, 0].tolist(),
        "servers": [None if s.is_delay or s.speed else s.servers for s in stations],
        "discipline": [station.discipline for station in stations],
        "arrival_rate" if job_class.is_open else "population": [job_class.load, *below],
        "speed": [list_text(station.speed) if station.speed else None for station in stations],
        "valid_up_to": [station.valid_up_to for station in stations],
        "think": ["yes" if thinks else None for thinks in model.thinking[:, 0]],
        "time_unit": [escaped(model.time_unit) if model.time_unit else None, *below],
        "class": [None if job_class.name == "Jobs" else escaped(job_class.name), *below],
    }
    kept = {k: v for k, v in columns.items() if k in _ALWAYS or any(x is not None for x in v)}
    rows = list(zip(*kept.values(), strict=True))
    if any(len(str(value)) > _LONGEST_CELL for row in rows for value in row):
        raise ModelError(f"A speed table or a name is too long for a CSV cell. {KEEP_ALL}")
    notes = loss_notes(model, _KIND, [("the description", model.description)])
    return Exported(table_csv(kept, rows), notes)


def routing_csv(model: Model) -> bytes:
    """Return the first class's routing, as a table that can be edited and brought back."""
    table = routing_rows(model.classes[0].routing or {}, model.station_names)
    header, *rows = ([escaped(v) if isinstance(v, str) else v for v in row] for row in table)
    return table_csv(header, rows)
