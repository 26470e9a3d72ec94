"""Synthetic models that between them write every key, discipline, distribution and step."""

from tests.models import DELAY, LOOPING, PS, arrivals, erlang, geometric, hyper, jobs, network

TIMES = [
    erlang(3, 1.5),
    hyper(0.25, 1, 4),
    LOOPING,
    {"distribution": "deterministic", "mean": 0.1 + 0.2},
    {"distribution": "uniform", "low": 0, "high": 1.234},
    *({"distribution": kind, "mean": 2, "cv": 0.75} for kind in ("gamma", "lognormal", "weibull")),
    {"distribution": "pareto", "mean": 2, "shape": 2.5},
    {"distribution": "samples", "values": [1.234, 0, 1e-7, 1.234]},
]
PATH = [
    "Users",
    {"repeat": 2.5, "steps": ["A", {"again": 0.1, "steps": ["B"]}]},
    {"all": [["A"], [], ["B", {"one_of": [["A"], []], "by": [0.25, 0.75]}]]},
    *({"one_of": [["A"], ["B", "A"]], "by": by} for by in ("round-robin", "shortest-queue")),
    {"one_of": [["A"], ["B"]]},
]
MODELS = {
    "times": network(
        *(arrivals(None, interarrival=time, A=time, patience={"A": time}) for time in TIMES),
        arrivals(None, interarrival=8, A=1, patience={"A": 3}),
        name="Times",
        description="Each distribution, in each place.",
        time_unit="ms",
        workspace={"prices": [1, 2.5]},
    ),
    "stations": network(
        jobs(5, Users=9, A=1, B=1, C=1, D=1, E=1, F=1, G=1, completes_at="Users", priority=-2),
        arrivals(0.1, A=1, B=1, priority=3),
        Users=DELAY,
        A={"discipline": "priority", "servers": 2, "capacity": 4, "when_full": "drop"},
        B={"discipline": "priority-preemptive", "capacity": 9},
        C={"discipline": "lcfs", "speed": [1, 1.5], "valid_up_to": 9},
        D={"discipline": "random"},
        E={"discipline": "fcfs", "capacity": 2, "when_full": "block"},
        F={"discipline": "lcfs-pr"},
        G=PS,
        regions=[{"stations": ["F", "G"], "max_jobs": 2, "max_waiting": 0}],
    ),
    "paths": network(
        jobs(3, Users=9, A=1, B=2, path=PATH, think_at=["Users"]),
        arrivals(0.01, A=1, visits={"A": 2.5}),
        Users=DELAY,
    ),
    "switching": network(
        jobs(4, {"A": {"B": {"C0": 0.25, "C1": 0.5}, "A": 0.25}, "B": {"A": 1}}, A=1, B=2),
        {"service": {"B": 3}, "routing": {"B": {"A": {"C0": 1}}}},
        B=PS,
    ),
    "slotted": network(jobs(2, A=geometric(2), B=geometric(3), completes_at=["A", "B"])),
}
