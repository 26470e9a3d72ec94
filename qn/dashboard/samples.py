"""The models that the Samples menu offers, and the one that the dashboard opens on."""

from collections.abc import Mapping
from functools import cache

from qn.formats.samples import sample
from qn.model import Model

OPENING = "central_server"

GROUPS = {
    "Planning a service": (
        *("three_tier", "search_page", "fan_out", "load_balancers", "load_shedding"),
        "open_with_retries",
    ),
    "Planning staff and machines": ("call_centre", "production_line", "machine_repair", "mixed"),
    "Teaching and learning": (
        *(OPENING, "time_sharing", "interactive_and_batch", "bursty_cpu", "thrashing"),
    ),
}


named_model: Model | None = None
"""The model in the file that the command named, if it named one."""


def opening_model() -> Model:
    """Return what a visitor without a link starts on."""
    return named_model or sample(OPENING)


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
def blank_service() -> Model:
    """Return the same for a planner: requests that arrive, and follow a path."""
    names = ["Web", "Database"]
    requests = {"name": "Requests", "arrival_rate": 0.01, "service": dict.fromkeys(names, 1)}
    stations, classes = [{"name": name} for name in names], [requests | {"path": names}]
    return Model.from_dict({"time_unit": "ms", "stations": stations, "classes": classes})


@cache
def samples() -> Mapping[str, Model]:
    """Return every sample by the name of its file, the opening one first."""
    return {stem: sample(stem) for stem in (OPENING, *sample())}
