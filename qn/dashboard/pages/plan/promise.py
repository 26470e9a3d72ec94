"""The promise: limits that must all hold, perhaps with one server of a pool down."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import streamlit as st

from qn.analysis.forecast.outlook import first_target, growing_classes, promise_of, with_plan
from qn.analysis.planning.targets.target import Promise, Target, TargetKind
from qn.analysis.planning.whatif.scenarios import can_add_servers
from qn.charts.text import isolated
from qn.dashboard.pages.what_if.quantities import quantity_text, read_quantity
from qn.dashboard.state import current_model, set_model
from qn.dashboard.widgets.channel import bind
from qn.dashboard.widgets.typed import typed_field
from qn.formats.tables.numbers import parse_number
from qn.model import Model
from qn.solvers.full_stations import losing

_MOST_TARGETS = 6
_PERCENTILE = "Percentile of response time"
_KINDS: dict[str, TargetKind] = {
    "Mean response time": "response_time",
    _PERCENTILE: "response_time",
    "Share answered in time": "service_level",
    "Share lost": "loss",
    "Utilization": "utilization",
    "Throughput": "throughput",
}
_HELP: dict[TargetKind, str] = {
    "response_time": "From a request's start to its end. Write 2 s, or 500 ms.",
    "service_level": "The share whose service starts in time. One that is lost was not answered.",
    "loss": "The share of the requests that are turned away or give up. Write 1%.",
    "utilization": "How busy a station may be. Write 80%.",
    "throughput": "Finished requests per unit of time. Write 50/s, or 200/min.",
}


def render(model: Model) -> None:
    promise = promise_of(model)
    for row, target in enumerate(promise):
        with st.container(border=len(promise) > 1, gap="xsmall"):
            _target_fields(model, target, row, removable=len(promise) > 1)
    if len(promise) < _MOST_TARGETS:
        st.button("Add a limit", "add-limit", type="tertiary", icon=":material/add:", on_click=_add)
    if pools := [name for name in model.station_names if can_add_servers(model, name)]:
        options = {None: "No"} | {name: f"Yes, at {name}" for name in pools}
        down = next((target.server_down for target in promise if target.server_down), None)
        help = "Keep the whole promise while one server of this pool is out of order."
        select("Even with a server down", options, down, _with_server_down, help=help)


def select(
    label: str,
    options: Mapping[str | None, str],
    value: str | None,
    choose: Callable[[str | None], None],
    help: str | None = None,
    row: int = 0,
) -> None:
    """Show a select box whose value lives in the model, and may be None."""
    keys = list(options)
    index = keys.index(value) if value in keys else 0
    key = bind(
        f"plan-{label}-{row}", index, lambda place: choose(keys[place]), tuple(options.items())
    )
    words = [isolated(text) for text in options.values()]
    st.selectbox(label, range(len(keys)), index, words.__getitem__, key=key, help=help)


def _kinds(model: Model) -> list[str]:
    """Return the kinds of limit that mean something for this model."""
    has = {
        "service_level": any(station.facts.has_line for station in model.stations),
        "loss": losing(model).any(),
        "utilization": not all(station.is_delay for station in model.stations),
    }
    return [name for name, kind in _KINDS.items() if has.get(kind, True)]


def _name_of(target: Target) -> str:
    if target.percentile is not None:
        return _PERCENTILE
    return next(name for name, kind in _KINDS.items() if kind == target.kind)


def _usual(model: Model, name: str, like: Target) -> Target:
    """Return a target of this kind, for the same class and with the same server down."""
    target = replace(
        first_target(model, _KINDS[name], like.job_class), server_down=like.server_down
    )
    return (
        replace(target, percentile=95.0, limit=2 * target.limit) if name == _PERCENTILE else target
    )


def _target_fields(model: Model, target: Target, row: int, removable: bool) -> None:
    def change(**changes: object) -> None:
        _put(row, replace(target, **changes))  # type: ignore[arg-type]

    def quantity(label: str, key: str, kind: str, place: str, help: str) -> None:
        def keep(text: str) -> None:
            change(**{key: read_quantity(model, kind, place, text)})

        text = quantity_text(model, kind, getattr(target, key))
        typed_field(label, text, f"target-{key}-{row}", keep, help=help)

    names = dict.fromkeys([*_kinds(model), _name_of(target)])
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        kinds: dict[str | None, str] = {name: name for name in names}
        select(
            "And a limit on" if row else "Limit on",
            kinds,
            _name_of(target),
            lambda name: _put(row, _usual(model, name or "", target)),
            row=row,
        )
        if removable:
            st.button(
                "Remove", key=f"remove-{row}", type="tertiary", on_click=_put, args=(row, None)
            )
    left, right = (
        st.columns(2, gap="xsmall")
        if target.percentile or target.within is not None
        else [st.container()] * 2
    )
    with left:
        if target.percentile is not None:

            def keep_percentile(text: str) -> None:
                change(percentile=parse_number(text.rstrip("%thsrdn "), "The percentile"))

            help = "The share of the requests, in percent, that must be within the limit."
            text = f"{target.percentile:.10g}"
            typed_field("Percentile", text, f"target-percentile-{row}", keep_percentile, help=help)
    with right if target.percentile else left:
        side = "At least" if target.is_floor else "At most"
        quantity(side, "limit", target.kind, "The limit", _HELP[target.kind])
    if target.within is not None:
        with right:
            quantity(
                "Within", "within", "wait_time", "The wait", "The longest wait that is in time."
            )
    if len(places := _places(model, target)) > 1:
        select("At", places, target.station, lambda name: change(station=name), row=row)
    if len(classes := growing_classes(model)) > 1 and target.kind != "utilization":
        everybody = "All classes as one" if target.station else "Every class"
        options = {None: everybody} | {name: name for name in classes}
        select("For", options, target.job_class, lambda name: change(job_class=name), row=row)


def _places(model: Model, target: Target) -> dict[str | None, str]:
    if target.kind == "service_level":
        return {station.name: station.name for station in model.stations if station.facts.has_line}
    queues = [station.name for station in model.stations if not station.is_delay]
    if target.kind != "utilization" or len(queues) < 2:
        return {}
    return {None: "Every station"} | {name: name for name in queues}


def _keep(promise: Promise) -> None:
    set_model(with_plan(current_model(), promise))


def _put(row: int, target: Target | None) -> None:
    promise = promise_of(current_model())
    _keep((*promise[:row], *filter(None, [target]), *promise[row + 1 :]))


def _add() -> None:
    model = current_model()
    promise, names = promise_of(model), _kinds(model)
    unused = (name for name in names if name not in map(_name_of, promise))
    _keep((*promise, _usual(model, next(unused, names[0]), promise[-1])))


def _with_server_down(pool: str | None) -> None:
    _keep(tuple(map(partial(replace, server_down=pool), promise_of(current_model()))))
