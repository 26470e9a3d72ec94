"""Norton: keep some stations, replace the rest by one queue, and see that nothing changes."""

import json

import numpy as np
import streamlit as st

from qn.analysis import queues
from qn.analysis.measures import basis_of
from qn.analysis.norton.collapse import collapse
from qn.analysis.norton.equivalent import Equivalent, norton, norton_seconds
from qn.analysis.norton.outline import outline
from qn.charts.diagram import network_diagram
from qn.charts.distributions import lattice_figure, overlay_figure, time_figure
from qn.charts.norton import equivalent_diagram, shorted_diagram
from qn.charts.overview import composite_figure
from qn.charts.text import marked
from qn.charts.theme import ACCENT, Figure, station_colour
from qn.dashboard.cache import cached
from qn.dashboard.solving import computed, solution_of
from qn.dashboard.state import current_model, parameter, set_model, set_parameter
from qn.dashboard.widgets.channel import bind
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.choice import choice, chosen
from qn.dashboard.widgets.notices import does_not_apply, method_note, notice
from qn.dashboard.widgets.table import table
from qn.dashboard.widgets.text import answer, note
from qn.errors import ModelError, listing
from qn.formats.results.columns import Column
from qn.model import Model
from qn.model.edits import unused_name
from qn.model.units import figure, rate, rate_scale
from qn.numerics.arrays import FloatArray
from qn.solvers.cost import Tail
from qn.solvers.local_balance import breaches
from qn.solvers.solution import Solution

_DIAGRAM_HEIGHT, _HEIGHT = 215, 300
_SAME = 1e-9
_COMPARED = {"jobs": "Jobs present", "arrival": "Jobs found on arrival", "time": "Queue time"}


def render() -> None:
    model = current_model()
    if len(model.stations) < 2 or not model.served.any():
        reason = "Norton's theorem needs jobs, a station that stays and another to replace."
        does_not_apply(reason, "central_server")
        return
    picker, looked_at, compared, action = st.columns([3, 2, 2, 2], vertical_alignment="bottom")
    with picker:
        stays = _stations_that_stay(model)
    if not stays:
        notice("Choose at least one station to stay.")
        return
    with looked_at:
        station = choice("Compare at", stays, "station")
    with compared:
        kind = choice("Distribution", list(_COMPARED), "distribution", shown=_COMPARED.__getitem__)
    with action:
        _collapse_button(model, stays)
    equivalent = computed(norton, model, stays, seconds=norton_seconds(model), refuse=notice)
    if equivalent is None:
        does_not_apply(
            "To see the theorem at work, try a small model with product form.", "central_server"
        )
        return
    headline = st.container()
    _diagrams(model, stays)
    left, right = st.columns(2)
    with left:
        _rates(equivalent)
    with right:
        reduced = computed(Equivalent.solve, equivalent, seconds=2 * norton_seconds(model))
        gap = None if reduced is None else _comparison(model, reduced, station, kind)
    with headline:
        _answer(model, stays, gap)
        if reduced is not None:
            method_note(reduced)


def _stations_that_stay(model: Model) -> tuple[str, ...]:
    names = model.station_names
    queued = [station.name for station in model.stations if not station.is_delay]
    unbalanced = [breach.station for breach in breaches(model)][: len(names) - 1]
    stays = unbalanced or queued[:1] or [names[0]]
    try:
        asked = json.loads(parameter("stay"))
    except (ValueError, RecursionError):
        asked = None
    if isinstance(asked, list) and all(name in names for name in asked):
        stays = list(dict.fromkeys(asked))
    key = bind("stay", stays, lambda picked: set_parameter("stay", json.dumps(picked)), names)
    st.multiselect(
        "Stations that stay",
        names,
        stays,
        key=key,
        help="All the others become one composite queue. Rates are counted at the first chosen.",
    )
    return tuple(stays)


def _collapse_button(model: Model, stays: tuple[str, ...]) -> None:
    """Offer to go on with the smaller model. Think time stays outside the group."""
    if len(model.classes) > 1 or not model.is_closed:
        return
    thinks = model.thinking[:, 0]
    rest = [s for s, t in zip(model.station_names, thinks, strict=True) if not (t or s in stays)]
    if st.button(
        "Collapse the rest",
        disabled=len(rest) < 2,
        width="stretch",
        help="Replace two or more other stations by one with a speed table, in your own model. "
        "Think time stays apart. Undo brings them back.",
    ):
        set_model(collapse(model, rest, unused_name("Composite", model.station_names)))
        st.rerun()


