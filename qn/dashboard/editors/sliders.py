"""The controls for what people drag most: a class's load, and a service time."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np
import streamlit as st

from qn.analysis.overview import population_reach
from qn.charts.scales import LEVEL
from qn.charts.theme import colour_at
from qn.dashboard import state
from qn.dashboard.editors.controls import editing
from qn.dashboard.editors.grid import grid
from qn.dashboard.editors.sheets.stations import arrival_sheet
from qn.dashboard.state import remember, remembered
from qn.dashboard.widgets.channel import channel
from qn.dashboard.widgets.slider import drag_slider
from qn.editing import Draft
from qn.editing.draft import put, total
from qn.model.fields import MAX_POPULATION
from qn.model.units import duration, rate
from qn.solvers.bounds import bounds

Extent = TypeVar("Extent", int, float)

_POSITIONS = 200
_STEPS_IN_A_DECADE = (
    *(10, 11, 12, 14, 16, 18, 20, 22, 25, 28),
    *(32, 36, 40, 45, 50, 56, 63, 70, 80, 90),
)


def reach(index: int) -> int:
    """Return the population at which a closed class's slider and curves end."""
    work = state.work()
    index = min(index, len(work.model.classes) - 1)
    wanted, population = population_reach(work.model, index), work.model.loads[index]
    return _steady(
        f"reach-{index}", wanted, lambda top: population < top and wanted / 2 <= top <= 3 * wanted
    )


def load_controls(index: int) -> None:
    """Show a box and a slider for a class's population or arrival rate."""
    draft = state.work().draft
    if draft.classes[index].is_open:
        _arrival_controls(draft, index)
    else:
        _population_controls(draft, index)


def _population_controls(draft: Draft, index: int) -> None:
    def with_population(draft: Draft, population: int) -> Draft:
        return draft.with_class(index, load=population)

    population = int(total([draft.classes[index].load]))
    label, help = LEVEL, "The jobs in the network. A finished one is replaced."
    if draft.thinking(index):
        label, help = "Users", "Each user sends a job, waits for it, thinks, and sends the next."
    key = editing("population", population, with_population, (index, label))
    with st.container(gap="xxsmall"):
        st.number_input(label, 0, MAX_POPULATION, population, key=key, help=help)
        top = reach(index)
        positions = [1, *range(step := max(top // _POSITIONS, 1), top + 1, step)]
        drag_slider(
            f"Drag: {label.lower()}",
            sorted(set(positions)),
            population,
            "load-slider",
            on_change=lambda jobs: state.edit(lambda draft: with_population(draft, jobs)),
            shown="{:,}".format,
            bare=True,
        )


def _arrival_controls(draft: Draft, index: int) -> None:
    model, now = state.current_model(), total([draft.classes[index].load])
    limit = bounds(model, min(index, len(model.classes) - 1)).max_throughput
    if not 0 < limit < math.inf:
        limit = _steady("arrivals", 4 * now or 1.0, lambda top: top / 20 < now < 0.95 * top)
    shares = np.linspace(0.01, 0.99, 99)
    with st.container(gap="xxsmall"):
        grid(lambda draft: arrival_sheet(draft, index), f"arrivals-{index}")
        drag_slider(
            "Drag: arrival rate",
            [float(f"{share * limit:.3g}") for share in shares],
            now,
            "load-slider",
            on_change=lambda load: state.edit(lambda draft: draft.with_class(index, load=load)),
            shown=lambda load: rate(load, draft.time_unit),
            bare=True,
        )


def time_slider(label: str, station: int) -> None:
    """Show a slider for the first class's time at a station, from a tenth to ten times it."""

    def with_time(draft: Draft, time: float) -> Draft:
        if station not in draft.stations:
            return draft
        return draft.with_class(0, times=put(draft.classes[0].times, station, time))

    draft = state.work().draft
    time = total([draft.classes[0].times.get(station, 0.0)])
    middle = _steady(label, time or 1.0, lambda middle: middle / 8 < time < middle * 8)
    power = math.floor(math.log10(middle))
    times = (float(f"{s}e{p}") for p in range(power - 2, power + 1) for s in _STEPS_IN_A_DECADE)
    drag_slider(
        label,
        [value for value in times if middle / 10.01 <= value <= middle * 10.01],
        time,
        f"{label.split()[0].lower()}-slider",
        on_change=lambda time: state.edit(lambda draft: with_time(draft, time)),
        shown=lambda time: duration(time, draft.time_unit),
        colour=colour_at(list(draft.stations).index(station)),
    )


def _steady(name: str, wanted: Extent, suits: Callable[[Extent], bool]) -> Extent:
    """Keep a slider's extent while it suits the value, and always while a hand is on it."""
    kept: Extent | None = remembered(name)
    if kept is None or not (channel().dragging or suits(kept)):
        remember(name, kept := wanted)
    return kept
