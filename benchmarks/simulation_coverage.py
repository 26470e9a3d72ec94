"""How often the simulation's 95% intervals hold the exact mean and 99th percentile.

python -m benchmarks.simulation_coverage [SEEDS [PRECISION]]
"""

import math
import sys
import time

import qn
from qn.solvers.cost import Effort, Tail
from qn.solvers.methods import solve_with_progress

TAIL = Tail((99,))


def one_queue(name: str, rate: float, service: object = 1) -> qn.Model:
    calls = {"name": "Calls", "arrival_rate": rate, "service": {"Desk": service}, "path": ["Desk"]}
    return qn.Model.from_dict({"name": name, "stations": [{"name": "Desk"}], "classes": [calls]})


FIXED = {"distribution": "deterministic", "mean": 1}
LOGNORMAL = {"distribution": "lognormal", "mean": 1, "cv": 2}
# The mean response time and its 99th percentile, from closed forms and a Markov chain.
KNOWN = [
    (qn.sample("central_server"), 4 * 280 * 57 / 26, 12716.962195),
    (one_queue("One server, 70% busy, fixed service", 0.7, FIXED), 1 + 0.7 / 0.6, 7.485499429),
    (one_queue("One server, 50% busy, lognormal service", 0.5, LOGNORMAL), 3.5, None),
    (one_queue("One server, 95% busy", 0.95), 20, 20 * math.log(100)),
]


def holds_mean(model: qn.Model, exact: float, seed: int, precision: float) -> bool:
    solution = qn.solve(model, "simulation", seed=seed, precision=precision)
    error = abs(solution.figures.of("response_time", None) - exact)
    return error <= solution.margins.of("response_time", None)


def holds_percentile(model: qn.Model, exact: float, seed: int, precision: float) -> bool:
    effort = Effort(seed, precision, tails=(TAIL,))
    found = solve_with_progress(model, "simulation", effort=effort).time_of(TAIL)
    return abs(found.percentile(99) - exact) <= (found.margin(99) or 0)


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if sys.argv[1:] else 200
    precision = float(sys.argv[2]) if sys.argv[2:] else 0.1
    for model, mean, percentile in KNOWN:
        checks = {"mean": (holds_mean, mean), "99th percentile": (holds_percentile, percentile)}
        for name, (holds, exact) in checks.items():
            if exact is not None:
                start = time.process_time()
                held = sum(holds(model, exact, seed, precision) for seed in range(seeds))
                seconds = (time.process_time() - start) / seeds
                print(f"{model.name}, {name}: {held} of {seeds}, {seconds:.2f} s each", flush=True)