def _answer(model: Model, stays: tuple[str, ...], gap: float | None) -> None:
    rest = listing(name for name in model.station_names if name not in stays)
    kind = "Poisson source" if model.is_open_class.all() else "queue"
    if gap is None:
        answer(f"One composite {kind} stands for {rest}.")
        return
    verb = "can stand" if gap < _SAME else "only approximately stands"
    detail = f"The largest difference in probability is {figure(gap)}"
    answer(
        f"One composite {kind} {verb} for {rest}.",
        detail + (", which is rounding." if 0 < gap < _SAME else "."),
    )


def _diagrams(model: Model, stays: tuple[str, ...]) -> None:
    diagrams = {
        "original": ("1. The original network", network_diagram(model)),
        "shorted": ("2. Short what stays, and measure", shorted_diagram(model, stays)),
        "equivalent": (
            "3. The equivalent network",
            equivalent_diagram(cached(outline, model, stays), model),
        ),
    }
    for column, (key, (title, drawn)) in zip(st.columns(3), diagrams.items(), strict=True):
        with column:
            chart(drawn, key, title, height=_DIAGRAM_HEIGHT)


def _rates(equivalent: Equivalent) -> None:
    model, rates = equivalent.original, equivalent.rates
    classes = [model.classes[column] for column in model.origins]
    closed = [c.name for c in classes if not c.is_open]
    if len(classes) == 1 and closed:
        _rate_curve(model, rates, "The composite's rate, T(n)")
    elif closed:
        _rates_by_class(equivalent, closed)
    if sources := [c.name for c in classes if c.is_open]:
        unit = model.time_unit
        values = [rates[name] for name in sources]
        shown = Column("Composite source", values, lambda x: rate(x, unit), f"per {unit or 'unit'}")
        table([Column("Open class", sources), shown], "sources")
        note("A source sends the visits that pass through the short, repeats included.")


def _rate_curve(model: Model, rates: FloatArray, title: str) -> None:
    if len(rates) and np.isfinite(rates).all():
        chart(composite_figure(model, rates), "rates", title, height=_HEIGHT)
    else:
        notice("This class has no jobs inside the composite, so it has no rate there.")


def _rates_by_class(equivalent: Equivalent, closed: list[str]) -> None:
    model, name = equivalent.original, chosen("class", closed)
    rates, axis = equivalent.rates[name], closed.index(name)
    if len(closed) == 1:
        _rate_curve(model, rates[1:], f"The composite's rate for {name}")
        return
    across = 1 if axis == 0 else 0
    plane = rates[tuple(slice(None) if v in (axis, across) else -1 for v in range(len(closed)))]
    factor, unit = rate_scale(model.time_unit)
    first, second = (f"{closed[v]} in the composite" for v in sorted((axis, across)))
    drawn = lattice_figure(plane * factor, (first, second, f"Visits per {unit}"), ACCENT)
    chart(drawn, "rates", f"The composite's rate for {name}", height=_HEIGHT)
    choice("Rates of class", closed, "class")
    if len(closed) > 2:
        note("The other closed classes have all their jobs in the composite.")


def _comparison(model: Model, reduced: Solution, station: str, kind: str) -> float | None:
    """Overlay the two networks' distributions. Return their largest gap, if the first is exact."""
    if (full := solution_of(model)) is None:
        return None
    try:
        drawn, gap = _overlaid(full, reduced, station, kind)
    except ModelError as error:
        notice(str(error))
        return None
    title = marked(f"{_COMPARED[kind]} at {station}", basis_of(full))
    chart(drawn, "overlay", title, height=_HEIGHT)
    return gap if full.exact else None


def _overlaid(full: Solution, reduced: Solution, station: str, kind: str) -> tuple[Figure, float]:
    colour = station_colour(full.model, station)
    if kind == "time":
        time = cached(queues.summary, full, Tail(queues.PERCENTS, station=station))
        theirs = reduced.time_cdf(station, time.times)
        drawn = time_figure(time, full.model.time_unit, colour, equivalent=theirs)
        return drawn, queues.largest_difference(time.cdf, theirs)
    method = Solution.marginal if kind == "jobs" else Solution.arrival_distribution
    ours, theirs = (cached(method, solution, station) for solution in (full, reduced))
    drawn = overlay_figure({"Full network": ours, "Equivalent": theirs}, colour)
    return drawn, queues.largest_difference(ours, theirs)
