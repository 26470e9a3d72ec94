"""A product-form model to a .jmva file, written so that JMT's solver reads it rightly."""

from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from qn.errors import ModelError, listing
from qn.formats import limits
from qn.formats.jmt.jmva.reading import NEXT_TO_NOTHING
from qn.formats.jmt.xml import NOT_IN_XML, check_names, root_of, xml_bytes
from qn.formats.losses import KEEP_ALL, check_means_suffice, loss_notes
from qn.formats.transfer import Exported
from qn.model import Model, Station
from qn.model.edits import unused_name
from qn.numerics.arrays import FloatArray

_KIND = "A .jmva file"


class _Row(NamedTuple):
    """A station to write, with its times and visits by class."""

    station: Station
    times: FloatArray
    visits: FloatArray
    is_list: bool = False


def write(model: Model) -> Exported:
    check_means_suffice(model, _KIND)
    _check_fits(model)
    notes: list[str] = []
    if empty := [job_class.name for job_class in model.classes if not job_class.load]:
        notes.append(f"JMT refuses a class with no jobs, such as {listing(empty)}.")
        if model.loads.any():
            model = model.replace(classes=[c for c in model.classes if c.load])
            notes[-1] += " The file leaves those out."
    rows = [
        _Row(station, model.service_times[row], model.visits[row], _needs_list(model, row, notes))
        for row, station in enumerate(model.stations)
    ]
    rows = _in_safe_order(rows)
    if _needs_counter(model, rows):
        rows = _in_safe_order([*rows, _counter(model, rows, notes)])
    references = _references(model, rows, notes)
    root = root_of("model", "JMTmodel.xsd")
    if description := NOT_IN_XML.sub(" ", model.description or "").strip():
        SubElement(root, "description").text = description
    parameters = SubElement(root, "parameters")
    classes = SubElement(parameters, "classes", number=str(len(model.classes)))
    for job_class in model.classes:
        if job_class.is_open:
            SubElement(classes, "openclass", name=job_class.name, rate=repr(float(job_class.load)))
        else:
            SubElement(classes, "closedclass", name=job_class.name, population=str(job_class.load))
    stations = SubElement(parameters, "stations", number=str(len(rows)))
    stations.extend([_station(model, row) for row in _with_every_station_visited(model, rows)])
    if references:
        listed = SubElement(parameters, "ReferenceStation", number=str(len(model.classes)))
        for name, reference in zip(model.class_names, references, strict=True):
            SubElement(listed, "Class", name=name, refStation=reference)
    return Exported(xml_bytes(root), (*_losses(model, references), *notes, *_warnings(model, rows)))


def _closed_jobs(model: Model) -> int:
    return sum(job_class.population or 0 for job_class in model.classes)


def _check_fits(model: Model) -> None:
    check_names((*model.station_names, *model.class_names))
    lists = sum(bool(station.speed) or station.servers > 1 for station in model.stations)
    values = (lists * _closed_jobs(model) + 2 * len(model.stations)) * len(model.classes)
    if values > limits.MAX_CELLS:
        raise ModelError(
            f"{_KIND} would list {values:,} values for this model, and the limit is "
            f"{limits.MAX_CELLS:,}. {KEEP_ALL}"
        )


def _station(model: Model, row: _Row) -> Element:
    station = row.station
    if station.is_delay:
        element = Element("delaystation", name=station.name)
    elif row.is_list:
        element = Element("ldstation", name=station.name, servers="1")
    else:
        element = Element("listation", name=station.name, servers=str(station.servers))
    speeds = station.speeds(_closed_jobs(model) if row.is_list else 1)
    times, visits = SubElement(element, "servicetimes"), SubElement(element, "visits")
    for name, mean, count in zip(model.class_names, row.times, row.visits.tolist(), strict=True):
        time = SubElement(
            times, "servicetimes" if row.is_list else "servicetime", customerclass=name
        )
        time.text = ";".join(map(repr, (mean / speeds).tolist()))
        SubElement(visits, "visit", customerclass=name).text = repr(count)
    return element


def _needs_list(model: Model, row: int, notes: list[str]) -> bool:
    """A list ends at the closed population, which open jobs can exceed."""
    station, jobs = model.stations[row], _closed_jobs(model)
    if not station.speed and station.servers == 1:
        return False
    if np.isfinite(model.most_jobs[row]):
        return jobs > 0  # JMT only approximates several servers, where a list has the right model
    if not station.speed:
        if jobs:
            notes.append(
                f"Open jobs visit '{station.name}', so its {station.servers} servers are written "
                "as such. With closed classes JMT only approximates them; qn reads them exactly."
            )
        return False
    if len(set(station.speed[max(jobs - 1, 0) :])) > 1:
        raise ModelError(
            f"{_KIND} can't hold the speed table of '{station.name}': JMT's list ends at the "
            f"{jobs:,} closed jobs, and open jobs reach the speeds beyond it. {KEEP_ALL}"
        )
    return jobs > 0


