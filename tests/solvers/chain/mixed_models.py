"""Small synthetic models that mix the features at random, and whose chains have an end."""

import random

import qn
from qn.solvers.methods import assess
from tests.models import DELAY, erlang, hyper, network

LINES = ["fcfs", "priority", "lcfs", "random"]


def mixed_model(seed, seconds=0.15):
    """Return the seed's first model that is valid, and whose chain takes no longer than that."""
    rng = random.Random(seed)
    while True:
        try:
            model = _attempt(rng)
        except qn.ModelError:
            continue
        verdict = assess(model, "global-balance")
        if verdict.applies and verdict.exact and verdict.seconds <= seconds:
            return model


def _attempt(rng):
    names = list("ABC"[: rng.randint(1, 3)])
    kinds = rng.choice([["open"], ["closed"], ["open", "open"], ["closed"] * 2, ["open", "closed"]])
    regions = []
    for size in range(len(names), 0, -1):
        if rng.random() < 0.2:
            limits = {"max_jobs": rng.randint(1, 3), "max_waiting": rng.choice([None, 0, 1, 2])}
            regions.append({"stations": names[-size:], **limits})
    stations = {name: _station(rng, 0.9 if "open" in kinds else 0.5) for name in names}
    classes = [_job_class(rng, kind == "open", stations) for kind in kinds]
    if "routing" in classes[0] and rng.random() < 0.3:
        classes.append(_switched(rng, classes[0], stations))
    users = {"Users": DELAY} if "closed" in kinds else {}
    return network(*classes, regions=regions, **users, **stations)


def _time(rng):
    mean = round(rng.uniform(0.3, 1.2), 2)
    return rng.choice([mean, mean, mean, erlang(2, mean), hyper(0.75, mean / 2, 2.5 * mean)])


def _station(rng, bounded):
    discipline = rng.choice([*LINES, "fcfs", "priority-preemptive", "ps", "lcfs-pr", "delay"])
    size = (
        {} if discipline == "delay" else rng.choice([{}, {}, {"servers": 2}, {"speed": [1, 1.5]}])
    )
    if rng.random() < bounded:
        size["capacity"] = size.get("servers", 1) + rng.randint(0, 3)
        size["when_full"] = rng.choice(["drop", "block"])
    return {"discipline": discipline, **size}


def _behaviour(rng, stations):
    lines = [name for name, station in stations.items() if station["discipline"] in LINES]
    return {
        "service": {name: _time(rng) for name in stations},
        "patience": {name: _time(rng) for name in lines if rng.random() < 0.25} or None,
        "priority": rng.randint(0, 2),
    }


def _job_class(rng, is_open, stations):
    names, job_class = list(stations), _behaviour(rng, stations)
    if len(names) > 1 and rng.random() < 0.1:
        job_class["service"][rng.choice(names)] = 0
    if is_open:
        job_class["interarrival"] = rng.choice([2.0, 1.0, erlang(2, 1.5), hyper(0.5, 0.5, 3)])
    else:
        job_class["population"], job_class["service"]["Users"] = rng.randint(1, 4), 1.5
    start, way = [] if is_open else ["Users"], rng.choice(["routing", "routing", "path", "visits"])
    if way == "path":
        steps = rng.choices(names, k=3)
        last = rng.choice(
            [
                {"again": 0.3, "steps": steps[1:]},
                {"repeat": rng.choice([0.5, 1.5]), "steps": steps[1:2]},
                {"one_of": [steps[1:2], steps[2:]], "by": [0.3, 0.7]},
            ]
        )
        return job_class | {"path": [*start, *steps[: rng.random() < 0.8], last]}
    job_class |= {} if is_open else {"completes_at": "Users"}
    if way == "visits":
        visits = {name: rng.choice([1, 1, 2, 0.5]) for name in names}
        return job_class | {"visits": visits | dict.fromkeys(start, 1)}
    routing = {"Users": {"A": 1}} if start else {}
    for name, after in zip(names, [*names[1:], *start], strict=False):
        routing[name] = {after: 0.6}
    for name in names:
        row, other = routing.setdefault(name, {}), rng.choice(names + start)
        row[other] = row.get(other, 0) + (0.4 if start else 0.25)
    return job_class | {"routing": routing} | ({"entry": {"A": 1}} if is_open else {})


def _switched(rng, origin, stations):
    """Return a class that half of the first one's jobs take on their way out of one station."""
    name = rng.choice(list(stations))
    second = _behaviour(rng, stations) | {"name": "Second"}
    second["routing"] = {
        source: {to: {"C0": p} if to == "Users" else p for to, p in row.items()}
        for source, row in origin["routing"].items()
        if source != "Users"
    }
    origin["routing"][name] = {
        to: p if to == "Users" else {"C0": p / 2, "Second": p / 2}
        for to, p in origin["routing"][name].items()
    }
    return second
