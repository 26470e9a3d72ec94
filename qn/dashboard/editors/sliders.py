"""The controls for what people drag most: a class's load, and a service time."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import streamlit as st

from qn.analysis.overview import population_reach
from qn.charts.scales import LEVEL
from qn.charts.theme import colour_at
from qn.dashboard import state
from qn.dashboard.editors.grid import grid
from qn.dashboard.editors.sheets.stations import arrival_sheet
from qn.dashboard.state import remember, remembered
from qn.dashboard.widgets.channel import channel
from qn.dashboard.widgets.slider import drag_slider
from qn.editing import Draft
from qn.editing.draft import total
from qn.editing.outline import same_runs
from qn.model import Model
from qn.model.edits import with_load, with_service_time
from qn.model.fields import MAX_POPULATION
from qn.model.units import duration, figure, rate
from qn.solvers.bounds import bounds, peak_speeds
from qn.solvers.full_stations import losing

Extent = TypeVar("Extent")

_POSITIONS = 50
_MOST_TIMES, _BUSIEST_TIMES = 12, 6
_STEPS_IN_A_DECADE = (
    *(10, 11, 12, 14, 16, 18, 20, 22, 25, 28),
    *(32, 36, 40, 45, 50, 56, 63, 70, 80, 90),
)


@dataclass(frozen=True)
class Knob:
    """What a slider sets: a class's time at the station in this row or, with none, its load."""

    job_class: int
    row: int | None = None

    @property
    def key(self) -> str:
        return "load-slider" if self.row is None else f"time-slider-{self.row}"

    def turned(self, model: Model, value: float) -> Model:
        """Return the model that the slider makes at this value."""
        name = model.class_names[self.job_class]
        if self.row is None:
            return with_load(model, value, name)
        return with_service_time(model, model.station_names[self.row], value, name)

    def at_rest(self, model: Model) -> Model:
        """Return the same model wherever the slider stands."""
        return self.turned(model, 1)


def knobs(index: int) -> list[Knob]:
    """Return what a class's sliders set."""
    return [Knob(index), *(Knob(index, row) for row in _timed_rows(index))]


def _timed_rows(index: int) -> list[int]:
    """Return the stations whose times have a slider: all of them, or of many the busiest."""
    model = state.current_model()
    if index >= len(model.classes):
        return []
    work = model.demands[:, index] / peak_speeds(model)
    timed = np.flatnonzero(model.service_times[:, index]).tolist()
    if model.classes[index].path is not None:  # a slider would set one shard apart from the rest
        alike = same_runs(timed, dict(enumerate(model.station_names)), lambda _: 0)
        timed = sorted(set(timed).difference(*alike.values()))
    busiest = sorted(sorted(timed, key=lambda row: -work[row])[:_BUSIEST_TIMES])
    wanted = timed if len(timed) <= _MOST_TIMES else busiest
    return _steady(f"timed-{index}", wanted, lambda kept: kept == wanted)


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
    population = int(total([draft.classes[index].load]))
    label, help = LEVEL, "The jobs in the network. A finished one is replaced."
    if draft.thinking(index):
        label, help = "Users", "Each user sends a job, waits for it, thinks, and sends the next."
    top = reach(index)
    step = max(top // _POSITIONS, 1)
    drag_slider(
        label,
        sorted({1, *range(step, top + 1, step)}),
        population,
        Knob(index).key,
        on_change=lambda jobs: state.edit(lambda draft: draft.with_class(index, load=jobs)),
        shown="{:,}".format,
        help=help,
        most_typed=MAX_POPULATION,
    )


def _arrival_controls(draft: Draft, index: int) -> None:
    model, now = state.current_model(), total([draft.classes[index].load])
    limit = bounds(model, min(index, len(model.classes) - 1)).max_throughput
    if not 0 < limit < math.inf:
        limit = _steady("arrivals", 4 * now or 1.0, lambda top: top / 20 < now < 0.95 * top)
    elif losing(model).any():  # overload is then a result, and the one worth seeing
        limit *= 2
    shares = [*np.arange(1, _POSITIONS) / _POSITIONS, 0.99]
    with st.container(gap="xxsmall"):
        grid(lambda draft: arrival_sheet(draft, index), f"arrivals-{index}")
        drag_slider(
            "Drag: arrival rate",
            [float(f"{share * limit:.3g}") for share in shares],
            now,
            Knob(index).key,
            on_change=lambda load: state.edit(lambda draft: draft.with_class(index, load=load)),
            shown=lambda load: rate(load, draft.time_unit),
            look="bare",
        )


def time_sliders(index: int) -> None:
    """Show a slider for each of a class's times, from a tenth of it to ten times it."""
    draft, rows = state.work().draft, _timed_rows(index)
    with st.container(gap=None, key="time-sliders"):
        for row, station in enumerate(draft.stations):
            if row in rows:
                _time_slider(draft, Knob(index, row), station)


def _time_slider(draft: Draft, knob: Knob, station: int) -> None:
    def with_time(draft: Draft, time: float) -> Draft:
        if station not in draft.stations:
            return draft
        return draft.with_cell(index, "times", station, time)

    index = knob.job_class
    label = "Think time" if station in draft.thinking(index) else f"{draft.names[station]} time"
    time = total([draft.classes[index].times.get(station, 0.0)])
    middle = _steady(knob.key, time or 1.0, lambda middle: middle / 8 < time < middle * 8)
    power = math.floor(math.log10(middle))
    times = (float(f"{s}e{p}") for p in range(power - 2, power + 1) for s in _STEPS_IN_A_DECADE)
    drag_slider(
        label,
        [value for value in times if middle / 10.01 <= value <= middle * 10.01],
        time,
        knob.key,
        on_change=lambda time: state.edit(lambda draft: with_time(draft, time)),
        shown=lambda time: duration(time, draft.time_unit) if draft.time_unit else figure(time),
        colour=colour_at(knob.row or 0),
        look="inline",
    )


def _steady(name: str, wanted: Extent, suits: Callable[[Extent], bool]) -> Extent:
    """Keep a slider's extent while it suits the value, and always while a hand is on it."""
    kept: Extent | None = remembered(name)
    if kept is None or not (channel().dragging or suits(kept)):
        remember(name, kept := wanted)
    return kept
