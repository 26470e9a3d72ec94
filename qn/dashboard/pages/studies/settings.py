"""The settings and the small print that the studies share."""

from functools import partial

import streamlit as st

from qn.analysis.studies.machine import Machine
from qn.dashboard.widgets.text import note
from qn.dashboard.widgets.typed import typed_parameter
from qn.errors import ModelError
from qn.formats.tables.numbers import parse_number, parse_time
from qn.model.units import SECONDS, time_label

_LEAST, _MOST = 1e-9, 1e12


def amount_setting(label: str, name: str, default: float, help: str) -> float:
    read = partial(parse_number, place=f"'{label}'")
    return typed_parameter(
        label, name, default, lambda t: _sane(label, read(t)), "{:g}".format, help
    )


def time_setting(machine: Machine, label: str, name: str, default: float, help: str) -> float:
    unit = machine.model.time_unit
    read = partial(parse_time, place=f"'{label}'", unit=unit)
    shown = f"{{:g}} {unit}".format if unit in SECONDS else "{:g}".format
    label = label if unit in SECONDS else f"{label} ({time_label(unit)})"
    return typed_parameter(label, name, default, lambda t: _sane(label, read(t)), shown, help)


def assumptions(*sentences: str) -> None:
    st.markdown("**Assumptions**")
    with st.container(gap="xsmall"):
        for sentence in sentences:
            note(sentence)
        note("Service times are exponential, and a finished job is replaced at once.")


def _sane(label: str, value: float) -> float:
    if not _LEAST <= value <= _MOST:
        raise ModelError(f"'{label}' is {value:g}. Use a number above 0, up to {_MOST:g}.")
    return value
