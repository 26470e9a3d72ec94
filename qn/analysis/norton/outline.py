"""The shape of Norton's equivalent network for any classes: a model to draw, not to solve."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qn.analysis.norton.collapse import renamed_path
from qn.model import JobClass, Model, Station
from qn.model.edits import unused_name
from qn.numerics.arrays import FloatArray


def outline(model: Model, stays: Sequence[str]) -> Model:
    """Return the stations that stay, with a composite queue, or fed by a source if all is open."""
    composite = unused_name("Composite", model.station_names)
    renamed = [name if name in stays else composite for name in model.station_names]
    stations = [station for station in model.stations if station.name in stays]
    if not (model.is_open_class.all() and model.visits[np.isin(renamed, stays)].any()):
        stations.insert(renamed.index(composite), Station(name=composite, speed=(1.0,)))
    names = [station.name for station in stations]
    # merging[a, b] is 1 where station a of the model is part of station b of the outline.
    merging = np.equal.outer(renamed, names).astype(float)
    visiting = np.flatnonzero(merging.sum(axis=1) @ model.visits).tolist()
    classes = [_merged(model, column, names, merging) for column in visiting]
    return model.replace(stations=stations, classes=classes, regions=None)


def _merged(model: Model, column: int, names: list[str], merging: FloatArray) -> JobClass:
    job_class, moves, visits = model.classes[column], model.moves(column), model.visits[:, column]
    blank = dict.fromkeys(["visits", "path", "completes_at", "think_at", "patience"])
    if job_class.routing is None:
        way: dict[str, Any] = {"visits": dict(zip(names, (visits @ merging).tolist(), strict=True))}
        if job_class.path is not None and merging.any(axis=1).all():
            renamed = [names[part] for part in merging.argmax(axis=1)]
            way = {
                "path": renamed_path(
                    job_class.path, dict(zip(model.station_names, renamed, strict=True))
                )
            }
        return job_class.replace(service=dict.fromkeys(names, 1.0), **blank | way)
    flows, gone = visits[:, None] * moves.routing, merging.sum(axis=1) == 0
    between = merging.T @ flows @ merging
    entering = (moves.entry + flows[gone].sum(axis=0)) @ merging
    leaving = (visits * moves.leaving + flows[:, gone].sum(axis=1)) @ merging
    for row, name in enumerate(names):
        if name not in model.station_names and (
            leaving[row] or between[row].sum() > between[row, row]
        ):
            between[row, row] = 0  # moves inside the composite are out of sight
    passes = between.sum(axis=1) + leaving
    routing = {
        names[a]: {names[b]: between[a, b] / passes[a] for b in np.flatnonzero(between[a])}
        for a in np.flatnonzero(passes)
    }
    entry = {names[a]: entering[a] / entering.sum() for a in np.flatnonzero(entering)}
    return job_class.replace(
        service=dict.fromkeys(routing, 1.0),
        routing=routing,
        entry=entry if job_class.is_open else None,
        **blank,
    )
