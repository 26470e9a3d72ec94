"""Meet a target: how much load fits under it, and then what it takes to carry more."""

from dataclasses import replace
from typing import cast

import streamlit as st

from qn.analysis.planning.targets.capacity import capacity
from qn.analysis.planning.targets.load import Growth
from qn.analysis.planning.targets.target import Target, TargetKind, usual_target
from qn.analysis.planning.workspace import planned_load, saved_target, with_target
from qn.charts.planning.findings import capacity_finding
from qn.dashboard.pages.what_if import plan
from qn.dashboard.pages.what_if.asking import ask, bare, exactness_note
from qn.dashboard.pages.what_if.quantities import quantity_text, read_quantity
from qn.dashboard.state import current_model, set_model
from qn.dashboard.widgets.channel import bind
from qn.dashboard.widgets.text import titled
from qn.dashboard.widgets.typed import typed_field
from qn.model import Model

_LIMITS = {
    "response_time": ("At most", "The mean, without think time. Write 2 s, or 500 ms."),
    "throughput": ("At least", "Finished jobs per unit of time. Write 50/s, or 200/min."),
    "utilization": ("At most", "How busy a station may be. Write 80%."),
}
_EVERY_STATION = ""


def render(saved: Model) -> None:
    model = bare(saved)
    target = saved_target(saved) or usual_target(
        model,
        "response_time",
        model.class_names[model.origins[0]] if len(model.origins) > 1 else None,
    )
    controls, results = st.columns([1, 1.75], gap="large")
    with controls:
        _target_fields(model, target)
    with results:
        found = ask(capacity, model, (target,), Growth(target.job_class), key="capacity")
        if found is not None:
            plan.show(capacity_finding(model, target, found))
            exactness_note(model, found.exact)
    plan.render(saved, target, found)


def _target_fields(model: Model, target: Target) -> None:
    def aim_at(changed: Target) -> None:
        saved, same_class = current_model(), changed.job_class == target.job_class
        set_model(with_target(saved, changed, planned_load(saved) if same_class else None))

    def pick(label: str, options: dict[str, str], value: str, targets: dict[str, Target]) -> None:
        key = bind(f"target-{label}", value, lambda option: aim_at(targets[option]), tuple(options))
        st.selectbox(label, list(options), list(options).index(value), options.__getitem__, key=key)

    queues = [station.name for station in model.stations if not station.is_delay]
    kinds = [kind for kind in _LIMITS if queues or kind != "utilization"]
    left, right = st.columns(2)
    with left:
        usual = {k: usual_target(model, cast(TargetKind, k), target.job_class) for k in kinds}
        pick("Target", {k: titled(k) for k in kinds}, target.kind, usual)
    with right:
        label, help = _LIMITS.get(target.kind, ("Limit", ""))

        def set_limit(text: str) -> None:
            aim_at(replace(target, limit=read_quantity(model, target.kind, "The target", text)))

        text = quantity_text(model, target.kind, target.limit)
        typed_field(label, text, "target-limit", set_limit, help=help)
    if target.kind == "utilization":
        places = {_EVERY_STATION: "Every station"} | {name: name for name in queues}
        targets = {name: replace(target, station=name or None) for name in places}
        pick("At", places, target.station or _EVERY_STATION, targets)
    if len(model.classes) > 1:
        targets = {name: replace(target, job_class=name) for name in model.class_names}
        value = target.job_class or model.class_names[0]
        pick("For the class", {name: name for name in targets}, value, targets)
