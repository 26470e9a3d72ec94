"""The load: today's, and how it grows."""

from functools import partial

import streamlit as st

from qn.analysis.forecast.outlook import (
    FASTEST_GROWTH,
    MOST_MONTHS,
    Outlook,
    Timeline,
    growing_classes,
    outlook_of,
    with_plan,
)
from qn.charts.forecast.words import growth_text
from qn.charts.scales import load_of, rounded
from qn.dashboard.pages.plan.promise import select
from qn.dashboard.pages.what_if.quantities import quantity_text, read_quantity
from qn.dashboard.state import current_model, set_model
from qn.dashboard.widgets.text import note
from qn.dashboard.widgets.typed import typed_field
from qn.errors import ModelError
from qn.formats.tables.numbers import parse_number, parse_whole
from qn.model import Model
from qn.model.edits import with_load

_CLASSES_SHOWN = 6


def render(model: Model) -> None:
    outlook, classes = outlook_of(model), growing_classes(model)
    timeline = Timeline(model, outlook)
    growing = timeline.growth.job_class
    shown = classes if len(classes) <= _CLASSES_SHOWN else [growing] if growing else []
    with st.container(key="load-fields"):
        for name in shown:
            _today_field(model, name, f" ({name})" * (len(classes) > 1))
        if len(classes) > 1:
            options = {None: "All classes together"} | {name: f"Only {name}" for name in classes}
            select("What grows", options, outlook.job_class, lambda name: _keep(job_class=name))
        help = "Each month's load is this much above the last. Write 5%, or 0 for none."
        typed_field(
            "Growth a month", f"{100 * outlook.growth:.4g}%", "growth", _set_growth, help=help
        )
        help = "How far ahead the promise must be kept."
        typed_field("Months ahead", str(outlook.months), "months", _set_months, help=help)
        timeline.check()
        if growing is not None:
            kind, end = _kind(model, growing), timeline.load(outlook.months)
            text = quantity_text(model, kind, end if kind == "population" else rounded(end, 4))
            help = "The load in the last month. Changing it changes the growth."
            typed_field("Load by then", text, "planned-load", partial(_set_end, growing), help=help)
    if growing is None:
        note(growth_text(timeline))


def _kind(model: Model, job_class: str) -> str:
    return "arrival_rate" if model.classes[model.class_index(job_class)].is_open else "population"


def _today_field(model: Model, job_class: str, whose: str) -> None:
    def keep(text: str) -> None:
        planned = with_plan(current_model())
        set_model(with_load(planned, _read(planned, job_class, text), job_class))

    column, called = model.class_index(job_class), load_of(model, job_class).scale
    label = f"{called.unit.capitalize() if called.whole else 'Arrivals'} today{whose}"
    text = quantity_text(model, _kind(model, job_class), float(model.loads[column]))
    help = "The load at the busiest time. It is the model's own, on every page."
    typed_field(label, text, f"today-{column}", keep, help=help)


def _read(model: Model, job_class: str, text: str) -> float:
    if (load := read_quantity(model, _kind(model, job_class), "The load", text)) <= 0:
        raise ModelError(f"The load is {text}. Use more than 0.")
    return load


def _keep(**changes: object) -> None:
    model = current_model()
    _keep_outlook(model, outlook_of(model).model_copy(update=changes))


def _keep_outlook(model: Model, outlook: Outlook) -> None:
    if not -1 < outlook.growth <= FASTEST_GROWTH:
        raise ModelError(
            f"That is a growth of {outlook.growth:,.0%} a month. Use above -100%, and "
            f"{FASTEST_GROWTH:,.0%} at most."
        )
    set_model(with_plan(model, outlook=outlook))


def _set_growth(text: str) -> None:
    """A plain number is in percent, as the box shows it."""
    _keep(growth=parse_number(text.rstrip("% "), "The growth") / 100)


def _set_months(text: str) -> None:
    if not 1 <= (months := parse_whole(text, "The number of months")) <= MOST_MONTHS:
        raise ModelError(f"The number of months is {months:,}. Use from 1 to {MOST_MONTHS}.")
    _keep(months=months)


def _set_end(job_class: str, text: str) -> None:
    model = current_model()
    today = float(model.loads[model.class_index(job_class)])
    _keep_outlook(model, outlook_of(model).reaching(_read(model, job_class, text) / today))
