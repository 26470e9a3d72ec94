"""The parameters of a node's sections, which stand for the arguments of JMT's Java classes."""

import math
from collections.abc import Iterable, Mapping, Sequence
from xml.etree.ElementTree import Element, SubElement

from qn.errors import ModelError
from qn.formats.text import shortened

NOTHING = Element("subParameter")
"""Stands for a parameter that is absent, so that JMT's default holds."""

_JAVA_TYPES = {bool: "Boolean", int: "Integer", float: "Double", str: "String"}


def kind(parameter: Element) -> str:
    """Return the last part of its Java class. Its name, and the rest, vary between versions."""
    return parameter.get("classPath", "").rpartition(".")[2]


def parts(parameter: Element) -> list[Element]:
    return [child for child in parameter if child.tag in ("parameter", "subParameter")]


def part(parameter: Element, word: str) -> Element:
    """Return the first part of this kind or name."""
    return next((p for p in parts(parameter) if word in (kind(p), p.get("name"))), NOTHING)


def text(parameter: Element) -> str:
    return parameter.findtext("value") or ""


def by_class(array: Element, classes: Sequence[str]) -> dict[str, Element]:
    """Return an array's entries by the classes that are named before each, or else by position."""
    if array.find("refClass") is None:
        return dict(zip(classes, parts(array), strict=False))
    entries, names = {}, []
    for child in array:
        if child.tag == "refClass":
            names.append(child.text or "")
        else:
            entries.update(dict.fromkeys(names, child))
            names = []
    return entries


def number(written: str | None, place: str, default: float | None = None) -> float:
    if not written and default is not None:
        return default
    try:
        value = float(written or "")
    except ValueError:
        value = math.nan
    if not abs(value) < 1e100:
        raise ModelError(f"{place} is '{shortened(written or '')}'. Set it to a number in JMT.")
    return value


def whole(written: str | None, place: str, default: int | None = None) -> int:
    if not (value := float(number(written, place, default))).is_integer():
        raise ModelError(f"{place} is {value:g}. Set it to a whole number in JMT.")
    return int(value)


def parameter(
    path: str, name: str, inside: Iterable[Element] = (), is_array: bool = False
) -> Element:
    """Return a parameter to write. `path` is its Java class, within JMT's engine if it is JMT's."""
    path = path if path.startswith("java.") else f"jmt.engine.{path}"
    element = Element(
        "subParameter", {"array": "true"} if is_array else {}, classPath=path, name=name
    )
    element.extend(list(inside))
    return element


def plain(name: str, value: bool | float | str, java_type: str | None = None) -> Element:
    element = parameter(f"java.lang.{java_type or _JAVA_TYPES[type(value)]}", name)
    SubElement(element, "value").text = str(value).lower() if type(value) is bool else str(value)
    return element


def null(path: str, name: str) -> Element:
    SubElement(element := parameter(path, name), "value").text = "null"
    return element


def for_classes(path: str, name: str, entries: Mapping[str, Element]) -> Element:
    array = parameter(path, name, is_array=True)
    for job_class, entry in entries.items():
        SubElement(array, "refClass").text = job_class
        array.append(entry)
    return array
