"""Results as formulas: mark symbols, then read, copy and graph what comes out."""

from typing import TYPE_CHECKING

import streamlit as st

from qn.analysis.algebra.symbols import describe, possible_marks, saved_marks, with_marks
from qn.analysis.renaming import Mark
from qn.charts.algebra import formula_figure
from qn.dashboard.cache import cached
from qn.dashboard.state import current_model, set_model
from qn.dashboard.widgets.channel import bind
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.choice import choice
from qn.dashboard.widgets.notices import does_not_apply, notice, refusals
from qn.dashboard.widgets.text import literal, note
from qn.errors import ModelError
from qn.model import Model
from qn.model.units import time_label

if TYPE_CHECKING:
    from qn.analysis.algebra.derivation import Derivation
    from qn.analysis.algebra.formula import Formula

_LONGEST_TYPESET = 4_000


def render() -> None:
    from qn.analysis.algebra.derivation import check_algebra, derive  # SymPy is slow to import

    model = current_model()
    try:
        check_algebra(model)
    except ModelError as error:
        does_not_apply(str(error), "central_server", key="algebra-sample")
        return
    marking, choosing = st.columns([3, 2])
    with marking:
        marks = _marks(model)
    with refusals():
        derivation = cached(derive, model, marks)
        by_title = {formula.title: formula for formula in derivation.formulas}
        with choosing:
            first_throughput = next(t for t in by_title if t.startswith("Throughput"))
            formula = by_title[choice("Result", list(by_title), "result", default=first_throughput)]
        _typeset(model, formula)
        copying, graphing = st.columns(2)
        with copying:
            _copies(formula)
        with graphing:
            _graph(model, derivation, formula)


def _marks(model: Model) -> tuple[Mark, ...]:
    options, marks = possible_marks(model), saved_marks(model)
    key = bind(
        "symbols",
        list(marks),
        lambda chosen: set_model(with_marks(current_model(), chosen)),
        tuple(options),
    )
    st.multiselect(
        "Symbols",
        options,
        list(marks),
        describe,
        key=key,
        placeholder="Choose service times and routing probabilities",
        help="These become letters in the formulas, and every other number an exact fraction. "
        "When a probability varies, the rest of its row keeps its proportions.",
    )
    return marks


def _typeset(model: Model, formula: "Formula") -> None:
    if len(formula.python) > _LONGEST_TYPESET:
        notice("This formula is too long to typeset. Copy it below, or mark fewer symbols.")
    else:
        letter = {"G": "G(N)", "throughput": "X", "response_time": "R", "utilization": "U"}
        outline, *sums = formula.latex_lines
        # Inline mathematics wraps at its plus signs, and displayed mathematics doesn't.
        for line in (f"{letter.get(formula.path[-1], 'Q')} = {outline}", *sums):
            st.markdown(rf"$\displaystyle {line}$")
    if formula.symbols:
        meanings = (f"${s.latex}$: {literal(s.meaning)}" for s in formula.symbols)
        st.markdown(" &nbsp;·&nbsp; ".join(meanings))
    times, rates = time_label(model.time_unit), model.time_unit or "time unit"
    note(f"Exact, from the product form. Times are in {times}, and rates are per {rates}.")


def _copies(formula: "Formula") -> None:
    for name, text in (("Python", formula.python), ("LaTeX", formula.latex)):
        note(name)
        st.code(text, None, wrap_lines=True, height=140 if len(text) > 300 else "content")


def _graph(model: Model, derivation: "Derivation", formula: "Formula") -> None:
    if not derivation.symbols:
        notice("Choose a symbol above to get a formula in it, and its graph.")
        return
    meanings = {symbol.name: symbol.meaning for symbol in derivation.symbols}
    names = list(meanings)
    name = choice("Graph against", names, "vary", shown=meanings.__getitem__) if names[1:] else ""
    varied = names.index(name) if name else 0
    graph = cached(derivation.graph, formula, varied)
    figure = formula_figure(model, formula, derivation.symbols[varied], graph)
    chart(figure, "formula-graph", formula.title)
