"""A .jmva file to a model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from qn.errors import ModelError, listing, suggestion
from qn.formats import limits
from qn.formats.jmt.stored import solved_results
from qn.formats.tables import numbers
from qn.formats.text import shortened
from qn.formats.transfer import Imported
from qn.model import Model
from qn.model.fields import LARGEST, MAX_CLASSES, MAX_STATIONS, SMALLEST
from qn.numerics.arrays import FloatArray

NEXT_TO_NOTHING = 1e-30
"""What an export has for a 0 that JMT can't bear."""

_SAME = 1e-12
_KINDS = ("listation", "ldstation", "delaystation")


@dataclass(frozen=True)
class _Station:
    keys: dict[str, Any]
    times: list[float]
    visits: list[float]


def read_jmva(root: Element) -> Imported:
    notes: list[str] = []
    parameters = _child(root, "parameters")
    classes = [_class(element) for element in _listed(parameters, "classes", MAX_CLASSES)]
    stations = [
        _station(element, classes, notes)
        for element in _listed(parameters, "stations", MAX_STATIONS)
    ]
    for column, job_class in enumerate(classes):
        visited = [station for station in stations if station.visits[column]]
        job_class["service"] = {s.keys["name"]: s.times[column] for s in visited}
        job_class["visits"] = {s.keys["name"]: s.visits[column] for s in visited}
        if "population" in job_class:
            job_class |= _completion(parameters, job_class, stations, notes)
    keys: dict[str, Any] = {"stations": [s.keys for s in stations], "classes": classes}
    if description := (root.findtext("description") or "").strip():
        keys["description"] = description
    stored, left_out = solved_results(root, model := Model.from_dict(keys))
    return Imported(model, (*notes, *left_out), stored)


def _child(parent: Element, tag: str) -> Element:
    found = parent.findall(tag)
    if len(found) != 1:
        name = f" '{parent.get('name')}'" if parent.get("name") else ""
        raise ModelError(
            f"<{parent.tag}>{name} has {len(found)} <{tag}> elements, and needs one. Save the "
            "file again in JMT."
        )
    return found[0]


def _listed(parameters: Element, tag: str, most: int) -> list[Element]:
    elements = list(_child(parameters, tag))
    if not 0 < len(elements) <= most:
        raise ModelError(f"The file has {len(elements):,} {tag}. Give it from 1 to {most:,}.")
    return elements


def _class(element: Element) -> dict[str, Any]:
    name = element.get("name", "")
    if element.tag == "openclass":
        rate = _number(element.get("rate"), f"The rate of class '{name}'")
        return {"name": name, "arrival_rate": rate}
    if element.tag != "closedclass":
        raise ModelError(f"Class '{name}' is a <{element.tag}>. Make it closed or open.")
    place = f"The population of class '{name}'"
    _number(text := element.get("population", ""), place)
    return {"name": name, "population": numbers.parse_whole(text, place, ".")}


def _number(text: str | None, place: str) -> float:
    text = (text or "").strip()
    if text.startswith("$"):
        raise ModelError(
            f"{place} is the variable '{shortened(text)}': the file is a template. Put numbers "
            "in place of its variables."
        )
    value = numbers.parse_number(text, place)
    if value and not SMALLEST <= value <= LARGEST:
        raise ModelError(f"{place} is {value:g}. Use 0, or from {SMALLEST:g} to {LARGEST:g}.")
    return 0.0 if value == NEXT_TO_NOTHING else value


def _station(element: Element, classes: Sequence[dict[str, Any]], notes: list[str]) -> _Station:
    name = element.get("name", "")
    if element.tag not in _KINDS:
        by_priority = element.tag in ("prsstation", "holstation")
        fault = "serves by priority" if by_priority else f"is a <{element.tag}>"
        raise ModelError(f"Station '{name}' {fault}. Make it one of {listing(_KINDS)}.")
    places = [f"class '{job_class['name']}' at '{name}'" for job_class in classes]
    texts = _by_class(element, "visits", classes, notes)
    visits = [_number(t, f"The visit count of {p}") for t, p in zip(texts, places, strict=True)]
    texts = _by_class(element, "servicetimes", classes, notes)
    limits.check_cells(sum(text.count(";") for text in texts))
    lists = [_times(t, f"The service time of {p}") for t, p in zip(texts, places, strict=True)]
    served = {c: times for c, times in enumerate(lists) if visits[c] and times.any()}
    keys: dict[str, Any] = {"name": name}
    if element.tag == "delaystation":
        keys["discipline"] = "delay"
    elif len({times[0] for times in served.values()}) > 1:
        keys["discipline"] = "ps"  # what JMT assumes of times that differ by class
    if any(len(times) > 1 for times in served.values()):
        if element.tag != "ldstation":
            raise ModelError(f"Station '{name}' lists several times. Make it an <ldstation>.")
        keys |= _load_dependence(name, served, classes, notes)
    elif element.tag != "delaystation":
        servers = numbers.parse_whole(element.get("servers", "1"), f"The servers of '{name}'", ".")
        keys |= {"servers": servers} if servers != 1 else {}
    return _Station(keys, [float(times[0]) for times in lists], visits)


