"""The queues and delays of a drawing, as stations with the times of the classes that visit them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element

from qn.formats.jmt.jsim.parameters import kind, number, part, parts, text, whole
from qn.formats.jmt.jsim.reading.drawing import Drawing, Node
from qn.formats.jmt.jsim.times import distribution_name, read_time

PUT_STRATEGIES = {
    "fcfs": "TailStrategy",
    "lcfs": "HeadStrategy",
    "random": "RandStrategy",
    "lcfs-pr": "LCFSPRStrategy",
    "priority": "TailStrategyPriority",
    "priority-preemptive": "FCFSPRStrategyPriority",
}
_DISCIPLINES = {name: word for word, name in PUT_STRATEGIES.items()} | {"FCFSPRStrategy": "fcfs"}
_WHEN_FULL = {"drop": "drop", "BAS blocking": "block", "waiting queue": None}


@dataclass
class Served:
    """A station's keys, and the times of each class there."""

    keys: dict[str, Any]
    service: dict[str, Any]
    patience: dict[str, Any] = field(default_factory=dict)


def priority_of(drawing: Drawing, job_class: str) -> int:
    return whole(drawing.classes[job_class].get("priority"), f"The priority of '{job_class}'", 0)


def time_in(drawing: Drawing, strategy: Element, node: str, place: str) -> Any:
    """Return the time that a strategy draws. One that qn lacks is a fault."""
    if kind(strategy) in ("ZeroServiceTimeStrategy", "DisabledServiceTimeStrategy"):
        return 0.0
    if kind(strategy) == "LoadDependentStrategy":
        drawing.faults.add(
            "A time at {} is drawn by the load as it starts, which is not how a speed table works.",
            node,
        )
    elif (time := read_time(strategy, place)) is not None:
        if distribution_name(strategy) == "Normal":
            drawing.notes.add(
                "The normal distribution at {} became a gamma distribution, with the mean and the "
                "variance of what JMT draws: it draws again until the time is positive.",
                node,
            )
        return time
    elif parts(strategy):
        label = parts(strategy)[0].get("name") or distribution_name(strategy)
        drawing.faults.add(f"A time at {{}} is '{label}', a distribution that qn lacks.", node)
    else:
        drawing.faults.add("A class that visits {} has no time there.", node)
    return 1.0


def read_station(drawing: Drawing, node: Node, classes: Sequence[str]) -> Served:
    served = Served({"name": node.name}, {})
    for name in classes:
        place = f"class '{name}' at '{node.name}'"
        strategy = drawing.entry(node.service, "ServiceStrategy", name)
        served.service[name] = time_in(drawing, strategy, node.name, f"The service time of {place}")
        impatience = drawing.entry(node.input, "Impatience", name)
        if kind(impatience) == "Reneging" and node.kind == "queue":
            place = f"The patience of {place}"
            served.patience[name] = time_in(drawing, impatience, node.name, place)
        elif kind(impatience) == "Balking":
            drawing.faults.add("Jobs balk at {}, by the length of the queue.", node.name)
    discipline = "delay" if node.kind == "delay" else discipline_of(drawing, node, classes)
    if served.patience and discipline in ("ps", "lcfs-pr", "priority-preemptive"):
        drawing.faults.add("Jobs renege at {}, even once their service has started.", node.name)
    servers = 1 if node.kind == "delay" else _servers(drawing, node)
    served.keys |= {"discipline": discipline} if discipline != "fcfs" else {}
    served.keys |= {"servers": servers} if servers != 1 else {}
    served.keys |= limit_of(drawing, node, classes)
    if (capacity := served.keys.get("capacity", servers)) < servers:
        drawing.notes.add("There is room at {} for only some servers, so qn has those.", node.name)
        served.keys["servers"] = capacity
    return served


