"""The model file itself: strict JSON in, and JSON laid out for people out."""

import json
import re
from collections import Counter
from collections.abc import Callable
from typing import Any

from qn.errors import ModelError
from qn.formats.limits import MAX_CELLS, check_cells
from qn.formats.text import decode, shortened
from qn.formats.transfer import Exported, Imported
from qn.model import Model
from qn.model.features import EVERYTHING, Support
from qn.model.fields import MAX_NESTING

_WIDTH = 100
_LONGEST_INTEGER = 400
_STRING = r'"(?:[^"\\]|\\.)*+"?'

_SUPPORT = Support("A model file", EVERYTHING)


def read(data: bytes | str) -> Imported:
    decoded = decode(data)
    return Imported(Model.from_dict(parse_json(decoded.text)), decoded.notes)


def write(model: Model) -> Exported:
    _SUPPORT.check(model)
    text = laid_out(model.to_dict()) + "\n"
    _check_values(text)
    return Exported(text.encode())


def parse_json(text: str) -> Any:
    """Return the values in JSON text, refusing what the standard parser would let through."""
    text = re.sub(r"\r+\n?", "\n", text)
    if not text.strip():
        raise ModelError("The file is empty. Choose one that holds a model.")
    _check_values(text)

    def refuse_constant(word: str) -> None:
        found = (m for m in re.finditer(rf"{_STRING}|{word}", text) if m[0] == word)
        raise json.JSONDecodeError(f"{word} is not a finite number", text, next(found).start())

    try:
        values = json.loads(
            text, object_pairs_hook=_object, parse_constant=refuse_constant, parse_int=_integer
        )
        json.dumps(values, ensure_ascii=False).encode()
    except json.JSONDecodeError as error:
        raise _syntax_error(error) from None
    except RecursionError:
        raise ModelError(
            f"The JSON nests more than {MAX_NESTING} levels deep. Flatten it."
        ) from None
    except UnicodeEncodeError:
        raise ModelError("The JSON has a \\u escape that is half a character. Remove it.") from None
    return values


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def laid_out(
    value: Any, literal: Callable[[Any], str] = _json, step: int = 2, indent: int = 0, used: int = 0
) -> str:
    """Return JSON values with each list or object on one line, if it fits there."""
    flat = literal(value)
    if not isinstance(value, dict | list) or not value or indent + used + len(flat) < _WIDTH:
        return flat
    if isinstance(value, dict):
        brackets, entries = "{}", [(f"{literal(key)}: ", item) for key, item in value.items()]
    else:
        brackets, entries = "[]", [("", item) for item in value]
    inner = indent + step
    lines = (
        " " * inner + label + laid_out(item, literal, step, inner, len(label))
        for label, item in entries
    )
    return f"{brackets[0]}\n" + ",\n".join(lines) + f"\n{' ' * indent}{brackets[1]}"


def _check_values(text: str) -> None:
    """Count the values by their commas, before each costs memory."""
    if text.count(",") > MAX_CELLS:
        check_cells(re.sub(_STRING, "", text).count(","))


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values = dict(pairs)
    if len(values) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        first, second, *_ = (shortened(json.dumps(item)) for name, item in pairs if name == key)
        shown = shortened(key).encode(errors="replace").decode()
        raise ModelError(
            f"The JSON has a duplicate key: '{shown}' is given twice in one object, as {first} "
            f"and as {second}. Keep one."
        )
    return values


def _integer(digits: str) -> int:
    if len(digits) > _LONGEST_INTEGER:
        raise ModelError(f"The JSON has a number of {len(digits):,} digits. Write a smaller one.")
    return int(digits)


def _syntax_error(error: json.JSONDecodeError) -> ModelError:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if not after.strip():
        remedy = "The text ends too soon: close its brackets, or get the whole file."
    elif re.match(r",\s*[]}]", after) or (before.endswith(",") and after[0] in "]}"):
        remedy = "Remove the comma before the closing bracket."
    elif after[0] in "/#":
        remedy = "JSON has no comments: move the text to 'description'."
    elif after[0] in "'“”‘’":
        remedy = 'Use straight double quotes: ".'
    elif after[0].isdigit() and re.search(r"\d,$", before[-2:]):
        remedy = "JSON writes decimals with a point: 0.25."
    else:
        remedy = f"Correct it at: {shortened(after.splitlines()[0])}"
    problem = error.msg.removesuffix(" at").removesuffix(" starting")
    return ModelError(
        f"The JSON has an error at line {error.lineno}, column {error.colno}. {problem}. {remedy}"
    )
