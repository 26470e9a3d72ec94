"""Paging: how many programs should share the memory?"""

from dataclasses import replace

import streamlit as st

from qn.analysis.studies.machine import Machine
from qn.analysis.studies.paging import Paging, PagingCurve, paging_curves, usual_paging
from qn.charts.lessons.studies import paging_figure
from qn.dashboard.cache import cached
from qn.dashboard.pages.studies.settings import amount_setting, assumptions, time_setting
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.table import table
from qn.dashboard.widgets.text import answer
from qn.formats.results.columns import Column
from qn.model.units import percent


def render(machine: Machine) -> None:
    controls, results = st.columns([1, 2.4], gap="large")
    with controls:
        paging = _settings(machine)
        assumptions(
            "The programs share the memory equally. One with m pages runs for "
            "longest / (1 + (half / m)²) between faults.",
            "Each fault is one visit to a paging device, which is added to the model's devices.",
            "The first settings are made up. Replace them with your own.",
        )
    variants = {
        "As set": paging,
        "Twice the memory": replace(paging, memory=2 * paging.memory),
        "Paging twice as fast": replace(paging, fault_time=paging.fault_time / 2),
    }
    found = cached(paging_curves, machine, tuple(variants.values()))
    curves = dict(zip(variants, found, strict=True))
    with results:
        answer(*_sentences(*found))
        chart(paging_figure(curves), "paging", "CPU utilization by level", height=420)
        columns = [
            Column("Machine", list(curves)),
            Column("Best level", [int(c.levels[c.best]) for c in found]),
            Column("CPU utilization", [c.cpu_utilization[c.best] for c in found], percent),
            Column("Paging device", [c.paging_utilization[c.best] for c in found], percent),
        ]
        table(columns, "paging-optima")


def _settings(machine: Machine) -> Paging:
    usual = usual_paging(machine)
    left, right = st.columns(2)
    with left:
        help = "The pages that all the programs share."
        memory = amount_setting("Memory (pages)", "pages", usual.memory, help)
        help = "The CPU time between faults of a program that has all the memory it can use."
        longest = time_setting(
            machine, "Longest lifetime", "lifetime", usual.longest_lifetime, help
        )
    with right:
        help = "The paging device's time to fetch one page."
        fault_time = time_setting(machine, "Time of a fault", "fault", usual.fault_time, help)
        help = "With this many pages, a program runs for half the longest lifetime between faults."
        half = amount_setting("Half lifetime (pages)", "half", usual.half_lifetime_pages, help)
    return Paging(memory, fault_time, longest, half)


def _sentences(curve: PagingCurve, roomier: PagingCurve, faster: PagingCurve) -> tuple[str, str]:
    def peak(of: PagingCurve) -> str:
        beyond = " or more" if of.best == len(of.levels) - 1 else ""
        return f"{of.levels[of.best]:.0f}{beyond}"

    busy = percent(curve.cpu_utilization[curve.best])
    return (
        f"The best level is {peak(curve)}, where the CPU is {busy} busy.",
        f"With twice the memory it is {peak(roomier)}, and with a paging device twice as fast it "
        f"is {peak(faster)}.",
    )
