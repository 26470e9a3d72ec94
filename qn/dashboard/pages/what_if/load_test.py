"""Start from a load test: readings in, and a model out, with its errors in plain sight."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import streamlit as st

from qn.analysis.budget import Budget
from qn.analysis.fitting.fit import Fit, fit_model
from qn.analysis.fitting.readings import Readings
from qn.charts.planning.measured import measured_figure
from qn.dashboard.pages.what_if.asking import ask, exactness_note
from qn.dashboard.solving import cached
from qn.dashboard.state import set_model, set_parameter
from qn.dashboard.widgets.channel import bind
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.notices import notice, refusals
from qn.dashboard.widgets.table import table
from qn.dashboard.widgets.text import answer, literal, note, titled
from qn.errors import listing
from qn.formats.load_tests.readings import ReadingsFile, Scale, ScaleError, read_readings
from qn.formats.results.columns import Column
from qn.formats.samples import FOLDER
from qn.model import Model
from qn.model.units import duration, percent
from qn.solvers.bounds import bottleneck

_SAMPLE = "readings/synthetic_load_test.csv"
_EXAMPLE = "Users, Throughput (/s), Response time (s), Web (%), Database (%)\n10, 1.9, 0.21, 4, 9"
_POOR_FIT = 0.15
_MOST_SERVERS = 100_000


@dataclass
class _Entered:
    """What the visitor gave, kept while they visit other pages."""

    text: str = ""
    upload: bytes | None = None
    scales: dict[str, Scale] = field(default_factory=dict)
    servers: dict[str, int] = field(default_factory=dict)


def render(_model: Model) -> None:
    entered: _Entered = st.session_state.setdefault("qn-load-test", _Entered())
    controls, results = st.columns([1, 2], gap="large")
    with controls:
        _table_fields(entered)
    if not (data := entered.upload or entered.text.strip()):
        with results:
            _invitation()
        return
    with results, refusals():
        try:
            table_read = cached(_read, data, tuple(entered.scales.items()))
        except ScaleError as question:
            _ask_scale(entered, question)
            return
        with controls:
            servers = _server_fields(entered, table_read.readings)
        if fit := ask(_fit, table_read.readings, servers, key="fit"):
            _results(fit, table_read.notes)


def _invitation() -> None:
    answer(
        "Paste or upload the readings of a load test, and get a model of the system.",
        "Give one row for each load.",
    )
    columns = {
        "Throughput": "Finished requests per second, or per the unit in the heading, as in (/min).",
        "Web, Database, ...": "Each station's utilization, averaged over its servers: 45% or 0.45.",
        "Users": "Optional. Without it, requests are taken to arrive from outside.",
        "Response time": "Optional. It sets the think time, and checks the model.",
        "Search throughput, ...": "For several classes, put the class's name in these headings.",
    }
    for heading, meaning in columns.items():
        st.markdown(f"**{heading}** &ensp; {meaning}")


def _table_fields(entered: _Entered) -> None:
    def start_over(text: str = "", upload: bytes | None = None) -> None:
        entered.text, entered.upload, entered.scales = text, upload, {}

    def take_upload() -> None:
        file = st.session_state["readings-file"]
        start_over("" if file else entered.text, file.getvalue() if file else None)

    def take_sample() -> None:
        start_over((FOLDER / _SAMPLE).read_text(encoding="utf-8"))
        entered.servers = {}

    key = bind("readings", entered.text, start_over)
    st.text_area("Readings", entered.text, 260, key=key, placeholder=_EXAMPLE)
    with st.container(horizontal=True):
        st.button("Read the table", help="Leaving the box, or Ctrl+Enter, does the same.")
        st.button("Use a synthetic sample", on_click=take_sample)
    st.file_uploader(
        "Or upload them", ["csv", "tsv", "txt", "xlsx"], key="readings-file", on_change=take_upload
    )
    if entered.upload is not None:
        note("The readings come from the file that you uploaded. Type above to replace them.")


def _ask_scale(entered: _Entered, question: ScaleError) -> None:
    value = question.example
    answer(f"In the column of {question.station}, what does {value:g} mean?")
    meanings: dict[Scale, float] = {"fraction": value, "percent": value / 100}
    with st.container(horizontal=True):
        for scale, meaning in meanings.items():
            choose = partial(entered.scales.update, {question.station: scale})
            st.button(f"{100 * meaning:g}% busy", key=f"scale-{scale}", on_click=choose)


def _server_fields(entered: _Entered, readings: Readings) -> tuple[int, ...]:
    counts = []
    with st.container(horizontal=True):
        for row, (station, written) in enumerate(
            zip(readings.stations, readings.servers, strict=True)
        ):
            counts.append(min(entered.servers.get(station, written), _MOST_SERVERS))
            key = bind(
                f"tested-servers-{row}", counts[-1], partial(entered.servers.__setitem__, station)
            )
            label = f"Servers of {literal(station)}"
            st.number_input(label, 1, _MOST_SERVERS, counts[-1], key=key, width=132)
    note("Count the servers, or cores, over which each utilization was averaged.")
    return tuple(counts)


def _read(data: bytes | str, scales: tuple[tuple[str, Scale], ...]) -> ReadingsFile:
    return read_readings(data, dict(scales))


def _fit(readings: Readings, servers: tuple[int, ...], budget: Budget) -> Fit:
    return fit_model(replace(readings, servers=servers), budget)


def _results(fit: Fit, notes: tuple[str, ...]) -> None:
    errors = {
        kind: error
        for kind in ("throughput", "response_time", "utilization")
        if (error := getattr(fit, kind).mean_error) is not None
    }
    busiest = bottleneck(fit.model, fit.readings.throughput.sum(axis=0))
    headline = (
        "No station is busy."
        if busiest is None
        else f"{fit.model.station_names[busiest]} is the bottleneck."
    )
    found = ", ".join(f"{percent(e)} for {kind.replace('_', ' ')}" for kind, e in errors.items())
    answer(headline, f"The fitted model's mean error is {found}." if errors else "")
    _warnings(fit, errors)
    with st.container(horizontal=True, vertical_alignment="center"):
        help = "Replace the model with this one, and ask how much load it carries. Undo goes back."
        st.button("Use this model", type="primary", on_click=_use, args=(fit.model,), help=help)
        note(" ".join(["Dots are readings, and lines or rings are predictions.", *notes]))
    if not fit.exact:
        exactness_note(fit.model, False)
    cells = [*st.columns(2), *st.columns(2)]
    for cell, kind in zip(cells, errors, strict=False):
        with cell:
            title = titled(kind)
            chart(measured_figure(fit, kind), f"measured-{kind}", title, height=290)
    with cells[len(errors)]:
        _demands(fit)


def _warnings(fit: Fit, errors: dict[str, float]) -> None:
    if fit.demands.inseparable:
        notice(
            f"These readings can't separate {listing(fit.demands.inseparable)}, whose mix hardly "
            "varies. They were given the same demands, which hold only for this mix. Add "
            "readings at another mix."
        )
    if fit.overloaded_rows:
        notice(
            f"The model is overloaded at {fit.overloaded_rows} of the readings, so it predicts "
            "nothing there. If the test had a fixed number of users, add a Users column."
        )
    if max(errors.values(), default=0) > _POOR_FIT:
        notice(
            "The model fits these readings poorly. Check the numbers of servers and the units, "
            "and look for a delay or a station that was not measured."
        )


def _demands(fit: Fit) -> None:
    readings, seconds = fit.readings, partial(duration, unit="s")
    thinks = not np.isnan(fit.think_times).all()
    columns = [Column("Station", [*readings.stations, *["Think time"] * thinks])]
    for column, name in enumerate(readings.classes):
        heading = "Time for one request" if len(readings.classes) == 1 else f"Time for {name}"
        times = [*fit.demands.seconds[:, column].tolist(), *[fit.think_times[column]] * thinks]
        columns.append(Column(heading, times, seconds, "s"))
    table(columns, "demands")


def _use(model: Model) -> None:
    set_model(model)
    set_parameter("view", "target")
