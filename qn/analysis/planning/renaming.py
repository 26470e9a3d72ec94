"""Carrying a workspace's saved choices along when stations or classes change their names."""

from collections.abc import Mapping
from typing import Any

from qn.model import Model

Renames = Mapping[str, str]
"""New names by old ones."""


def follow_renames(model: Model, stations: Renames, classes: Renames) -> Model:
    """Return the model with the new names in its workspace. What can't be read stays as it is."""
    if not model.workspace or not (stations or classes):
        return model
    workspace = dict(model.workspace)
    for key, entry in workspace.items():
        match key, entry:
            case "speeds" | "prices", _:
                workspace[key] = _by_station(entry, stations)
            case "scenarios", Mapping():
                workspace[key] = {name: _by_station(kept, stations) for name, kept in entry.items()}
            case "target", Mapping():
                renames = {"station": stations, "class": classes}
                workspace[key] = {k: _renamed(v, renames.get(k, {})) for k, v in entry.items()}
            case "symbols", _:
                workspace[key] = _renamed(entry, stations)
    return model.replace(workspace=workspace)


def _by_station(entry: Any, renames: Renames) -> Any:
    """A renamed station's value takes the place of any that a removed station left behind."""
    if not isinstance(entry, Mapping):
        return entry
    taken = set(renames.values()) - set(renames)
    return {renames.get(name, name): value for name, value in entry.items() if name not in taken}


def _renamed(value: Any, renames: Renames) -> Any:
    if isinstance(value, tuple):
        return [_renamed(item, renames) for item in value]
    return renames.get(value, value) if isinstance(value, str) else value
