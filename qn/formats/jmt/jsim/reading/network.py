"""A .jsimg or .jsimw file to a model. What qn can't hold is refused, with every reason at once."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import compress
from pathlib import PureWindowsPath
from typing import Any
from xml.etree.ElementTree import Element

from qn.errors import ModelError
from qn.formats.jmt.jsim.reading.classes import Origin, origins, routed_keys
from qn.formats.jmt.jsim.reading.drawing import Drawing, State
from qn.formats.jmt.jsim.reading.paths import Paths
from qn.formats.jmt.jsim.reading.regions import Fence, fences
from qn.formats.jmt.jsim.reading.stations import Served, priority_of, read_station
from qn.formats.jmt.stored import simulated_results
from qn.formats.transfer import Imported, Stored
from qn.model import Model
from qn.solvers.full_stations import losing

_INSTANT = 1e-6
"""What stands for no time where 0 would skip the station, relative to the shortest mean."""

Stations = dict[str, Served]


def read_jsim(root: Element) -> Imported:
    if (sim := root if root.tag == "sim" else root.find("sim")) is None:
        raise ModelError("The file has no <sim>, which holds the model. Save it again in JMT.")
    drawing = Drawing(sim)
    try:
        keys = _model_keys(drawing, found := origins(drawing))
    except RecursionError:
        raise ModelError("The file's forks and balancers nest too deep. Flatten them.") from None
    name = PureWindowsPath(root.get("name", "")).stem  # the file's, as JMT last saved it
    model = Model.from_dict(keys if name in ("", "model") else {"name": name, **keys})
    _note_differences(drawing, model)
    stored, notes = simulated_results(root, model, partial(_means_the_same, found))
    return Imported(model, (*drawing.notes.sentences(), *notes), stored)


def _model_keys(drawing: Drawing, found: Sequence[Origin]) -> dict[str, Any]:
    states = list(dict.fromkeys(state for origin in found for state in origin.states))
    visitors: dict[str, list[str]] = {name: [] for name in drawing.nodes}
    for name, job_class in dict.fromkeys(state[:2] for state in states):
        visitors[name].append(job_class)
    stations: Stations = {}
    for node in (node for node in drawing.nodes.values() if visitors[node.name]):
        if node.kind in ("queue", "delay"):
            stations[node.name] = read_station(drawing, node, visitors[node.name])
    fenced = list(fences(drawing, states))
    instant = _INSTANT * min(_means(stations), default=1.0)
    _keep_waits(drawing, stations, instant)
    for name, discipline in _stopping_places(drawing, states, stations, fenced):
        service = dict.fromkeys(visitors[name], instant)
        stations[name] = Served({"name": name, "discipline": discipline}, service)
    classes = _classes(drawing, found, stations)
    if faults := drawing.faults.sentences():
        raise ModelError(f"qn can't hold this JMT model. {' '.join(faults)} Change that in JMT.")
    if not found:
        raise ModelError("The file has no jobs. In JMT, give a class a source or a population.")
    for name in drawing.classes.keys() - {state.job_class for state in states}:
        drawing.notes.add("No job is ever of class {}, so qn left that out.", name)
    for node in drawing.nodes.values():
        if node.kind in ("queue", "delay") and node.name not in stations:
            drawing.notes.add("No job goes to {}, so qn left that out.", node.name)
    keys = {
        "stations": [stations[n].keys for n in drawing.nodes if n in stations],
        "classes": classes,
    }
    regions = [{"stations": [n for n in f.nodes if n in stations], **f.limits} for f in fenced]
    if regions := [region for region in regions if region["stations"]]:
        keys["regions"] = regions
    return keys


def _means(stations: Stations) -> Iterator[float]:
    """Yield the size of each time above 0, near enough for a scale."""
    for time in (time for station in stations.values() for time in station.service.values()):
        keys = time if isinstance(time, dict) else {"mean": time}
        yield from (x for x in (keys.get("mean"), keys.get("high"), *keys.get("means", ())) if x)


def _keep_waits(drawing: Drawing, stations: Stations, instant: float) -> None:
    """In JMT a job that needs no time still waits its turn, and takes room."""
    for name, station in stations.items():
        has_line = station.keys.get("discipline") not in ("delay", "ps", "lcfs-pr")
        if any(station.service.values()) and (has_line or "capacity" in station.keys):
            for job_class in (c for c, time in station.service.items() if not time):
                station.service[job_class] = instant
                drawing.notes.add(
                    "A class needs no time at {}, but waits its turn in JMT. It got a tiny time, "
                    "since a time of 0 would skip the queue.",
                    name,
                )


def _stopping_places(
    drawing: Drawing, states: Sequence[State], stations: Stations, fenced: Sequence[Fence]
) -> list[tuple[str, str]]:
    """Return the nodes that take no time and yet change the answer, each with a discipline.

    A router keeps the jobs that a full station blocks, so that they don't hold the server before
    it. And passing a node takes a job out of a region, or into one.
    """
    before: dict[str, set[str]] = {}
    after: dict[str, set[str]] = {}
    for state in (state for state in states if not drawing.is_at_join(state)):
        for target in (t for t in drawing.way(state).to if t.node != state.node):
            after.setdefault(state.node, set()).add(target.node)
            before.setdefault(target.node, set()).add(state.node)
    blocking = {name for name, station in stations.items() if "when_full" in station.keys}
    found = []
    for name in (n for n in after if drawing.nodes[n].kind in ("router", "switch", "join")):
        sides = [before.get(name, set()), after[name]]
        holds = bool(after[name] & blocking)
        if holds or any(
            all(any((other in f.nodes) != (name in f.nodes) for other in side) for side in sides)
            for f in fenced
        ):
            found.append(
                (name, "fcfs" if holds and drawing.nodes[name].kind != "join" else "delay")
            )
            drawing.notes.add(
                "There is a station with a tiny time for {}, since jobs wait there when they are "
                "blocked, or cross the edge of a region there.",
                name,
            )
    return found


def _classes(drawing: Drawing, found: Sequence[Origin], stations: Stations) -> list[dict[str, Any]]:
    routed = [origin for origin in found if not origin.needs_path]
    references = {origin.start.node for origin in routed if origin.is_closed}
    classes = routed_keys(drawing, routed, {*stations, *references})
    visits = {
        name: [State(node, name) for node in keys["routing"]] for name, keys in classes.items()
    }
    paths = Paths(drawing, set(stations))
    for origin in found:
        if origin.needs_path:
            classes[origin.name] = {"path": (path := paths.of(origin.start))}
            visits[origin.name] = [state for state in origin.states if state.node in stations]
            if origin.is_closed and path[:1] != [origin.start.node]:
                classes[origin.name]["think_at"] = []
        classes[origin.name] |= origin.load
        _note_switching(drawing, origin)
    for name, keys in classes.items():
        for node, *_ in visits[name]:  # a source or a reference station that takes no time
            station = stations.setdefault(node, Served({"name": node, "discipline": "delay"}, {}))
            if drawing.nodes[node].kind not in ("queue", "delay"):
                station.service.setdefault(name, 0)
        keys |= _times(drawing, visits[name], stations)
    return [{"name": name, **classes[name]} for name in drawing.classes if name in classes]


def _times(drawing: Drawing, visits: Sequence[State], stations: Stations) -> dict[str, Any]:
    """Return a class's times and priority. On a path they must not depend on a job's name."""
    service: dict[str, Any] = {}
    patience: dict[str, Any] = {}
    ranks: dict[int, str] = {}
    for node, job_class, _ in visits:
        station = stations[node]
        for times, by_class in ((service, station.service), (patience, station.patience)):
            if times.setdefault(node, by_class.get(job_class)) != by_class.get(job_class):
                drawing.faults.add(
                    "Jobs that fork or are balanced also switch class, and their time at {} "
                    "depends on that.",
                    node,
                )
        if station.keys.get("discipline", "").startswith("priority"):
            ranks[priority_of(drawing, job_class)] = node
    if len(ranks) > 1:
        drawing.faults.add(
            "Jobs that fork or are balanced also switch class, and their priority at {} depends on "
            "that.",
            *ranks.values(),
        )
    patience = {node: time for node, time in patience.items() if time is not None}
    keys = {"patience": patience, "priority": next(iter(ranks), 0)}
    return {"service": service, **{key: value for key, value in keys.items() if value}}


def _note_switching(drawing: Drawing, origin: Origin) -> None:
    if len(origin.classes) == 1:
        return
    if origin.needs_path:
        sentence = "Jobs of {} change their class on the way in JMT. Here they keep the first one."
    elif origin.is_closed:
        sentence = "Classes that switch into one another are one population here, that of {}."
    else:
        sentence = (
            "The throughput and response time of {} are those of the jobs that arrive in that "
            "class. JMT goes by the class in which they leave."
        )
    drawing.notes.add(sentence, origin.name)
    if origin.returns_in_other_classes:
        drawing.notes.add(
            "A job finishes when it comes to the reference station as {}. JMT also counts those "
            "that come in another class: for that, see the station's throughput.",
            origin.name,
        )


def _means_the_same(found: Sequence[Origin], stored: Stored) -> bool:
    """Return whether JMT and qn define a figure alike, however the jobs switch class."""
    switching = (origin for origin in found if len(origin.classes) > 1)
    counted = [origin for origin in switching if stored.job_class in (None, *origin.classes)]
    if stored.figure == "residence_time" or (stored.job_class and not stored.station):
        return not counted
    if stored.station:
        return not (stored.job_class and any(origin.needs_path for origin in counted))
    return not any(origin.returns_in_other_classes for origin in counted)


def _note_differences(drawing: Drawing, model: Model) -> None:
    """Say where the same drawing means something else in JMT."""
    lost = losing(model)
    for column in model.origins:
        job_class = model.classes[column]
        if (model.thinking[:, column] & model.served[:, column]).any():
            drawing.notes.add(
                "The time at the reference station {} is think time. JMT's System Response Time "
                "includes it, and qn's response time leaves it out.",
                job_class.restart or "",
            )
        for station in compress(model.stations, lost[:, column]):
            if not job_class.is_open:
                drawing.notes.add(
                    "In JMT, a closed job that is lost at {} is gone for good, so the population "
                    "shrinks. In qn it goes back to think, and tries again.",
                    station.name,
                )
            elif station.when_full == "block":
                drawing.notes.add(
                    "In JMT, the source stops while there is no room at {}, and holds one job. In "
                    "qn, jobs that arrive meanwhile are lost.",
                    station.name,
                )
