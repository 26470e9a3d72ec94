"""Immutable records and JSON values, which the parts of a model are made of."""

import json
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NoReturn, Self, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from qn.model.messages import explain

Value = TypeVar("Value")
_LARGEST_WHOLE_FLOAT = 2.0**53


class FrozenMap(dict[str, Value]):
    """A dictionary that can't be changed."""

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("A model is frozen. Change model.to_dict(), and call Model.from_dict.")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenMap, (dict(self),)


class Record(BaseModel):
    """A frozen, hashable record. It remembers which keys were written, to give them back."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def checked(cls, data: Mapping[str, Any]) -> Self:
        """Build a record from plain values, or raise a ModelError that names the fault."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise explain(error, data, cls) from None

    def replace(self, **changes: Any) -> Self:
        """Return a checked copy with these keys changed. None removes a key."""
        values = {key: getattr(self, key) for key in self.model_fields_set} | changes
        return self.checked({key: value for key, value in values.items() if value is not None})

    def to_dict(self) -> dict[str, Any]:
        """Return the plain JSON values that a file holds for this record."""
        return {
            key: _plain(value)
            for key in type(self).model_fields
            if key in self.model_fields_set and (value := getattr(self, key)) is not None
        }

    @cached_property
    def fingerprint(self) -> str:
        """Text that is the same for two records exactly when their values are."""
        values = [getattr(self, key) for key in type(self).model_fields]
        return json.dumps(values, sort_keys=True, default=lambda part: part.fingerprint)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)


def freeze(value: Any) -> Any:
    """Return a JSON value with its objects and lists made immutable."""
    if isinstance(value, Mapping):
        return FrozenMap({key: freeze(item) for key, item in value.items()})
    if isinstance(value, list | tuple):
        return tuple(freeze(item) for item in value)
    return value


def thaw(value: Any) -> Any:
    """Undo `freeze`."""
    if isinstance(value, Mapping):
        return {key: thaw(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [thaw(item) for item in value]
    return value


def _plain(value: Any) -> Any:
    """Return a field as JSON, with whole numbers written as a person would: 28, not 28.0."""
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < _LARGEST_WHOLE_FLOAT else value
    if isinstance(value, Record):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return value
