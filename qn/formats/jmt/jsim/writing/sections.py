"""The sections of each node, with the parameters in the order that JMT 1.2 passes them on."""

import math
from collections.abc import Callable, Mapping
from xml.etree.ElementTree import Element

from qn.formats.jmt.jsim.parameters import for_classes, null, parameter, plain
from qn.formats.jmt.jsim.reading.stations import PUT_STRATEGIES
from qn.formats.jmt.jsim.times import time_parameters
from qn.formats.jmt.jsim.writing.sketch import Box, Sketch
from qn.model import Station
from qn.model.distributions import Service, mean_time

_TIMES = "NetStrategies.ServiceStrategies"
_IMPATIENCE = "NetStrategies.ImpatienceStrategies"
_ENTRY = "random.EmpiricalEntry"
_ROUTINGS = {
    None: ("RandomStrategy", "Random"),
    "round-robin": ("RoundRobinStrategy", "Round Robin"),
    "shortest-queue": ("ShortestQueueLengthRoutingStrategy", "Join the Shortest Queue (JSQ)"),
}


class Sections:
    """Writes the nodes of a sketch. `blocking` names the stations that are written as blocking."""

    def __init__(self, sketch: Sketch, blocking: set[str]) -> None:
        self._blocking = blocking
        self._classes = {name: sketch.model.classes[at] for name, at in sketch.classes.items()}
        self._stations = {station.name: station for station in sketch.model.stations}

    def of(self, name: str, box: Box) -> list[Element]:
        station, tunnel = self._stations.get(name) or Station(name=name), _section("ServiceTunnel")
        if box.kind == "sink":
            return [_section("JobSink")]
        if box.kind == "fork":
            return [self._queue(station), tunnel, self._fork(box)]
        router = _section("Router", self._each("RoutingStrategy", lambda c: _routing(box, c)))
        if box.kind == "source":
            arrivals = self._each("ServiceStrategy", lambda c: self._arrivals(c, box))
            return [_section("RandomSource", arrivals), tunnel, router]
        if box.kind == "join":
            path, wait = "NetStrategies.JoinStrategies.NormalJoin", "Standard Join"
            joins = self._each(
                "JoinStrategy", lambda _: parameter(path, wait, [plain("numRequired", -1)])
            )
            return [_section("Join", joins), tunnel, router]
        if box.kind == "switch":
            return [self._queue(station), self._switch(box), router]
        return [
            self._queue(station),
            tunnel if box.kind == "router" else self._server(station, box),
            router,
        ]

    def _each(self, name: str, entry: Callable[[str], Element], path: str | None = None) -> Element:
        entries = {job_class: entry(job_class) for job_class in self._classes}
        return for_classes(path or f"NetStrategies.{name}", name, entries)

    def _arrivals(self, name: str, box: Box) -> Element:
        job_class = self._classes[name]
        if name not in box.onward or not job_class.load:
            return null(f"{_TIMES}.ServiceTimeStrategy", "ServiceTimeStrategy")
        return _time(job_class.interarrival or 1 / job_class.load)

    def _puts(self, station: Station, name: str) -> Element:
        put = PUT_STRATEGIES.get(station.discipline, "TailStrategy")
        path = "NetStrategies.QueuePutStrateg"
        return self._each(name, lambda _: parameter(f"{path}ies.{put}", put), f"{path}y")

    def _queue(self, station: Station) -> Element:
        rule = "BAS blocking" if station.name in self._blocking else "drop"
        patience = {c: (k.patience or {}).get(station.name) for c, k in self._classes.items()}

        def impatience(job_class: str) -> Element:
            if (time := patience[job_class]) is None:
                return null(f"{_IMPATIENCE}.Impatience", "Impatience")
            return parameter(f"{_IMPATIENCE}.Reneging", "Reneging", time_parameters(time))

        gives_up = self._each("Impatience", impatience, f"{_IMPATIENCE}.Impatience")
        return _section(
            "Queue",
            plain("size", station.capacity or -1),
            self._each("dropStrategies", lambda _: plain("dropStrategy", rule), "java.lang.String"),
            parameter("NetStrategies.QueueGetStrategies.FCFSstrategy", "FCFSstrategy"),
            self._puts(station, "QueuePutStrategy"),
            *[gives_up] * any(patience.values()),
        )

    def _server(self, station: Station, box: Box) -> Element:
        times = self._each(
            "ServiceStrategy", lambda c: _time(self._classes[c].service.get(station.name, 0.0))
        )
        if box.kind == "delay":
            return _section("Delay", times)
        visits = self._each(
            "numberOfVisits", lambda _: plain("numberOfVisits", 1), "java.lang.Integer"
        )
        usual = (plain("maxJobs", station.servers), visits, times)
        if station.discipline == "ps":
            equal = "NetStrategies.PSStrategies.EPSStrategy"
            shares = self._each("PSStrategy", lambda _: parameter(equal, "EPSStrategy"))
            weights = self._each(
                "serviceWeights", lambda _: plain("serviceWeight", 1.0), "java.lang.Double"
            )
            return _section("PSServer", *usual, shares, weights)
        if station.facts.preempts:
            return _section("PreemptiveServer", *usual, self._puts(station, "PreemptiveStrategy"))
        return _section("Server", *usual)

    def _switch(self, box: Box) -> Element:
        def row(job_class: str) -> Element:
            chances = _normalized(box.becomes.get(job_class, {job_class: 1.0}))
            return self._each(
                "row", lambda c: plain("cell", chances.get(c, 0.0), "Float"), "java.lang.Float"
            )

        return _section("ClassSwitch", self._each("matrix", row, "java.lang.Object"))

    def _fork(self, box: Box) -> Element:
        path = "NetStrategies.ForkStrategies"

        def branch(target: str) -> Element:
            always = [plain("numbers", "1"), plain("probability", 1.0)]
            counts = parameter(
                _ENTRY,
                "JobsPerLinkDis",
                [parameter(_ENTRY, "EmpiricalEntry", always)],
                is_array=True,
            )
            return parameter(
                f"{path}.OutPath",
                "OutPathEntry",
                [_entry(target, 1.0, "outUnitProbability"), counts],
            )

        def strategy(_: str) -> Element:
            links = parameter(
                f"{path}.OutPath", "EmpiricalEntryArray", map(branch, box.targets), is_array=True
            )
            return parameter(f"{path}.ProbabilitiesFork", "Branch Probabilities", [links])

        simple = (
            plain("jobsPerLink", box.tasks),
            plain("block", -1),
            plain("isSimplifiedFork", True),
        )
        return _section("Fork", *simple, self._each("ForkStrategy", strategy))


