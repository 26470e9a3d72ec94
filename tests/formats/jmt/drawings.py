"""Synthetic JSIMgraph files, put together here and not by the code under test."""

from itertools import pairwise

from qn.formats.files import read_model


def java(path, *inside, name="", tag="subParameter"):
    return f'<{tag} classPath="jmt.engine.{path}" name="{name}">{"".join(inside)}</{tag}>'


def value(name, number, kind="Double", tag="subParameter"):
    return f'<{tag} classPath="java.lang.{kind}" name="{name}"><value>{number}</value></{tag}>'


def by_class(path, entries, name=""):
    """One entry stands for both of the classes that the tests use."""
    entries = entries if isinstance(entries, dict) else {"a": entries, "b": entries}
    listed = (f"<refClass>{job_class}</refClass>{entry}" for job_class, entry in entries.items())
    return java(path, *listed, name=name, tag="parameter")


def drawn(distribution, *arguments, holder="ServiceTimeStrategy"):
    numbers = (value("x", number) for number in arguments)
    parts = java(distribution, name=distribution), java("Par", *numbers, name="distrPar")
    return java(holder, *parts)


def mean(time):
    if isinstance(time, dict):
        return {job_class: mean(each) for job_class, each in time.items()}
    return time if isinstance(time, str) else drawn("Exponential", 1 / time)


def chances(**to):
    entries = (java("Entry", value("stationName", name), value("p", p)) for name, p in to.items())
    return java("EmpiricalStrategy", java("Entry", *entries))


RANDOM, IN_TURN = java("RandomStrategy"), java("RoundRobinStrategy")
SHORTEST = java("ShortestQueueLengthRoutingStrategy")


def section(name, *inside):
    return f'<section className="{name}">{"".join(inside)}</section>'


def line(size=-1, rule="drop", order="TailStrategy", impatience=None):
    rules = {
        c: value("", r)
        for c, r in (rule if isinstance(rule, dict) else {"a": rule, "b": rule}).items()
    }
    return section(
        "Queue",
        value("size", size, "Integer", "parameter"),
        by_class("String", rules, "dropStrategies"),
        java("QueueGetStrategies.FCFSstrategy", tag="parameter"),
        by_class("QueuePutStrategy", java(order)),
        by_class("Impatience", impatience) if impatience else "",
    )


def routed(by):
    return section("Router", by_class("RoutingStrategy", by))


def source(time=1, by=RANDOM):
    times = mean(time if isinstance(time, dict) else {"a": time})
    arrivals = section("RandomSource", by_class("ServiceStrategy", times))
    return arrivals + section("ServiceTunnel") + routed(by)


def queue(time=0.1, by=RANDOM, servers=1, server="Server", more="", **keys):
    count = value("maxJobs", servers, "Integer", "parameter")
    service = section(server, count, by_class("ServiceStrategy", mean(time)), more)
    return line(**keys) + service + routed(by)


def delay(time=1, by=RANDOM):
    return line() + section("Delay", by_class("ServiceStrategy", mean(time))) + routed(by)


def router(by=RANDOM, kind="ServiceTunnel"):
    return line() + section(kind) + routed(by)


def switch(by=RANDOM, **rows):
    cells = {a: {b: value("cell", p) for b, p in row.items()} for a, row in rows.items()}
    matrix = by_class("Object", {a: by_class("Float", row) for a, row in cells.items()}, "matrix")
    return line() + section("ClassSwitch", matrix) + routed(by)


def fork(tasks=1, most=-1, more="", **keys):
    counts = value("jobsPerLink", tasks, "Integer"), value("block", most, "Integer")
    return line(**keys) + section("ServiceTunnel") + section("Fork", *counts, more)


def join(by=RANDOM, kind="NormalJoin", quorum=-1):
    waiting = section("Join", by_class("JoinStrategy", java(kind, value("numRequired", quorum))))
    return waiting + section("ServiceTunnel") + routed(by)


def open_class(name="a", priority=0):
    return f'<userClass name="{name}" type="open" priority="{priority}"/>'


def closed_class(jobs, at, name="a"):
    return f'<userClass name="{name}" type="closed" customers="{jobs}" referenceSource="{at}"/>'


def jsimg(links, classes=None, inside="", after="", **nodes):
    """`links` is such as "In A Out, A B A". `In` and `Out` need not be described."""
    pairs = [pair for chain in links.split(",") for pair in pairwise(chain.split())]
    names = dict.fromkeys(name for pair in pairs for name in pair)
    usual = {"In": source(), "Out": section("JobSink")}
    drawing = "".join(
        f'<node name="{n}">{nodes.get(n) or usual.get(n) or queue()}</node>' for n in names
    )
    drawing += "".join(f'<connection source="{a}" target="{b}"/>' for a, b in pairs)
    sim = f'<sim logPath="/home/ana">{classes or open_class()}{drawing}{inside}</sim>'
    return f"<archive>{sim}{after}</archive>".encode()


def opened(*arguments, **nodes):
    return read_model(jsimg(*arguments, **nodes), "model.jsimg")


def first_class(*arguments, **nodes):
    return opened(*arguments, **nodes).model.to_dict()["classes"][0]
