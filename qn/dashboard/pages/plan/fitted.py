"""What a load test shows: its ceiling, and the fitted model beside the readings."""

from collections.abc import Callable, Iterator

import numpy as np
import streamlit as st

from qn.analysis.fitting.record import LOAD_TEST
from qn.analysis.forecast.outlook import with_plan
from qn.charts.planning.measured import measured_figure
from qn.dashboard.following import following
from qn.dashboard.state import set_model
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.notices import notice
from qn.dashboard.widgets.table import table
from qn.dashboard.widgets.text import answer, note, titled
from qn.formats.load_tests.result import Fit
from qn.formats.results.columns import Column
from qn.solvers.cost import Progress


def render(fit: Fit, then: Callable[[], None]) -> None:
    fitted = fit.fitted
    answer(fitted.summary, fit.summary.removeprefix(fitted.summary).strip())
    for warning in fitted.warnings:
        notice(warning)

    def use() -> None:
        # Today's load is not known, and one from the middle of the test is a fair start.
        middle = fitted.system.model_at((len(fitted.system.readings) - 1) // 2)
        set_model(with_plan(LOAD_TEST.write(middle, fitted.test)))
        then()

    help = "Replace the model on screen with this one, and plan with it. Undo goes back."
    st.button("Use this model", type="primary", on_click=use, help=help)
    kinds = [k for k, found in fitted.comparisons.items() if not np.isnan(found.errors).all()]
    for cell, kind in zip([*st.columns(2), *st.columns(2)], kinds, strict=False):
        with cell:
            figure = measured_figure(fitted, kind, fitted.comparisons[kind])
            chart(figure, f"measured-{kind}", titled(kind), height=270)
    note(" ".join(["Dots are readings, and lines or rings are the model.", *fitted.assumptions]))
    table(following(_readings, fit).result or fit.columns(None), "readings")
    with st.expander("Where a request's time goes"):
        table(fit.demand_columns(), "demands")


def _readings(fit: Fit, progress: Progress) -> Iterator[list[Column]]:
    """The model's percentiles may need a simulation."""
    yield fit.columns(progress)
