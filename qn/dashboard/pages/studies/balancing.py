"""Load balancing: is it best to keep every device equally busy?"""

from functools import partial

import streamlit as st

from qn.analysis.studies.balancing import Balancing, balancing
from qn.analysis.studies.machine import Machine
from qn.charts.lessons.studies import balancing_figure, split_figure
from qn.charts.scales import LEVEL
from qn.dashboard.cache import cached
from qn.dashboard.pages.studies.settings import assumptions
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.notices import does_not_apply
from qn.dashboard.widgets.slider import drag_slider
from qn.dashboard.widgets.table import table
from qn.dashboard.widgets.text import answer
from qn.errors import ModelError
from qn.formats.results.columns import Column
from qn.model.units import figure, percent, rate, time_label

_LEVELS = range(1, 13)


def render(machine: Machine) -> None:
    levels = tuple(sorted({*_LEVELS, *range(16, machine.level, 8), machine.level}))
    try:
        study = cached(balancing, machine, levels)
    except ModelError as error:
        does_not_apply(str(error), "central_server")
        return
    controls, results = st.columns([1, 2.4], gap="large")
    with controls:
        key = f"study-level-{machine.level}"
        at = levels.index(drag_slider(LEVEL, levels, machine.level, key))
        assumptions(
            "Any device can serve any request, in its own mean time.",
            "The devices share the same total probability as in the model, "
            f"{figure(study.best.probabilities[0].sum())}, so a job makes as many requests.",
        )
    with results:
        answer(*_sentences(machine, study, at))
        left, right = st.columns(2)
        with left:
            chart(balancing_figure(study, at), "balancing", "CPU utilization", height=360)
        with right:
            title = "The best split, and dashed, the equal one"
            chart(split_figure(machine, study, at), "split", title, height=360)
        _table(machine, study, at)


def _sentences(machine: Machine, study: Balancing, at: int) -> tuple[str, str]:
    best, equal = study.best.probabilities[at], study.equal.probabilities[at]
    lead = f"At level {study.levels[at]:.0f},"
    busy = percent(study.best.cpu_utilization[at]), percent(study.equal.cpu_utilization[at])
    if abs(best - equal).max() < 5e-4:
        return f"{lead} equal utilization is best.", f"It keeps the CPU {busy[0]} busy."
    detail = f"The CPU is then {busy[0]} busy, against {busy[1]} with equally busy devices."
    if (best > 0).sum() == 1:
        return f"{lead} it is best to send everything to {machine.devices[best.argmax()]}.", detail
    slowest = int((best / equal).argmin())
    return (
        f"{lead} the best split gives {machine.devices[slowest]} a probability of "
        f"{figure(best[slowest])}, not the {figure(equal[slowest])} that would balance the load.",
        detail,
    )


def _table(machine: Machine, study: Balancing, at: int) -> None:
    unit = machine.model.time_unit
    splits = [study.best, study.equal, study.present]
    columns = [Column("Split", ["Best", "Equal utilization", "The model's"])]
    for column, device in enumerate(machine.devices):
        chances = [split.probabilities[at, column] for split in splits]
        columns.append(Column(f"Probability of {device}", chances, "{:.4f}".format))
    throughputs = [split.throughput[at] for split in splits]
    columns += [
        Column("CPU utilization", [split.cpu_utilization[at] for split in splits], percent),
        Column("Throughput", throughputs, partial(rate, unit=unit), f"per {time_label(unit)}"),
    ]
    table(columns, "splits")