def _by_class(
    station: Element, tag: str, classes: Sequence[dict[str, Any]], notes: list[str]
) -> list[str]:
    elements, name = list(_child(station, tag)), station.get("name")
    if len(elements) != len(classes):
        raise ModelError(
            f"Station '{name}' has {len(elements)} values in <{tag}> for {len(classes)} classes. "
            "Give one for each class."
        )
    names = [job_class["name"] for job_class in classes]
    if [e.get("customerclass", own) for e, own in zip(elements, names, strict=True)] != names:
        notes.append(
            f"The <{tag}> of '{name}' name the classes differently from the list of classes. "
            "They were matched by position, as JMT does."
        )
    return [element.text or "" for element in elements]


def _times(text: str, place: str) -> FloatArray:
    parts = text.strip().removesuffix(";").split(";")
    values = {part: _number(part, place) for part in dict.fromkeys(parts)}
    return np.array([values[part] for part in parts])


def _load_dependence(
    name: str, lists: dict[int, FloatArray], classes: Sequence[dict[str, Any]], notes: list[str]
) -> dict[str, Any]:
    """Return the servers, or else the speed table, that give these times between completions."""
    jobs = sum(job_class.get("population", 0) for job_class in classes)
    for column, times in lists.items():
        if len(times) != jobs or not times.all():
            fault = f"has {len(times):,} values" if len(times) != jobs else "holds a 0"
            raise ModelError(
                f"The load-dependent list of class '{classes[column]['name']}' at '{name}' "
                f"{fault}. Give a time above 0 for each of the {jobs:,} closed jobs."
            )
    speed, *others = (times[0] / times for times in lists.values())
    if not all(np.allclose(other, speed, rtol=1e-9, atol=0) for other in others):
        raise ModelError(
            f"The load-dependent times at '{name}' are not proportional between the classes "
            f"{listing(classes[column]['name'] for column in lists)}, so the model has no product "
            "form. Make each class's list a multiple of the others."
        )
    if any("arrival_rate" in classes[column] for column in lists):
        notes.append(
            f"Open jobs can bring more than {jobs:,} jobs to '{name}', where its load-dependent "
            "list ends. The last time in the list is used from there on."
        )
    servers = round(min(speed[-1], jobs))
    if np.allclose(speed, np.minimum(np.arange(1, jobs + 1), servers), rtol=_SAME, atol=0):
        return {"servers": servers} if servers > 1 else {}
    return {"speed": speed[: np.flatnonzero(speed != speed[-1])[-1] + 2].tolist()}


def _completion(
    parameters: Element, job_class: dict[str, Any], stations: Sequence[_Station], notes: list[str]
) -> dict[str, str]:
    """JMT shows a closed class's throughput at its reference station, by default the first."""
    name, visits = job_class["name"], job_class["visits"]
    by_name = {station.keys["name"]: station.keys for station in stations}
    references = parameters.iterfind("ReferenceStation/Class")
    at = next((r.get("refStation") for r in references if r.get("name") == name), None)
    if at is not None and at not in by_name:
        raise ModelError(
            f"The reference station of class '{name}' is '{at}', which is not a station. "
            f"{suggestion(at, by_name)}"
        )
    if at not in visits:
        if visits.get(shown := at or stations[0].keys["name"]) != 1:
            notes.append(
                f"One job of class '{name}' makes the visits that the file gives. JMT would show "
                f"the throughput at '{shown}' as that of the class."
            )
        return {}
    if visits[at] != 1:
        notes.append(
            f"As in JMT, each visit to the reference station '{at}' counts as one finished job "
            f"of class '{name}', so the file's visits are divided by {visits[at]:g}."
        )
    if by_name[at].get("discipline") == "delay":
        notes.append(f"The time of class '{name}' at its reference station '{at}' is think time.")
    return {"completes_at": str(at)}
