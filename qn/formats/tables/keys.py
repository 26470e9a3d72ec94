"""The keys of a model's parts that fit in one cell, and how to read each, from their types."""

from collections.abc import Mapping, Sequence
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from qn.errors import listing
from qn.formats.tables.cell_text import folded
from qn.formats.tables.table import Cell
from qn.model.frozen import Record

_SYNONYMS = {
    "fcfs": ("fifo", "firstcomefirstserved", "queue"),
    "ps": ("processorsharing",),
    "lcfs": ("lifo",),
    "lcfs-pr": ("lifopr",),
    "random": ("siro",),
    "delay": ("is", "infiniteserver"),
    "drop": ("lose", "reject"),
}


@cache
def plain_keys(record: type[Record]) -> Mapping[str, set[Any]]:
    """Return the keys that hold a number, a list of numbers or a keyword, each with its types."""
    types = {key: _types(field.annotation) for key, field in record.model_fields.items()}
    return {
        key: found
        for key, found in types.items()
        if found in ({int}, {float}, {tuple, float}) or all(isinstance(x, str) for x in found)
    }


def key_value(cell: Cell, record: type[Record], key: str) -> Any:
    """Read a cell as one of a record's plain keys."""
    types = plain_keys(record)[key]
    if int in types:
        return cell.whole()
    if float in types:
        return cell.numbers() if tuple in types else cell.number()
    return keyword(cell, sorted(types))


def keyword(cell: Cell, words: Sequence[str]) -> str:
    for word in words:
        if folded(cell.text) in (folded(word), *_SYNONYMS.get(word, ())):
            return word
    raise cell.refusal(f"Choose from {listing(words, most=len(words))}.")


def _types(annotation: Any) -> set[Any]:
    """Return the types that an annotation is made of, and the words that it allows."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return set(parts)
    if origin is Annotated:
        return _types(parts[0])
    return {origin or annotation}.union(*map(_types, parts)) - {NoneType, ..., Union, UnionType}
