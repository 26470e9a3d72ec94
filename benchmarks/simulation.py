"""Visits per CPU second of qn's simulator, beside a bare compiled loop and Ciw."""

import importlib.util
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import qn
from benchmarks.bare_simulator import simulate

ROUNDS = 3
THREAD_POOL = Path(__file__).parent / "workloads" / "thread_pool.json"
THREE_TIERS = {
    "name": "Three tiers, 2,000 users",
    "stations": [
        {"name": "Users", "discipline": "delay"},
        {"name": "Web", "servers": 4},
        {"name": "App", "servers": 16},
        {"name": "Database", "servers": 8},
    ],
    "classes": [
        {
            "name": "Pages",
            "population": 2000,
            "completes_at": ["Web", "Users"],
            "think_at": ["Users"],
            "service": {"Users": 7000, "Web": 12, "App": 20, "Database": 8},
            "routing": {
                "Users": {"Web": 1},
                "Web": {"Users": 0.9, "App": 0.1},
                "App": {"Web": 0.25, "Database": 0.75},
                "Database": {"App": 1},
            },
        }
    ],
}


def by_qn(model: qn.Model) -> int:
    """A whole solve, with every tally, its margins and its threads."""
    solution = qn.solve(model, "simulation", precision=1e-6, time_limit=2)
    return solution.to_dict()["simulation"]["visits"]


def by_bare_loop(model: qn.Model, visits: int = 10_000_000) -> int:
    cuts = np.cumsum(model.moves().routing, axis=1)
    cuts[:, -1] = 1
    (job_class,) = model.classes
    link = map(model.station_index, job_class.completes_at)
    means, random = model.service_times[:, 0].copy(), np.random.default_rng(1)
    simulate(random, means, np.array(servers_of(model)), cuts, job_class.population, *link, visits)
    return visits


def by_ciw(model: qn.Model, visits: int = 6_000) -> int:
    """Ciw has no closed classes, so the jobs arrive in one batch and never leave."""
    import ciw

    others = [None] * (len(model.stations) - 1)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Sequential([0.0, float("inf")]), *others],
        batching_distributions=[ciw.dists.Deterministic(model.classes[0].population)]
        * len(model.stations),
        service_distributions=[ciw.dists.Exponential(1 / t) for t in model.service_times[:, 0]],
        number_of_servers=[float("inf") if s.is_delay else s.servers for s in model.stations],
        routing=(model.moves().routing * (1 - 1e-12)).tolist(),
    )
    ciw.seed(1)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(visits / qn.solve(model).means.visit_rate.sum())
    return len(simulation.get_all_records())


def servers_of(model: qn.Model) -> list[int]:
    return [10**9 if station.is_delay else station.servers for station in model.stations]


def rate(simulator: Callable[[qn.Model], int], model: qn.Model) -> float:
    start = time.process_time()
    return simulator(model) / (time.process_time() - start) / 1e6


def thread_pool_seconds() -> float:
    """Return the CPU time of the whole command, with Python's start and all imports."""
    options = ["--method", "simulation", "--precision", "0.02"]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, "-m", "qn", "solve", str(THREAD_POOL), *options]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


if __name__ == "__main__":
    simulators = {"qn": by_qn, "bare loop": by_bare_loop}
    if importlib.util.find_spec("ciw"):
        simulators["Ciw"] = by_ciw
    models = [qn.sample("central_server"), qn.Model.from_dict(THREE_TIERS)]
    qn.solve(models[0], "simulation", precision=0.5)  # neither compiler is timed
    by_bare_loop(models[0], 1000)
    print(f"Million visits a CPU second, the best of {ROUNDS} turns each")
    for model in models:
        turns = [[rate(each, model) for each in simulators.values()] for _ in range(ROUNDS)]
        best = dict(zip(simulators, np.max(turns, axis=0), strict=True))
        rates = ", ".join(f"{name} {value:.3g}" for name, value in best.items())
        print(f"{model.name}: {rates}. qn is {best['qn'] / best['bare loop']:.2f} of the bare loop")
    print(f"thread_pool.json at a precision of 0.02: {thread_pool_seconds():.1f} CPU seconds")
