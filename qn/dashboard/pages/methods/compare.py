"""The methods side by side, and how wrong it would be to assume exponential service."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from qn.analysis.balance import comparison
from qn.analysis.balance.comparison import Entry
from qn.analysis.measures import Measure
from qn.analysis.queues import summary
from qn.charts.methods import deviation_figure
from qn.charts.theme import capitalized
from qn.dashboard.cache import cached
from qn.dashboard.simulating import simulated
from qn.dashboard.solving import computed
from qn.dashboard.state import current_model, remember, remembered
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.notices import does_not_apply, method_name, method_note, refusals
from qn.dashboard.widgets.table import table
from qn.dashboard.widgets.text import answer, note
from qn.formats.results.columns import Column, with_margin
from qn.model import Model
from qn.model.units import duration, time_label
from qn.solvers.bounds import check_stable
from qn.solvers.cost import Tail
from qn.solvers.exponential_twin import exponential_twin
from qn.solvers.figures import FIGURES
from qn.solvers.methods import METHODS, assess, choose, solve_with_progress
from qn.solvers.solution import Solution

_NAMES = {method: each.label for method, each in METHODS.items()}
_TWIN = "If exponential"
_PERCENTS = (50, 90, 95, 99)
_MOST_PLOTTED = 16


def render() -> None:
    model = current_model()
    if not model.served.any():
        does_not_apply("This model has no jobs, so there is nothing to compare.", "bursty_cpu")
        return
    check_stable(model)
    headline = st.container()
    with st.container(horizontal=True):
        entries = _entries(model)
    if any(not entry.assumes_exponential for entry in entries.values()):
        best = comparison.most_trusted(list(entries.values()))
        with headline:
            answer(*comparison.exponential_verdict(best, entries.get(_TWIN)))
            method_note(best.solution)
        _side_by_side(model, entries, next(name for name in entries if entries[name] is best))
    if simulation := entries.get(_NAMES["simulation"]):
        _percentiles(simulation.solution)
    _about_each(model, entries)


def _entries(model: Model) -> dict[str, Entry]:
    """Solve by every method that applies. A slow one shows its button until it is asked for."""
    entries = {}
    for method in METHODS:
        label = "Simulate" if method == "simulation" else f"Solve by {method_name(method)}"
        if solution := _solved(model, method, label):
            entries[_NAMES[method]] = Entry(solution)
    if comparison.shape_matters(model):
        twin = cached(exponential_twin, model)
        if solution := _solved(twin, "auto", "Solve with exponential service"):
            entries[_TWIN] = Entry(solution, assumes_exponential=True)
    return entries


def _solved(model: Model, method: str, label: str) -> Solution | None:
    verdict = cached(assess, model, method)
    if not verdict.applies:
        return None
    if method == "simulation" or (method == "auto" and cached(choose, model) == "simulation"):
        return _simulation(model, label)
    work = (solve_with_progress, model, method)
    return computed(*work, seconds=verdict.seconds, label=label, key=method, progress=True)


def _simulation(model: Model, label: str) -> Solution | None:
    """Simulate at once if no exact method answers, and otherwise when asked to."""
    if cached(choose, model) != "simulation" and remembered("checked") != model:
        st.button(label, on_click=remember, args=("checked", model), type="primary")
        return None
    with refusals():
        if (solution := simulated(model).result) is None:
            note("Simulating…")
        return solution
    return None


def _side_by_side(model: Model, entries: dict[str, Entry], reference: str) -> None:
    wanted = comparison.measures(model)
    figures, differences = st.columns([3, 2] if len(entries) > 3 else 2)
    with figures:
        names = Column("Figure", [capitalized(m.label) for m in wanted])
        shown = [_column(model, *named, wanted) for named in entries.items()]
        in_file = [c for named in entries.items() for c in _file_columns(model, *named, wanted)]
        table([names, *shown], "methods", [names, *in_file])
    if len(entries) > 1:
        with differences:
            plotted = wanted[:_MOST_PLOTTED]
            chart(
                deviation_figure(entries, reference, plotted),
                "differences",
                "How far the others are",
                help="A bar is a simulation's 95% confidence interval.",
                height=max(300, 110 + 30 * len(plotted)),
            )


def _column(model: Model, name: str, entry: Entry, wanted: Sequence[Measure]) -> Column:
    solution, unit = entry.solution, model.time_unit
    values = comparison.read(model, solution.figures, wanted)
    margins = comparison.read(model, solution.margins, wanted) if solution.margins else values * 0
    cells = [
        with_margin(partial(FIGURES[measure.kind].text, time_unit=unit), value, margin)
        for measure, value, margin in zip(wanted, values, margins, strict=True)
    ]
    return Column(_heading(name, entry), range(len(cells)), cells.__getitem__)


def _file_columns(model: Model, name: str, entry: Entry, wanted: Sequence[Measure]) -> list[Column]:
    """Return the figures as numbers, and after a simulation's, their margins."""
    solution, unit = entry.solution, f"times in {time_label(model.time_unit)}"
    parts = {_heading(name, entry): solution.figures, f"{name}, 95% margin": solution.margins}
    return [
        Column(heading, comparison.read(model, figures, wanted), unit=unit)
        for heading, figures in parts.items()
        if figures is not None
    ]


def _heading(name: str, entry: Entry) -> str:
    return f"{name} ({entry.kind})" if entry.kind in ("exact", "approximate") else name


def _percentiles(solution: Solution) -> None:
    model, shown = solution.model, partial(duration, unit=solution.model.time_unit)
    names = [job_class.name for job_class in model.classes if job_class.load]
    times = [cached(summary, solution, Tail(_PERCENTS, name)) for name in names]
    note("A whole job's response time, from the simulation: this share of jobs finishes within…")
    columns, in_file = [Column("Class", names)], [Column("Class", names)]
    for share in _PERCENTS:
        values = [time.percentiles[share] for time in times]
        margins = [time.margins[share] for time in times]
        cells = [with_margin(shown, *pair) for pair in zip(values, margins, strict=True)]
        columns.append(Column(f"{share}%", cells))
        in_file.append(Column(f"{share}%", values, unit=time_label(model.time_unit)))
    table(columns, "percentiles", in_file)


def _about_each(model: Model, entries: dict[str, Entry]) -> None:
    """Say why a method doesn't apply, or what its result rests on."""
    status, reasons = [], []
    for method in METHODS:
        verdict, entry = cached(assess, model, method), entries.get(_NAMES[method])
        if verdict.refusal:
            status.append("Doesn't apply")
            reasons.append(verdict.refusal)
        else:
            status.append(entry.kind.capitalize() if entry else "No result yet")
            reasons.append(" ".join(entry.solution.notes) if entry else "")
    with st.expander("Which methods apply, and why the others don't", expanded=not entries):
        names = Column("Method", [_NAMES[method] for method in METHODS])
        table([names, Column("Result", status), Column("Why", reasons)], "reasons")
