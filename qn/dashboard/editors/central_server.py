"""The central-server editor: a CPU, its devices, and terminals if wanted."""

import streamlit as st

from qn.charts.scales import LEVEL
from qn.dashboard.editors.controls import optional_number, rates_switch, switch
from qn.dashboard.editors.grid import grid
from qn.dashboard.editors.offers import show_offer
from qn.dashboard.editors.sheets.central_server import (
    cpu_sheet,
    device_sheet,
    roles,
    terminal_sheet,
)
from qn.dashboard.editors.sliders import load_controls, time_sliders
from qn.dashboard.state import remembered
from qn.editing import Draft
from qn.editing.central_server import CentralServer, with_memory_limit, with_terminals


def render(draft: Draft, parts: CentralServer[int]) -> None:
    as_rates = remembered("rates", False)
    load_controls(0)
    grid(lambda draft: cpu_sheet(draft, as_rates), "cpu")
    grid(lambda draft: device_sheet(draft, as_rates), "devices")
    with st.container(horizontal=True, gap="medium"):
        on, help = parts.terminals is not None, "Finished jobs return to users, who think a while."
        switch("Terminals", "terminals-on", on, lambda d, on: with_terminals(d, roles(d), on), help)
        rates_switch()
    show_offer("terminals-on")
    if parts.terminals is not None:
        grid(terminal_sheet, "terminals")
        _memory_limit(draft.regions[0].max_jobs if draft.regions else None)
    time_sliders(0)


def _memory_limit(jobs: int | None) -> None:
    help = "The most jobs that fit in memory. The others wait to get in."
    optional_number(LEVEL, "memory", jobs, lambda d, n: with_memory_limit(d, roles(d), n), 1, help)
