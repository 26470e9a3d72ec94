"""A model's name, its description and its unit of time."""

from dataclasses import replace

import streamlit as st

from qn.dashboard.editors.controls import editing
from qn.editing import Draft
from qn.formats.tables.numbers import time_unit
from qn.model.units import SECONDS


def render(draft: Draft) -> None:
    name, description, unit = draft.name or "", draft.description or "", draft.time_unit or ""
    key = editing("name", name, lambda draft, text: replace(draft, name=text or None))
    st.text_input("Name", name, key=key)
    key = editing("about", description, lambda d, text: replace(d, description=text or None))
    st.text_area("Description", description, key=key)
    help = f"One of {', '.join(SECONDS)}, or any label. Changing it converts no numbers."
    st.text_input("Time unit", unit, key=editing("unit", unit, _with_unit), help=help)


def _with_unit(draft: Draft, text: str) -> Draft:
    return replace(draft, time_unit=time_unit(text) or text.strip() or None)
