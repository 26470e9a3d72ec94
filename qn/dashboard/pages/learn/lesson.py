"""What a lesson is, and the controls that lessons share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import streamlit as st

from qn.analysis.lessons.network import SmallNetwork
from qn.analysis.lessons.notation import written
from qn.dashboard.state import parameter, set_parameter
from qn.dashboard.widgets.choice import choice
from qn.dashboard.widgets.slider import drag_slider
from qn.model import Model
from qn.model.units import time_label


@dataclass(frozen=True)
class Lesson:
    title: str
    text: str
    """Markdown, so never a user's text."""
    formula: str
    source: str
    check: Callable[[Model], object]
    """Raises a ModelError that completes the sentence "This lesson ..." for a model too large."""
    show: Callable[[Model], None]


def whole_parameter(name: str, default: int, least: int, most: int) -> int:
    """Return a number from the page's address, where a link can hold any text."""
    text = parameter(name)
    return min(max(int(text), least), most) if text.isdecimal() and len(text) < 12 else default


def stepper(label: str, names: Sequence[str]) -> int:
    """Show Back, Next and a slider over named steps, and return the step, counted from 0."""
    last = len(names) - 1

    def move(by: int) -> None:
        set_parameter("step", str(min(max(whole_parameter("step", 0, 0, last) + by, 0), last)))

    step = whole_parameter("step", 0, 0, last)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.button("Back", key="back", on_click=move, args=(-1,), disabled=step == 0)
        st.button(
            "Next", key="next", on_click=move, args=(1,), disabled=step == last, type="primary"
        )
        drag_slider(
            label,
            range(last + 1),
            step,
            "lesson-step",
            on_change=lambda picked: set_parameter("step", str(picked)),
            shown=names.__getitem__,
        )
    return step


def station_choice(label: str, names: Sequence[str], default: str | None = None) -> str:
    return choice(label, names, "station", default=default)


def demands_sentence(model: Model, network: SmallNetwork) -> str:
    demands = ", ".join(f"{queue.name} {written(queue.demand)}" for queue in network.queues)
    unit = time_label(model.time_unit)
    scale = unit if network.unit == 1 else f"units of {written(network.unit)} {unit}"
    return f"Demands per job, in {scale}: {demands}."
