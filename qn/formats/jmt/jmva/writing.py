"""A product-form model to a .jmva file."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from qn.errors import ModelError
from qn.formats import limits
from qn.formats.losses import KEEP_ALL, check_means_suffice, loss_notes
from qn.formats.transfer import Exported
from qn.model import Model

_KIND = "A .jmva file"
_NOT_IN_XML = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_SCHEMA = {
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:noNamespaceSchemaLocation": "JMTmodel.xsd",
}


def write(model: Model) -> Exported:
    check_means_suffice(model, _KIND)
    _check_fits(model)
    notes: list[str] = []
    root = Element("model", _SCHEMA)
    if description := _NOT_IN_XML.sub(" ", model.description or "").strip():
        SubElement(root, "description").text = description
    parameters = SubElement(root, "parameters")
    classes = SubElement(parameters, "classes", number=str(len(model.classes)))
    for job_class in model.classes:
        if job_class.is_open:
            SubElement(classes, "openclass", name=job_class.name, rate=repr(float(job_class.load)))
        else:
            SubElement(classes, "closedclass", name=job_class.name, population=str(job_class.load))
    stations = SubElement(parameters, "stations", number=str(len(model.stations)))
    stations.extend([_station(model, row, notes) for row in range(len(model.stations))])
    references = _references(model, notes)
    if references:
        listed = SubElement(parameters, "ReferenceStation", number=str(len(model.classes)))
        for name, row in zip(model.class_names, references, strict=True):
            SubElement(listed, "Class", name=name, refStation=model.station_names[row])
    indent(root)
    # JMT reads in the platform's character set, so all else is written as character references.
    text = f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'
    data = text.encode("ascii", errors="xmlcharrefreplace")
    return Exported(data, (*_losses(model, references), *notes))


def _closed_jobs(model: Model) -> int:
    return sum(job_class.population or 0 for job_class in model.classes)


def _check_fits(model: Model) -> None:
    for name in (*model.station_names, *model.class_names):
        if _NOT_IN_XML.search(name):
            raise ModelError(f"XML can't hold the control character in {name!r}. Rename it.")
    lists = sum(bool(station.speed) or station.servers > 1 for station in model.stations)
    values = (lists * _closed_jobs(model) + 2 * len(model.stations)) * len(model.classes)
    if values > limits.MAX_CELLS:
        raise ModelError(
            f"{_KIND} would list {values:,} values for this model, and the limit is "
            f"{limits.MAX_CELLS:,}. {KEEP_ALL}"
        )


def _station(model: Model, row: int, notes: list[str]) -> Element:
    station = model.stations[row]
    is_list = _needs_list(model, row, notes)
    if station.is_delay:
        element = Element("delaystation", name=station.name)
    elif is_list:
        element = Element("ldstation", name=station.name, servers="1")
    else:
        element = Element("listation", name=station.name, servers=str(station.servers))
    speeds = station.speeds(_closed_jobs(model) if is_list else 1)
    times, visits = SubElement(element, "servicetimes"), SubElement(element, "visits")
    for column, name in enumerate(model.class_names):
        time = SubElement(times, "servicetimes" if is_list else "servicetime", customerclass=name)
        time.text = ";".join(map(repr, (model.service_times[row, column] / speeds).tolist()))
        SubElement(visits, "visit", customerclass=name).text = repr(
            model.visits[row, column].item()
        )
    return element


def _needs_list(model: Model, row: int, notes: list[str]) -> bool:
    """A list ends at the closed population, which open jobs can exceed."""
    station, jobs = model.stations[row], _closed_jobs(model)
    if not station.speed and station.servers == 1:
        return False
    if np.isfinite(model.most_jobs[row]):
        return jobs > 0  # JMT only approximates several servers, and is exact for a list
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


def _references(model: Model, notes: list[str]) -> list[int]:
    """Return a station for each class that its job visits once. JMT counts jobs there."""
    references = []
    for column, job_class in enumerate(model.classes):
        once = np.flatnonzero(np.abs(model.visits[:, column] - 1) < 1e-13).tolist()
        if job_class.is_open:
            references.append(0)
        elif once:
            thinks = model.thinking[:, column]
            references.append(min(once, key=lambda r: (not thinks[r], model.stations[r].is_delay)))
        else:
            notes.append(
                f"No station gets exactly one visit from a job of '{job_class.name}', so the file "
                f"names no reference station. JMT will show the throughput at "
                f"'{model.station_names[0]}' as that of a closed class."
            )
            return []
    return references


def _losses(model: Model, references: list[int]) -> tuple[str, ...]:
    thinking = np.zeros_like(model.thinking)
    for column, row in enumerate(references):
        thinking[row, column] = model.stations[row].is_delay and not model.classes[column].is_open
    also = [
        (f"the time unit (times stay in {model.time_unit})", model.time_unit),
        ("the disciplines", any(s.discipline in ("ps", "lcfs-pr") for s in model.stations)),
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
