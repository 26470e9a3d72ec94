"""The sample models that ship with qn."""

from collections.abc import Mapping
from functools import cache

import qn
from qn.dashboard.launch import shipped
from qn.model import Model

OPENING = "central_server"

FOLDER = shipped("sample_models", "sample_models")


@cache
def blank() -> Model:
    """Return the least network that there is to start from: two stations, visited in turn."""
    first, second = names = ("Station 1", "Station 2")
    jobs = {
        "name": "Jobs",
        "population": 4,
        "service": dict.fromkeys(names, 1),
        "routing": {first: {second: 1}, second: {first: 1}},
    }
    stations = [{"name": name} for name in names]
    return Model.from_dict({"time_unit": "s", "stations": stations, "classes": [jobs]})


@cache
def sample(stem: str) -> Model:
    """Return a sample by the name of its file, without ".json"."""
    return qn.load(FOLDER / f"{stem}.json")


@cache
def samples() -> Mapping[str, Model]:
    """Return every sample by the name of its file, the opening one first."""
    stems = sorted(path.stem for path in FOLDER.glob("*.json"))
    return {stem: sample(stem) for stem in (OPENING, *stems)}
