"""Carrying a workspace's saved choices along when names, or the unit of time, change."""

from collections.abc import Mapping
from typing import Any

from qn.analysis.entries import Edit, Entry
from qn.analysis.fitting.record import LOAD_TEST
from qn.analysis.forecast.outlook import OUTLOOK
from qn.analysis.planning.workspace import PRICES, PROMISE, SCENARIOS, SPEEDS, TARGET
from qn.model import Model

Mark = str | tuple[str, str]
"""A station, for its service time, or a link, for its routing probability."""


def _marks_after(marks: tuple[Mark, ...], edit: Edit) -> tuple[Mark, ...]:
    def name(old: str) -> str:
        return edit.stations.get(old, old)

    return tuple(name(m) if isinstance(m, str) else (name(m[0]), name(m[1])) for m in marks)


SYMBOLS = Entry("symbols", tuple[Mark, ...], _marks_after)
"""The service times and the routes that the algebra keeps as symbols."""

_ENTRIES: tuple[Entry[Any], ...] = (
    SPEEDS,
    SCENARIOS,
    PRICES,
    PROMISE,
    TARGET,
    SYMBOLS,
    LOAD_TEST,
    OUTLOOK,
)


def follow_renames(
    model: Model,
    stations: Mapping[str, str],
    classes: Mapping[str, str],
    old_unit: str | None = None,
) -> Model:
    """Return the model with the new names in its workspace, whose times keep their meaning.

    `old_unit` is given if the unit of time has changed.
    """
    if stations or classes or old_unit:
        for entry in _ENTRIES:
            if entry.stored(model):
                model = entry.followed(model, Edit(stations, classes, old_unit))
    return model
