"""Pydantic's findings, put into sentences that name the place, the value and the remedy."""

import json
from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from qn.errors import ModelError, suggestion

_LONGEST_VALUE = 60
_PARTS = {"stations": "station", "classes": "class", "regions": "region"}
_PAIR = 'Write a station\'s name, or a link such as ["CPU", "CPU"].'
_LIST = "Write a list, in square brackets."
_OBJECT = "Write an object, in curly brackets."
_REMEDIES = {
    "greater_than": "Use a number above {gt:g}.",
    "greater_than_equal": "Use {ge:g} or more.",
    "less_than": "Use a number below {lt:g}.",
    "less_than_equal": "The most that is allowed is {le:,.0f}.",
    "finite_number": "Use a finite number.",
    "float_type": "Write a number, without quotes.",
    "int_type": "Write a whole number, without quotes.",
    "string_type": "Write text, in quotes.",
    "string_unicode": "Remove the characters that are not valid Unicode.",
    "tuple_type": _LIST,
    "dict_type": _OBJECT,
    "mapping_type": _OBJECT,
    "model_type": _OBJECT,
    "literal_error": "Use {expected}.",
    "too_short": "List at least {min_length}.",
    "too_long": "The most that is allowed is {max_length:,}, and it has {actual_length}.",
    "value_error": "{error}",
}


def explain(error: ValidationError, data: object, record: type[BaseModel]) -> ModelError:
    """Return the first fault in `data`. An unknown key goes first, as it explains a missing one."""
    faults = error.errors(include_url=False)
    fault = next((f for f in faults if f["type"] == "extra_forbidden"), faults[0])
    path, kind = fault["loc"], fault["type"]
    if kind == "extra_forbidden":
        advice = suggestion(path[-1], _keys_at(path[:-1], record))
        return ModelError(f"{_place(path[:-1], data)} has an unknown key, '{path[-1]}'. {advice}")
    if kind == "missing" and "completes_at" not in path:
        return ModelError(f"{_place(path[:-1], data)} has no '{path[-1]}'. Add it.")
    if isinstance(cause := fault.get("ctx", {}).get("error"), ModelError):
        return ModelError(f"{_place(path, data)}: {cause}") if path else cause
    return ModelError(f"{_place(path, data)} is {_shown(fault['input'])}. {_remedy(fault)}")


def _remedy(fault: ErrorDetails) -> str:
    path = fault["loc"]
    if "completes_at" in path:
        return _PAIR
    if path[-1:] == ("patience",):
        return 'Give it by station, such as {"Desk": 60}.'
    if path[-1:] == ("cv",) and fault["type"] == "greater_than_equal":
        return "Use 0.001 or more, or for a fixed time the distribution 'deterministic'."
    if fault.get("ctx", {}).get("le", 0) > 1e15:
        return f"The most that is allowed is {fault['ctx']['le']:g}."
    if "by" in path and fault["type"] in ("literal_error", "tuple_type"):
        return "Write a list of probabilities, 'round-robin' or 'shortest-queue'."
    if template := _REMEDIES.get(fault["type"]):
        return template.format(**fault.get("ctx", {}))
    return fault["msg"]


def _shown(value: object) -> str:
    if isinstance(value, Mapping):
        return "an object"
    if isinstance(value, list | tuple):
        return "a list" if value else "empty"
    if isinstance(value, int) and value.bit_length() > 200:
        return "a huge number"
    text = json.dumps(value, ensure_ascii=False, default=str)
    text = text.encode(errors="replace").decode()
    return text if len(text) <= _LONGEST_VALUE else text[:_LONGEST_VALUE] + "…"


def _place(path: Sequence[int | str], data: object) -> str:
    """Turn ("classes", 0, "service", "Disk") into: The service at 'Disk' of class 'Jobs'."""
    owner = ""
    if len(path) >= 2 and path[0] in _PARTS and isinstance(path[1], int):
        owner = f"{_PARTS[str(path[0])]} {_label(data, str(path[0]), path[1])}"
        path = path[2:]
    elif isinstance(data, Mapping) and "stations" not in data and "name" in data and path:
        owner = f"'{data['name']}'"
    match list(path):
        case []:
            return owner[:1].upper() + owner[1:] if owner else "The model"
        case ["service" | "patience" as time, station, _distribution, key, *rest]:
            what = f"{_key(key, rest)} in the {time} at '{station}'"
        case ["service" | "patience" as time, station, *_]:
            what = f"{time} at '{station}'"
        case ["interarrival", _distribution, key, *rest]:
            what = f"{_key(key, rest)} in 'interarrival'"
        case ["path", int(), *_]:
            steps = takewhile(lambda part: part != "by", path)
            step = "step " + ".".join(str(part + 1) for part in steps if isinstance(part, int))
            is_key = isinstance(path[-1], str) and isinstance(path[-2], str)
            word = "by" if "by" in path else path[-1] if is_key else None
            if not word:
                return f"{step.capitalize()} of the path of {owner}"
            what = f"value of '{word}' in {step} of the path"
        case ["routing", source, target, "classes", name]:
            what = f"routing from '{source}' to '{target}' as '{name}'"
        case ["routing", source, target, *_]:
            what = f"routing from '{source}' to '{target}'"
        case ["routing", source]:
            what = f"routing from '{source}'"
        case ["visits" | "entry" as key, station, *_]:
            what = f"value of '{key}' at '{station}'"
        case [key, *rest]:
            what = _key(key, rest)
    return f"The {what} of {owner}" if owner else f"The {what}"


def _key(key: int | str, rest: Sequence[int | str]) -> str:
    positions = ", ".join(str(step + 1) for step in rest if isinstance(step, int))
    return f"entry {positions} of '{key}'" if positions else f"value of '{key}'"


def _label(data: Any, key: str, index: int) -> str:
    parts = data.get(key)
    part = parts[index] if isinstance(parts, list | tuple) else None
    name = part.get("name") if isinstance(part, Mapping) else None
    return f"'{name}'" if isinstance(name, str) and name.strip() else str(index + 1)


def _keys_at(path: Sequence[int | str], record: type[BaseModel]) -> list[str]:
    """Return the keys of the record that `path` leads to."""
    choices = [record]
    for step in path:
        if len(choices) > 1:
            choices = [kind for kind in choices if kind.__name__.lower() == step] or choices
        elif field := choices[0].model_fields.get(str(step)):
            choices = _records_in(field.annotation) or choices
    return list(choices[0].model_fields)


def _records_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [record for part in get_args(annotation) for record in _records_in(part)]
