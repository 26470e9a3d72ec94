"""How typed records are kept in a model's workspace, which is plain JSON.

A workspace may have been edited by hand, or written by a later release. Reading skips what can't
be used, and writing leaves it where it is.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

from pydantic import TypeAdapter, ValidationError

from qn.model import Model
from qn.model.edits import with_workspace

Value = TypeVar("Value")


@dataclass(frozen=True)
class Edit:
    """What an edit of the model did that its workspace must follow."""

    stations: Mapping[str, str]
    """New names by old ones."""
    classes: Mapping[str, str]
    old_unit: str | None = None
    """The unit of time before the edit, if that changed. Times with no unit of their own had it."""

    def by_station(self, values: Mapping[str, Value]) -> dict[str, Value]:
        """A renamed station's value takes the place of any that a removed station left behind."""
        taken = set(self.stations.values()) - set(self.stations)
        return {self.stations.get(s, s): value for s, value in values.items() if s not in taken}


@dataclass(frozen=True)
class Entry(Generic[Value]):
    """One key of the workspace, the type of its value, and how that follows an edit."""

    key: str
    shape: type[Value]
    follow: Callable[[Value, Edit], Value] = lambda value, _: value

    def read(self, model: Model) -> Value | None:
        return self._parsed(self.stored(model))

    def write(self, model: Model, value: Value | None) -> Model:
        return with_workspace(model, self.key, self._plain(value))

    def stored(self, model: Model) -> Any:
        return (model.workspace or {}).get(self.key)

    def followed(self, model: Model, edit: Edit) -> Model:
        return with_workspace(model, self.key, self._followed(self.stored(model), edit))

    @cached_property
    def _adapter(self) -> TypeAdapter[Value]:
        return TypeAdapter(self.shape)

    def _parsed(self, stored: Any) -> Value | None:
        try:
            return self._adapter.validate_python(stored)
        except ValidationError:
            return None

    def _plain(self, value: Value | None) -> Any:
        return (
            None
            if value is None
            else self._adapter.dump_python(value, mode="json", by_alias=True, exclude_defaults=True)
        )

    def _followed(self, stored: Any, edit: Edit) -> Any:
        value = self._parsed(stored)
        return stored if value is None else self._plain(self.follow(value, edit))


@dataclass(frozen=True)
class NamedEntries(Entry[Value]):
    """A key that holds values by name. One that can't be read doesn't hide the others."""

    by_station: bool = False

    def stored(self, model: Model) -> Mapping[str, Any]:
        stored = super().stored(model)
        return stored if isinstance(stored, Mapping) else {}

    def all(self, model: Model) -> dict[str, Value]:
        """Return those that can be read, which for stations are in the model's order."""
        stored = self.stored(model)
        names = [s for s in model.station_names if s in stored] if self.by_station else stored
        return {n: value for n in names if (value := self._parsed(stored[n])) is not None}

    def put(self, model: Model, name: str, value: Value | None) -> Model:
        """Set one value. None removes it."""
        stored = {**self.stored(model), name: self._plain(value)}
        kept = {key: item for key, item in stored.items() if key != name or value is not None}
        return with_workspace(model, self.key, kept or None)

    def followed(self, model: Model, edit: Edit) -> Model:
        stored = {name: self._followed(item, edit) for name, item in self.stored(model).items()}
        renamed = edit.by_station(stored) if self.by_station else stored
        return with_workspace(model, self.key, renamed) if stored else model