def _section(name: str, *parameters: Element) -> Element:
    section = Element("section", className=name)
    for each in parameters:
        each.tag = "parameter"
        section.append(each)
    return section


def _time(service: Service) -> Element:
    if not mean_time(service):
        return parameter(f"{_TIMES}.ZeroServiceTimeStrategy", "ZeroServiceTimeStrategy")
    return parameter(
        f"{_TIMES}.ServiceTimeStrategy", "ServiceTimeStrategy", time_parameters(service)
    )


def _routing(box: Box, job_class: str) -> Element:
    path = "NetStrategies.RoutingStrategies"
    if box.balancer or job_class not in box.onward or len(box.targets) == 1:
        java_class, name = _ROUTINGS[box.balancer]
        return parameter(f"{path}.{java_class}", name)
    chances = _normalized(box.onward[job_class])
    entries = [_entry(target, chances.get(target, 0.0)) for target in box.targets]
    array = parameter(_ENTRY, "EmpiricalEntryArray", entries, is_array=True)
    return parameter(f"{path}.EmpiricalStrategy", "Probabilities", [array])


def _entry(target: str, chance: float, name: str = "EmpiricalEntry") -> Element:
    return parameter(_ENTRY, name, [plain("stationName", target), plain("probability", chance)])


def _normalized(weights: Mapping[str, float]) -> dict[str, float]:
    total = math.fsum(weights.values())
    return {name: float(f"{weight / total:.15g}") for name, weight in weights.items()}