def limit_of(drawing: Drawing, node: Node, classes: Collection[str]) -> dict[str, Any]:
    """Return a node's capacity, and what happens when it is full."""
    if (size := whole(text(part(node.input, "size")), f"The capacity of '{node.name}'", -1)) < 0:
        return {}
    usual = "waiting queue" if text(part(node.input, "drop")) == "false" else "drop"  # in old files
    rules = {text(drawing.entry(node.input, "dropStrategies", name)) or usual for name in classes}
    if not rules <= _WHEN_FULL.keys():
        drawing.faults.add("Jobs that find {} full try again later.", node.name)
    elif len(rules) > 1:
        drawing.faults.add(
            "What happens to a job that finds {} full depends on its class.", node.name
        )
    elif rule := _WHEN_FULL[min(rules)]:
        return {"capacity": size} | ({"when_full": rule} if rule == "block" else {})
    else:
        drawing.notes.add(
            "The capacity of {} was left out: JMT's rule 'waiting queue' turns no job away.",
            node.name,
        )
    return {}


def discipline_of(drawing: Drawing, node: Node, classes: Collection[str]) -> str:
    def strategies(section: Element, word: str, usual: str) -> set[str]:
        return {kind(drawing.entry(section, word, name)) or usual for name in classes}

    ranks = len({priority_of(drawing, name) for name in classes}) > 1
    # A server that preempts has its own list of strategies, which some versions nest.
    holders = (part(node.service, "advancedFeatures"), node.service, node.input)
    holder = next((each for each in holders if parts(part(each, "QueuePutStrategy"))), node.input)
    puts = strategies(holder, "QueuePutStrategy", "TailStrategy")
    puts = puts if ranks else {name.removesuffix("Priority") for name in puts}
    gets = {kind(p) for p in parts(node.input) if "QueueGetStrateg" in p.get("classPath", "")}
    if "PSServer" in node.service.get("className", ""):
        puts = strategies(node.service, "PSStrategy", "EPSStrategy")
        puts = puts if ranks else {name.removesuffix("Priority") for name in puts}
        weights = (text(drawing.entry(node.service, "serviceWeights", name)) for name in classes)
        is_even = len({number(w, f"A weight at '{node.name}'", 1) for w in weights}) == 1
        equal = {"EPSStrategy", *["DPSStrategy"] * is_even, *["GPSStrategy"] * (len(classes) == 1)}
        if ranks and text(part(node.service, "PSPriorityUsed")) == "true":
            puts = {f"{name}Priority" for name in puts}
        if puts <= equal:
            return "ps"
    elif gets <= {"FCFSstrategy"} and len(puts) == 1 and min(puts) in _DISCIPLINES:
        return _DISCIPLINES[min(puts)]
    order = " and ".join(sorted(puts | gets - {"FCFSstrategy"}))
    drawing.faults.add(
        f"Jobs at {{}} are served by {order}, a discipline that qn lacks.", node.name
    )
    return "fcfs"


def _servers(drawing: Drawing, node: Node) -> int:
    """Return the number of servers. Any option that makes them differ or pause is a fault."""

    def values(name: str) -> list[str]:
        """Versions differ in the section that holds an option, and in how deep."""
        found = (s.iterfind(f".//*[@name='{name}']//value") for s in (node.input, node.service))
        return [value.text or "" for section in found for value in section]

    service = part(node.service, "ServiceStrategy")
    pauses = [
        option
        for option in parts(node.service)
        if option is not service
        and option.find(".//*[@name='distrPar']") is not None
        and text(part(option, "SetupTimesEnabled")) != "false"
    ]
    for found, sentence in (
        (len(values("serverNames")) > 1, "There are several types of server at {}."),
        ("false" in values("serverCompatibilities"), "The servers at {} refuse some classes."),
        (set(values("serverParallelism")) - {"1"}, "A job at {} takes several servers at once."),
        (pauses, "The servers at {} take time to set up, to switch over or to rest."),
        (set(values("maxRunning")) - {"-1"}, "Only some of the jobs at {} share its processor."),
    ):
        if found:
            drawing.faults.add(sentence, node.name)
    return whole(text(part(node.service, "Integer")), f"The number of servers at '{node.name}'", 1)
