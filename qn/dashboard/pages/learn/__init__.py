"""The Learn page: the algorithms at work, one lesson at a time."""

from importlib import import_module
from pathlib import Path

import streamlit as st

from qn.dashboard.pages.learn.lesson import Lesson
from qn.dashboard.samples import OPENING
from qn.dashboard.state import current_model, set_model
from qn.dashboard.widgets.channel import bind
from qn.dashboard.widgets.notices import does_not_apply
from qn.dashboard.widgets.presentation import presentation_switch
from qn.dashboard.widgets.text import answer, note
from qn.dashboard.widgets.views import view_switch
from qn.errors import ModelError
from qn.formats.samples import sample
from qn.model import Model
from qn.model.edits import with_load
from qn.model.fields import MAX_POPULATION

# By the name of each lesson's module, which is also its name in a link.
LESSONS = {
    "convolution": "1 States",
    "buzen": "2 Buzen",
    "horner": "3 Horner",
    "arrival": "4 Arrivals",
    "norton": "5 Norton",
    "balance": "6 Balance",
    "variability": "7 Variability",
    "run": "8 Run",
    "practice": "Practice",
}


def render() -> None:
    st.html(Path(__file__).with_name("style.css"))
    with st.container(
        horizontal=True, horizontal_alignment="distribute", vertical_alignment="center"
    ):
        name = view_switch(LESSONS, "lesson", resets=["step"])
        presenting = presentation_switch()
    module = import_module(f"{__name__}.{name}")
    if name == "practice":
        module.render()
        return
    _introduce(module.LESSON, presenting)
    module.LESSON.show(_model_for(module.LESSON))
    if not presenting:
        _model_line()


def _introduce(lesson: Lesson, presenting: bool) -> None:
    """On a projector the lecturer does the talking, and the board needs the room."""
    widths = [1, 2] if presenting else [11, 9]
    words, formula = st.columns(widths, gap="medium", vertical_alignment="center")
    with words, st.container(key="lesson-words", gap="xsmall"):
        answer(lesson.title)
        if not presenting:
            st.markdown(lesson.text)
    with formula, st.container(key="lesson-formula", gap=None):
        st.latex(lesson.formula)
        if not presenting:
            note(lesson.source)


def _model_for(lesson: Lesson) -> Model:
    """Return the model on screen if the lesson suits it, and otherwise a small one."""
    try:
        lesson.check(current_model())
    except ModelError as error:
        with st.container(horizontal=True, vertical_alignment="center"):
            does_not_apply(f"This lesson {error}. It is shown on a small sample instead.", OPENING)
        return sample(OPENING)
    return current_model()


def _model_line() -> None:
    model = current_model()
    with st.container(horizontal=True, vertical_alignment="center", key="lesson-model"):
        note(
            f"The model on screen is “{model.name or 'Untitled'}”; the Explore page edits it. "
            "This page's address opens this lesson on this model."
        )
        if len(model.classes) == 1 and (jobs := model.classes[0].population) is not None:
            key = bind("lesson-jobs", jobs, lambda n: set_model(with_load(current_model(), n)))
            st.number_input("Jobs in the model", 0, MAX_POPULATION, jobs, key=key, width=150)
