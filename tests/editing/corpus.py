"""Models that between them use every key and every distribution."""

from functools import cache

import qn
from tests.cases import load_cases
from tests.formats.random_models import random_model
from tests.models import arrivals, erlang, network

TIMES = {
    "A": {"distribution": "deterministic", "mean": 0.3},
    "B": {"distribution": "uniform", "low": 0.1, "high": 0.7},
    "C": {"distribution": "gamma", "mean": 0.3, "cv": 0.9},
    "D": {"distribution": "lognormal", "mean": 0.3, "cv": 2},
    "E": {"distribution": "weibull", "mean": 0.3, "cv": 0.5},
    "F": {"distribution": "pareto", "mean": 0.3, "shape": 1.5},
    "G": {"distribution": "samples", "values": [0.1, 0, 0.7]},
}
EVERY_TIME = network(
    arrivals(None, interarrival=erlang(2, 49), patience=TIMES | {"A": 3}, **TIMES),
    arrivals(None, interarrival=49, A=1),
    regions=[{"stations": ["A", "B"], "max_jobs": 2, "max_waiting": 0}],
    time_unit="ms",
)


@cache
def models():
    cases = [case for name in ("limits", "paths") for case in load_cases(name).values()]
    written = [qn.Model.from_dict(case["model"]) for case in cases if "refused" not in case]
    return [EVERY_TIME, *written, *map(qn.sample, qn.sample()), *map(random_model, range(30))]