def _in_safe_order(rows: list[_Row]) -> list[_Row]:
    """JMT mixes up the results of a list and of exactly three plain stations after it."""
    kinds = "".join("L" if row.is_list else "p" for row in rows)
    plain_after = (kinds[at:].count("p") for at, row in enumerate(rows) if row.is_list)
    is_unsafe = "ppp" in kinds.split("L")[1:] or 3 in plain_after
    return sorted(rows, key=lambda row: row.is_list) if is_unsafe else rows


def _with_every_station_visited(model: Model, rows: list[_Row]) -> list[_Row]:
    """With one class and a list, JMT gives NaN if a station has no visits."""
    if len(model.classes) > 1 or not any(row.is_list for row in rows):
        return rows
    tiny = np.array([NEXT_TO_NOTHING])
    return [
        row._replace(
            visits=row.visits if row.visits.any() else tiny,
            times=row.times if row.times.any() else tiny,
        )
        for row in rows
    ]


def _visited_once(rows: list[_Row], column: int) -> list[Station]:
    return [row.station for row in rows if abs(row.visits[column] - 1) < 1e-13]


def _needs_counter(model: Model, rows: list[_Row]) -> bool:
    """Without reference stations JMT counts jobs at the first station, and so may count none."""
    closed = np.flatnonzero(~model.is_open_class).tolist()
    return (
        not all(_visited_once(rows, column) for column in closed)
        and not rows[0].visits[closed].all()
    )


def _counter(model: Model, rows: list[_Row], notes: list[str]) -> _Row:
    name = unused_name("Finished", model.station_names)
    notes.append(f"The file adds '{name}', a delay that takes no time, where JMT counts the jobs.")
    visits = (~model.is_open_class).astype(float)
    return _Row(Station(name=name, discipline="delay"), np.zeros(len(visits)), visits)


def _references(model: Model, rows: list[_Row], notes: list[str]) -> list[str]:
    """Return a station for each class that its job visits once. JMT counts jobs there."""
    references, first = [], rows[0].station.name
    for column, job_class in enumerate(model.classes):
        thinks = {
            s.name for s, t in zip(model.stations, model.thinking[:, column], strict=True) if t
        }
        if job_class.is_open:
            references.append(first)
        elif once := _visited_once(rows, column):
            references.append(min(once, key=lambda s: (s.name not in thinks, s.is_delay)).name)
        else:
            notes.append(
                f"No station gets exactly one visit from a job of '{job_class.name}', so the file "
                f"names no reference station. JMT will show the throughput at '{first}' as that "
                "of a closed class."
            )
            return []
    return references


def _warnings(model: Model, rows: list[_Row]) -> list[str]:
    """Say where JMT 1.2's solver misreads a right file, and no other way to write it is as good."""
    lists = [row for row in rows if row.is_list]
    names, several = listing(row.station.name for row in lists), (~model.is_open_class).sum() > 1
    skipping = [
        c.name for c, v in zip(model.classes, rows[0].visits, strict=True) if c.is_open and not v
    ]
    known = [
        (
            several and any(not np.isin(row.visits, (0, 1)).all() for row in lists),
            f"With several closed classes, JMT's results are wrong where a job visits a station "
            f"with several servers or a speed table other than once: see {names}.",
        ),
        (
            several and len(lists) > 2,
            f"With several closed classes, JMT can crash on as many stations with several servers "
            f"or a speed table as {names}.",
        ),
        (
            lists and not model.is_closed,
            f"With open and closed classes, JMT gives NaN for a model with several servers or a "
            f"speed table, as at {names}.",
        ),
        (
            skipping,
            f"JMT shows NaN as the throughput of an open class that skips the first station: "
            f"{listing(skipping)}.",
        ),
    ]
    return [f"{sentence} The file itself is right." for applies, sentence in known if applies]


def _losses(model: Model, references: list[str]) -> tuple[str, ...]:
    thinking = np.zeros_like(model.thinking)
    for column, name in enumerate(references):
        if name in model.station_names and not model.classes[column].is_open:
            row = model.station_index(name)
            thinking[row, column] = model.stations[row].is_delay
    also = [
        (f"the time unit (times stay in {model.time_unit})", model.time_unit),
        ("the disciplines", any(s.discipline not in ("fcfs", "delay") for s in model.stations)),
        ("which delays are think time", (thinking != model.thinking).any()),
        ("how far speed tables are valid", any(s.valid_up_to is not None for s in model.stations)),
        (
            f"servers and speeds beyond {_closed_jobs(model):,} jobs",
            any(
                np.isfinite(most)
                and max(s.servers, len(s.speed or ())) > max(_closed_jobs(model), 1)
                for s, most in zip(model.stations, model.most_jobs, strict=True)
            ),
        ),
    ]
    return loss_notes(model, _KIND, also)
