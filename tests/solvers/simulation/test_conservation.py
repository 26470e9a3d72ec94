"""Whatever features are mixed, every job is in exactly one place, and none is made or dropped."""

import json
import os
import subprocess
import sys
from pathlib import Path
from random import Random

import numpy as np
import pytest

import qn
from qn.model.disciplines import DISCIPLINES
from qn.numerics.simulation.loading import load_kernel
from qn.numerics.simulation.tables import ARRIVAL, NONE, READY, columns
from qn.solvers.cost import no_progress
from qn.solvers.methods import assess
from qn.solvers.simulation.layout import lay_out
from qn.solvers.simulation.runs import start
from tests.models import DELAY, LOOPING, arrivals, erlang, jobs, network

NAMES = "ABCD"
TIMES = [
    *(0.0, 0.3, 0.5, erlang(3, 0.4), LOOPING),
    {"distribution": "deterministic", "mean": 0.5},
    {"distribution": "uniform", "low": 0.1, "high": 0.5},
    {"distribution": "pareto", "mean": 0.3, "shape": 3},
    {"distribution": "samples", "values": [0, 0.2, 1]},
    *({"distribution": kind, "mean": 0.3, "cv": 2} for kind in ("gamma", "lognormal", "weibull")),
]


def random_station(random):
    station = {"discipline": random.choice([*DISCIPLINES, "fcfs", "priority"])}
    if station != DELAY:
        station |= random.choice([{}, {"servers": 2}, {"speed": [1, 1.5, 2]}])
    if random.random() < 0.5:
        station |= {"capacity": random.randint(2, 4), "when_full": random.choice(["drop", "block"])}
    return station


def random_steps(random, depth=0):
    def step():
        if depth > 1 or random.random() < 0.5:
            return random.choice(NAMES)
        inner = [[random.choice(NAMES), *random_steps(random, depth + 1)[1:]] for _ in range(2)]
        by = random.choice([[0.3, 0.7], "round-robin", "shortest-queue"])
        loops = [{"repeat": 1.5, "steps": inner[0]}, {"again": 0.3, "steps": inner[0]}]
        return random.choice([*loops, {"all": inner}, {"one_of": inner, "by": by}])

    return [step() for _ in range(random.randint(1, 3))]


def random_class(random, stations):
    keys = {name: random.choice(TIMES) for name in NAMES} | {"priority": random.randint(0, 2)}
    lines = [name for name in NAMES if DISCIPLINES[stations[name]["discipline"]].has_line]
    keys["patience"] = {name: random.choice(TIMES) for name in lines if random.random() < 0.4}
    way = random.choice(["routing", "visits", "path", "path"])
    is_open = random.random() < 0.5
    first = [] if is_open else ["Users"]
    if way == "path":
        keys["path"] = first + random_steps(random)
    elif way == "visits":
        keys["visits"] = dict.fromkeys(first, 1) | {n: random.choice([0.5, 1, 2.2]) for n in NAMES}
    if is_open:
        return arrivals(0.4, **keys)
    return jobs(4, Users=2, **keys, **({} if way == "path" else {"completes_at": "Users"}))


def random_model(seed):
    random = Random(seed)
    while True:
        stations = {name: random_station(random) for name in NAMES}
        regions = [
            {"stations": list(names), "max_jobs": random.randint(1, 3), **waiting}
            for names, waiting in [("ABC", {"max_waiting": 2}), ("AB", {}), ("D", {})]
            if random.random() < 0.3
        ]
        classes = [random_class(random, stations) for _ in range(random.randint(1, 3))]
        model = network(*classes, **stations, Users=DELAY, regions=regions)
        if assess(model, "simulation").applies:
            return model


def after_steps(model, steps):
    replication = start(lay_out(model), load_kernel(no_progress), 1, 0)
    while replication.clock.steps < steps and not replication.is_stuck:
        replication.advance(steps)
    return replication


def live_jobs(run):
    is_live, unused = np.ones(len(run.jobs), dtype=bool), run.clock[0].unused
    while unused != NONE:
        is_live[unused], unused = False, run.jobs[unused].behind
    return columns(run.jobs)[is_live & (columns(run.jobs)["alarm"] != ARRIVAL)]


@pytest.mark.parametrize("seed", range(int(os.environ.get("QN_MIXES", 60))))
def test_every_job_is_accounted_for(seed):
    model = random_model(seed)
    replication = after_steps(model, 20_000)
    while replication.clock.moving != NONE or replication.run.lines[READY].length:
        replication.advance(replication.clock.steps + 1)
    assert not replication.is_stuck
    run, live = replication.run, live_jobs(replication.run)
    stations, stops, nodes = columns(run.stations), columns(run.stops), columns(run.nodes)
    lengths, regions = columns(run.lines)["length"], columns(run.regions)

    whole = np.bincount(live["origin"][live["parent"] == NONE], minlength=len(model.classes))
    assert (whole == model.loads)[~model.is_open_class].all()
    visiting = nodes["stop"][live["visit"][live["visit"] != NONE]]
    assert (np.bincount(visiting, minlength=len(stops)) == stops["present"]).all()
    assert (stations["present"] <= stations["capacity"]).all()
    assert replication.clock.visits <= (stops["completed"] + stops["lost"] + stops["present"]).sum()
    assert replication.clock.visits >= (stops["completed"] + stops["present"]).sum()
    assert live["branches"].sum() == np.count_nonzero(live["parent"] != NONE)

    # No server idles, and no job is kept out of a station or a region that has room.
    own = np.array([station.discipline != "ps" for station in model.stations])
    assert (stations["busy"] == np.minimum(stations["present"], stations["servers"]))[own].all()
    assert not lengths[stations["blocked_line"]][stations["present"] < stations["capacity"]].any()
    assert not lengths[regions["line"]][regions["free"] > 0].any()

    parents = np.where(live["parent"] == NONE, NONE, columns(run.jobs)["region"][live["parent"]])
    taken = np.zeros(len(regions), dtype=int)
    for region, shared in zip(live["region"], parents, strict=True):
        while region != shared:
            taken[region], region = taken[region] + 1, regions["outer"][region]
    assert (taken + regions["free"]).tolist() == [region.max_jobs for region in model.regions]


def summaries():
    runs = [after_steps(random_model(seed), 400).run for seed in range(20)]
    return [[float(run.clock[0].now), int(run.clock[0].visits)] for run in runs]


def test_the_kernel_does_the_same_as_plain_python_which_checks_its_indices():
    script = f"import json, runpy; print(json.dumps(runpy.run_path({__file__!r})['summaries']()))"
    plain = subprocess.run(
        [sys.executable, "-c", script],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        cwd=Path(qn.__file__).parents[1],
        stdout=subprocess.PIPE,
        check=True,
    )
    assert np.array(json.loads(plain.stdout)) == pytest.approx(np.array(summaries()), rel=1e-9)
