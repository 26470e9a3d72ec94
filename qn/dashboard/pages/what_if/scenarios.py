"""Keeping, applying and comparing scenarios."""

import math
from collections.abc import Sequence
from functools import partial

import streamlit as st

from qn.analysis.budget import Budget
from qn.analysis.planning.whatif.outcomes import Outcome, OutcomeKind, View, change_in, outcome
from qn.analysis.planning.whatif.scenarios import Change, Scenario
from qn.analysis.planning.workspace import SCENARIOS, SPEEDS, scenarios, with_scenario
from qn.charts.planning.outcomes import Overlay
from qn.charts.theme import capitalized
from qn.dashboard.pages.what_if.asking import ask, bare
from qn.dashboard.pages.what_if.readout import kinds_shown, known_by, signed_percent
from qn.dashboard.state import current_model, set_model
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.choice import choice
from qn.dashboard.widgets.notices import problem, refusals
from qn.dashboard.widgets.table import table
from qn.dashboard.widgets.text import answer
from qn.errors import ModelError, listing
from qn.formats.results.columns import Column, with_margin
from qn.model import Model
from qn.solvers.figures import FIGURES

_LONGEST_NAME = 80
_APPLY_HELP = "Write these changes into the model, as the new baseline. Undo takes them back."


def overlays(model: Model, view: View, baseline: Outcome) -> list[Overlay]:
    kinds = kinds_shown(view, baseline)
    return [
        Overlay(model, view.job_class, kind, baseline, view.measure(kind).percentile)
        for kind in kinds
    ]


def trial_buttons(changes: tuple[Change, ...]) -> None:
    """Offer to apply, drop or keep the speeds that are being tried."""
    with st.container(horizontal=True), refusals():
        if st.button("Apply to the model", disabled=not changes, help=_APPLY_HELP):
            _show(Scenario("What if", changes).apply(SPEEDS.write(current_model(), None)))
        if st.button("Reset", disabled=not changes, help="Put every slider back to 1×."):
            _show(SPEEDS.write(current_model(), None))
    with st.form("new-scenario", clear_on_submit=True, border=False):
        with st.container(horizontal=True, vertical_alignment="bottom", key="keep-scenario"):
            name = st.text_input("Scenario name", autocomplete="off").strip()
            help = "Keep these speeds under this name, to compare them with others below."
            keep = st.form_submit_button("Keep scenario", disabled=not changes, help=help)
        if keep and changes:
            with refusals():
                scenario = Scenario(name[:_LONGEST_NAME] or Scenario("", changes).summary, changes)
                _show(with_scenario(current_model(), scenario))


def comparison(saved: Model, view: View, baseline: Outcome) -> None:
    """Compare the kept scenarios with the baseline, in one plot and one table."""
    if not (kept := scenarios(saved)):
        return
    model = bare(saved)
    st.divider()
    controls, results = st.columns([1, 2.4], gap="large")
    with controls:
        _manage(kept)
        plots = {str(overlay.kind): overlay for overlay in overlays(model, view, baseline)}
        kind = choice(
            "Compare by",
            list(plots),
            "measure",
            default="response_time",
            shown=lambda k: plots[k].title,
        )
    with results:
        usable, overlay = (
            tuple(scenario for scenario in kept if _fits(scenario, model)),
            plots[kind],
        )
        if outcomes := ask(_solve_each, model, usable, view, key="scenarios"):
            answer(_verdict(model, view, overlay.kind, outcomes))
            title = f"{overlay.title} by scenario{known_by(baseline, *outcomes.values())}"
            chart(overlay.figure(outcomes), "scenario-curves", title)
            _table(model, view, [Scenario("Baseline"), *usable], [baseline, *outcomes.values()])


def _manage(kept: Sequence[Scenario]) -> None:
    by_name = {scenario.name: scenario for scenario in kept}
    scenario = by_name[choice("Scenario", list(by_name), "scenario")]
    without = SCENARIOS.put(current_model(), scenario.name, None)
    with st.container(horizontal=True), refusals():
        if st.button("Apply scenario", help=_APPLY_HELP):
            _show(scenario.apply(SPEEDS.write(without, None)))
        if st.button("Delete scenario"):
            _show(without)


def _show(model: Model) -> None:
    set_model(model)
    st.rerun()


def _fits(scenario: Scenario, model: Model) -> bool:
    try:
        scenario.apply(model)
    except ModelError as error:
        problem(str(error))
        return False
    return True


def _solve_each(
    model: Model, kept: tuple[Scenario, ...], view: View, budget: Budget
) -> dict[str, Outcome]:
    return {scenario.name: outcome(scenario.apply(model), view, budget) for scenario in kept}


def _verdict(model: Model, view: View, kind: OutcomeKind, outcomes: dict[str, Outcome]) -> str:
    measure = view.measure(kind)
    known = {
        n: o.figures[kind] for n, o in outcomes.items() if not math.isnan(o.figures[kind].value)
    }
    if not known:
        return f"No scenario has a {measure.name}: each is unstable, or the class has no jobs."
    best, *others = sorted(known, key=lambda name: -measure.direction * known[name].value)
    shown = with_margin(
        partial(measure.text, unit=model.time_unit), known[best].value, known[best].margin
    )
    if len(outcomes) == 1:
        return f"“{best}” has a {measure.name} of {shown}."
    sentence = f"“{best}” has the best {measure.name}: {shown}."
    gaps = {name: change_in(known[name], known[best]) for name in others}
    close = [name for name, gap in gaps.items() if abs(gap.value) < gap.margin]
    return sentence + f" The simulation can't tell it from {listing(close)}." * bool(close)


def _table(model: Model, view: View, rows: Sequence[Scenario], outcomes: Sequence[Outcome]) -> None:
    unit = model.time_unit
    columns = [
        Column("Scenario", [scenario.name for scenario in rows]),
        Column("Changes", [scenario.summary for scenario in rows]),
    ]
    kinds: list[OutcomeKind] = ["throughput", *kinds_shown(view, *outcomes)]
    for kind in dict.fromkeys(kinds):
        measure, figures = view.measure(kind), [outcome.figures[kind] for outcome in outcomes]
        shown, name = partial(measure.text, unit=unit), measure.name
        columns.append(
            Column(capitalized(name), [f.value for f in figures], shown, FIGURES[kind].unit(unit))
        )
        if any(margins := [figure.margin for figure in figures]):
            columns.append(Column("±", margins, shown, f"of {name}"))
        changes = [change_in(figure, figures[0]).value for figure in figures]
        columns.append(Column("Change", changes, signed_percent, f"of {name}"))
    columns.append(Column("Bottleneck", [o.bottleneck or "None" for o in outcomes]))
    columns.append(
        Column("Result", ["Unstable" if o.unstable else o.basis.title() for o in outcomes])
    )
    table(columns, "scenarios")
