"""Buffer size: fewer requests, or more programs?"""

from decimal import ROUND_FLOOR

import streamlit as st

from qn.analysis.studies.buffers import BufferCurve, Buffering, buffer_curve, usual_buffering
from qn.analysis.studies.machine import Machine
from qn.charts.lessons.studies import buffer_figure
from qn.charts.scales import rounded
from qn.dashboard.pages.studies.settings import amount_setting, assumptions
from qn.dashboard.solving import computed
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.choice import choice
from qn.dashboard.widgets.text import answer
from qn.dashboard.widgets.typed import typed_parameter
from qn.formats.tables.numbers import parse_probability
from qn.model.units import figure, rate


def render(machine: Machine) -> None:
    controls, results = st.columns([1, 2.4], gap="large")
    with controls:
        buffering = _settings(machine)
        assumptions(
            "Each program has one buffer for this device, and as many programs run as fit.",
            "A job moves the same data whatever the buffer, so twice the size halves its requests. "
            "Each request pays the fixed overhead, and a transfer time in proportion to its size.",
            "The model's figures for the device hold at the present size. The first settings are "
            "made up. Replace them with your own.",
        )
    with results:
        if curve := computed(buffer_curve, machine, buffering):
            answer(*_sentences(machine, curve, buffering))
            title = "Throughput by buffer size. Each drop is one program fewer."
            chart(
                buffer_figure(machine, curve, buffering.present_size), "buffers", title, height=460
            )


def _settings(machine: Machine) -> Buffering:
    usual = usual_buffering(machine)
    device = choice("Buffered device", machine.devices, "station", default=usual.device)
    left, right = st.columns(2)
    with left:
        help = "The memory that the programs and their buffers share."
        memory = amount_setting("Memory (kB)", "memory", usual.memory, help)
        help = "The buffer size at which the model was measured."
        size = amount_setting("Present buffer (kB)", "buffer", usual.present_size, help)
    with right:
        help = "One program, without its buffer."
        program = amount_setting("Program (kB)", "program", usual.program, help)
        share = typed_parameter(
            "Fixed overhead",
            "overhead",
            usual.overhead_share,
            lambda text: min(parse_probability(text or "none", "'Fixed overhead'"), 1.0),
            "{:.0%}".format,
            "The part of a request's time that doesn't depend on its size, such as the seek.",
        )
    return Buffering(device, memory, program, size, share)


def _sentences(machine: Machine, curve: BufferCurve, buffering: Buffering) -> tuple[str, str]:
    unit, best, now = machine.model.time_unit, curve.best, curve.at(buffering.present_size)
    size = rounded(curve.sizes[best], 3, ROUND_FLOOR)  # any more, and one program fewer fits
    programs = (
        "1 program fits" if curve.levels[best] == 1 else f"{curve.levels[best]:.0f} programs fit"
    )
    return (
        f"The best buffer is {figure(size)} kB: {programs}, and throughput is "
        f"{rate(curve.throughput[best], unit)}.",
        f"The present {buffering.present_size:g} kB gives {rate(curve.throughput[now], unit)}, at "
        f"level {curve.levels[now]:.0f}.",
    )
