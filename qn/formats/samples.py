"""The sample models that ship with qn."""

from functools import cache
from pathlib import Path
from typing import overload

from qn.errors import ModelError, suggestion
from qn.formats.files import load
from qn.model import Model


def shipped(in_checkout: str, in_wheel: str) -> Path:
    """Return the path of what a checkout keeps beside the package, and a wheel inside it."""
    package = Path(__file__).parents[1]
    return package / in_wheel if (package / in_wheel).exists() else package.parent / in_checkout


FOLDER = shipped("sample_models", "sample_models")


@overload
def sample() -> list[str]: ...
@overload
def sample(name: str) -> Model: ...
def sample(name: str | None = None) -> Model | list[str]:
    """Return a sample model by the name of its file, or with no name, the list of the names.

    >>> import qn
    >>> "three_tier" in qn.sample()
    True
    >>> qn.sample("central_server").to_dict()["classes"][0]["population"]
    4
    """
    names = sorted(path.stem for path in FOLDER.glob("*.json"))
    if name is None:
        return names
    if (stem := str(name).removesuffix(".json")) not in names:
        raise ModelError(f"There is no sample named '{name}'. {suggestion(name, names)}")
    return _loaded(stem)


@cache
def _loaded(stem: str) -> Model:
    return load(FOLDER / f"{stem}.json")
