"""The sample models that ship with qn."""

from collections.abc import Mapping
from functools import cache

import qn
from qn.dashboard.launch import shipped
from qn.model import Model

OPENING = "central_server"

FOLDER = shipped("sample_models", "sample_models")


@cache
def sample(stem: str) -> Model:
    """Return a sample by the name of its file, without ".json"."""
    return qn.load(FOLDER / f"{stem}.json")


@cache
def samples() -> Mapping[str, Model]:
    """Return every sample by the name of its file, the opening one first."""
    stems = sorted(path.stem for path in FOLDER.glob("*.json"))
    return {stem: sample(stem) for stem in (OPENING, *stems)}
