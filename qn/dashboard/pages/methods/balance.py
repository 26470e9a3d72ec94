"""Whether local balance holds: the rule for each station, and the proof in the solved chain."""

import streamlit as st

from qn.analysis.balance.check import (
    ChainReport,
    chain_report,
    check_local_balance,
    station_verdicts,
)
from qn.charts.methods import residual_figure
from qn.dashboard.cache import cached
from qn.dashboard.solving import computed
from qn.dashboard.state import current_model
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.notices import does_not_apply
from qn.dashboard.widgets.table import table
from qn.dashboard.widgets.text import answer, note
from qn.errors import listing
from qn.formats.results.columns import Column
from qn.model import Model
from qn.solvers.chain.flows import small_chain_refusal
from qn.solvers.methods import assess

_STATES_LISTED = 8
_MOST_PLOTTED = 24


def render() -> None:
    model = current_model()
    _verdict(model)
    if not model.served.any():
        return
    if refusal := small_chain_refusal(model):
        does_not_apply(f"There are no residuals to show. {refusal}", "bursty_cpu")
        return
    seconds = cached(assess, model, "global-balance").seconds
    report = computed(chain_report, model, _STATES_LISTED, seconds=seconds, label="Solve the chain")
    if report is not None:
        residuals, states = st.columns(2)
        with residuals:
            _residuals(model, report)
        with states:
            _states(report)


def _verdict(model: Model) -> None:
    check = check_local_balance(model)
    if check.holds:
        answer(
            "Local balance holds at every station.",
            "So the product form is exact, and the means depend only on the mean service times.",
        )
    else:
        answer(
            f"Local balance fails at {listing(check.breaches)}.",
            "So there is no product form, and mean service times alone don't settle the answer.",
        )
    keeps = ["Breaks it" if name in check.breaches else "Keeps it" for name in model.station_names]
    columns = [Column("Station", model.station_names), Column("Local balance", keeps)]
    table([*columns, Column("Why", station_verdicts(model))], "verdicts")


def _residuals(model: Model, report: ChainReport) -> None:
    plotted = report.residuals[:_MOST_PLOTTED]
    chart(
        residual_figure(model, plotted),
        "residuals",
        "Residuals in the solved chain",
        help="In local balance, each state's flow into a stage equals its flow out of that stage.",
        height=max(260, 100 + 26 * len(plotted)),
    )
    if any(residual.residual for residual in report.residuals):
        note("Residuals show at the innocent stations too, so they don't name the culprit.")
    else:
        note("In every state, the flow into each stage equals the flow out of it.")
    with st.expander("Every residual, as a table"):
        columns = [
            Column("Station", [row.station for row in report.residuals]),
            Column("Class", [row.job_class for row in report.residuals]),
            Column("Stage", [row.stage for row in report.residuals]),
            Column("Residual", [row.residual for row in report.residuals]),
        ]
        table(columns, "residual-table")


def _states(report: ChainReport) -> None:
    states = report.likeliest
    columns = [
        Column(f"Likeliest of the {report.states:,} states", [s.description for s in states]),
        Column("Probability", [state.probability for state in states]),
    ]
    if states[0].product_form is not None:
        columns.append(Column("By the product form", [state.product_form for state in states]))
    table(columns, "states")
