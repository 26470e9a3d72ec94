"""Replace a group of stations by one with a speed table, and go on with the smaller model."""

from collections.abc import Mapping, Sequence
from typing import Any, assert_never

import numpy as np

from qn.errors import ModelError, listing
from qn.model import Model, Station
from qn.model.edits import with_load
from qn.model.features import SWITCHING, Support
from qn.model.network import check_model, station_list
from qn.model.paths import Again, All, OneOf, Repeat, Step, Steps
from qn.numerics import one_class
from qn.numerics.arrays import BoolArray, FloatArray
from qn.numerics.closed import shortest
from qn.solvers.local_balance import FEATURES, product_form_refusal
from qn.solvers.methods import assess
from qn.solvers.product_form.form import ProductForm

_SUPPORT = Support("Collapsing", FEATURES - SWITCHING)


def collapse(model: Model, stations: Sequence[str], name: str = "Composite") -> Model:
    """Return the model with these stations as one, called `name`. It needs one closed class.

    Every other figure stays the same, up to the present population, which becomes the new
    station's `valid_up_to`.

    >>> import qn
    >>> model = qn.sample("central_server")
    >>> smaller = qn.collapse(model, ["Drum", "Disk"], "Storage")
    >>> qn.solve(smaller).stations["utilization"].round(3).to_dict()
    {'CPU': 0.456, 'Storage': 0.982}
    """
    check_model(model, "collapse")
    _SUPPORT.check(model)
    if not isinstance(name, str) or not name.strip():
        raise ModelError(f"The new station can't be named {name!r}. Give it a name.")
    group = np.zeros(len(model.stations), dtype=bool)
    group[[model.station_index(station) for station in station_list(stations)]] = True
    if len(model.classes) > 1 or not model.is_closed:
        raise ModelError("Only a model with one closed class can be collapsed. Keep one class.")
    loaded = with_load(model, max(model.loads[0], 1))
    if refusal := product_form_refusal(loaded, "collapsing"):
        raise ModelError(refusal)
    if refusal := assess(loaded, "convolution").refusal:
        raise ModelError(f"Collapsing would not keep the answer. {refusal}")
    if not model.demands[group].any():
        raise ModelError("Jobs spend no time at the stations to collapse. Choose others.")
    if (thinks := group & model.thinking[:, 0]).any():
        raise ModelError(
            f"The time at '{model.station_names[thinks.argmax()]}' is think time, and would "
            "become response time. Leave that station out of the group."
        )
    for number, region in enumerate(model.regions, start=1):
        if inside := [s for s in region.stations if group[model.station_index(s)]]:
            raise ModelError(f"Region {number} holds {listing(inside)}. Remove the region first.")
    form = ProductForm.of(loaded)
    rates = one_class.curves(form.network.without(np.flatnonzero(~group)), form.population[0])
    return with_composite(model, group, name, rates.throughput[0])


def with_composite(model: Model, group: BoolArray, name: str, rates: FloatArray) -> Model:
    """Return the model with a group replaced by a station that finishes jobs at these rates."""
    job_class, names = model.classes[0], model.station_names
    stays = {names[row] for row in np.flatnonzero(~group)}
    if name in stays:
        raise ModelError(f"A station that stays is already named '{name}'. Choose another name.")
    flow: dict[str, Any]
    if job_class.path is not None:
        path = renamed_path(job_class.path, {s: s if s in stays else name for s in names})
        flow, passes = {"path": path}, model.visits[group].sum()
    elif job_class.routing is None:
        visits = {s: model.visits[names.index(s), 0] for s in job_class.visits or () if s in stays}
        kept = job_class.completes_at if job_class.completes_at in stays else None
        flow, passes = {"visits": visits | {name: 1.0}, "completes_at": kept}, 1.0
    else:
        flow, passes = _routing(model, group, name)
    service = {station: time for station, time in job_class.service.items() if station in stays}
    job_class = job_class.replace(
        service=service | {name: 1 / (passes * rates[0])},
        patience={s: t for s, t in (job_class.patience or {}).items() if s in stays} or None,
        think_at=job_class.think_at and [s for s in job_class.think_at if s in stays],
        **flow,
    )

    limits = [model.stations[row].valid_up_to for row in np.flatnonzero(group)]
    valid_up_to = min(limit for limit in [len(rates), *limits] if limit is not None)
    speed = tuple(shortest(rates / rates[0]).tolist())
    stations = [station for station in model.stations if station.name in stays]
    stations.insert(int(group.argmax()), Station(name=name, speed=speed, valid_up_to=valid_up_to))
    regions = [region for region in model.regions if stays.issuperset(region.stations)]
    smaller = model.replace(stations=stations, classes=[job_class], regions=regions or None)
    if smaller.thinking.sum() > model.thinking[~group].sum():
        # Naming a delay in `completes_at` makes it think time, which it was not.
        return smaller.replace(classes=[job_class.replace(think_at=[])])
    return smaller


def renamed_path(steps: Steps, names: Mapping[str, str]) -> Steps:
    def renamed(step: Step) -> Step:
        match step:
            case str():
                return names[step]
            case Repeat() | Again():
                return step.replace(steps=renamed_path(step.steps, names))
            case All():
                return step.replace(all=[renamed_path(branch, names) for branch in step.all])
            case OneOf():
                return step.replace(one_of=[renamed_path(branch, names) for branch in step.one_of])
        assert_never(step)

    return tuple(map(renamed, steps))


def _routing(model: Model, group: BoolArray, name: str) -> tuple[dict[str, Any], float]:
    """Return the routing and `completes_at` of the smaller model, and the visits to the group."""
    job_class, names = model.classes[0], model.station_names
    renamed = {s: name if inside else s for s, inside in zip(names, group, strict=True)}
    routing: dict[str, dict[str, float]] = {}
    for source, row in job_class.links.items():
        if not group[names.index(source)]:
            merged = routing.setdefault(source, {})
            for target, chance in row.items():
                merged[renamed[target]] = merged.get(renamed[target], 0.0) + chance

    leaving = model.visits[group, 0] @ model.moves().routing[group]
    flows = {names[row]: leaving[row] for row in np.flatnonzero(~group & (leaving > 0))}
    finish = job_class.completes_at or names[int((model.visits[:, 0] > 0).argmax())]
    ends = [finish] if isinstance(finish, str) else finish
    if any(group[names.index(end)] for end in ends):
        # The place where jobs finish is gone, so the new station gets a loop that each takes once.
        finish, flows[name] = (name, name), 1.0
    passes = sum(flows.values())
    routing[name] = {target: flow / passes for target, flow in flows.items()}
    return {"routing": routing, "completes_at": finish}, passes
