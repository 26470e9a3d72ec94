"""A model's name, its description and its unit of time."""

from dataclasses import replace

import streamlit as st

from qn.dashboard import state
from qn.dashboard.editors.controls import editing
from qn.dashboard.editors.offers import offer, show_offer
from qn.dashboard.widgets.channel import bind
from qn.editing import Draft
from qn.editing.time_unit import converted
from qn.errors import ModelError
from qn.formats.tables.numbers import time_unit
from qn.model.units import SECONDS, time_label


def render(draft: Draft) -> None:
    name, description, unit = draft.name or "", draft.description or "", draft.time_unit or ""
    key = editing("name", name, lambda draft, text: replace(draft, name=text or None))
    st.text_input("Name", name, key=key)
    key = editing("about", description, lambda d, text: replace(d, description=text or None))
    st.text_area("Description", description, key=key)
    help = f"One of {', '.join(SECONDS)}, between which times and rates are converted, or a label."
    st.text_input("Time unit", unit, key=bind("unit", unit, _change_unit), help=help)
    show_offer("unit")


def _change_unit(text: str) -> None:
    draft, unit = state.work().draft, time_unit(text) or text.strip() or None
    if unit == draft.time_unit:
        return
    relabelled = replace(draft, time_unit=unit)
    if not draft.time_unit:
        state.edit(lambda _: relabelled)
        return
    try:
        state.edit(lambda draft: converted(draft, unit))
        said = f"Every time and rate was converted from {draft.time_unit} to {unit}."
    except ModelError as error:
        said = f"Nothing was converted to {time_label(unit)}. {error}"
    waits = state.work().draft is draft
    offer("unit", said, "Only relabel, and keep the numbers", relabelled, waits)
