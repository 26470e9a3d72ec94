"""Measure the error of the method "decomposition" on random, synthetic models.

Small closed models are compared with global balance, and the others with simulation.

    python benchmarks/decomposition_error.py [MODELS_PER_FAMILY]
"""

import sys
import time
from dataclasses import dataclass

import numpy as np

import qn
from qn.solvers.exponential_twin import exponential_twin
from qn.solvers.methods import assess


@dataclass(frozen=True)
class Family:
    name: str
    reference: str
    closed_classes: int
    open_classes: int
    jobs: tuple[int, int]
    """The range of each closed class's population."""
    most_servers: int
    slotted: bool = False
    uneven: bool = False
    """Whether demands lie up to 100 times apart, with squared variations up to 50."""
    region: bool = False


FAMILIES = [
    Family("One closed class, 2 to 15 jobs", "global-balance", 1, 0, (2, 15), 3),
    Family("Two closed classes, 1 to 5 jobs each", "global-balance", 2, 0, (1, 5), 3),
    Family("Slotted, closed, 2 to 20 jobs", "global-balance", 1, 0, (2, 20), 1, slotted=True),
    Family("One closed class, 30 to 150 jobs", "simulation", 1, 0, (30, 150), 8),
    Family("Three closed classes, 10 to 50 jobs each", "simulation", 3, 0, (10, 50), 8),
    Family("Two open classes", "simulation", 0, 2, (0, 0), 8),
    Family("One open and one closed class", "simulation", 1, 1, (3, 30), 8),
    Family("Uneven: one closed class", "global-balance", 1, 0, (2, 15), 3, uneven=True),
    Family("Uneven: two closed classes", "global-balance", 2, 0, (1, 5), 3, uneven=True),
    Family("Uneven: one open and one closed class", "simulation", 1, 1, (1, 10), 3, uneven=True),
    Family("Uneven: a region", "global-balance", 1, 0, (3, 12), 3, uneven=True, region=True),
]


def random_service(random, family, mean):
    """Exponential, Erlang, or hyperexponential with a squared variation of 2 or more."""
    kind = 0 if family.region else random.integers(3)
    if kind == 0:
        return mean
    if kind == 1:
        return {"distribution": "erlang", "stages": int(random.integers(2, 5)), "mean": mean}
    variation = random.uniform(2, 50 if family.uneven else 10)
    chance = (1 + np.sqrt((variation - 1) / (variation + 1))) / 2
    chances = [float(chance), float(1 - chance)]
    means = [mean / (2 * p) for p in chances]
    return {"distribution": "hyperexponential", "probabilities": chances, "means": means}


def random_class(random, family, stations, is_open):
    """Unless they are uneven, the stations' demands per server lie within a factor of 4."""
    names = [station["name"] for station in stations]
    size, jobs = len(names), int(random.integers(family.jobs[0], family.jobs[1] + 1))
    routing = random.random((size, size)) * (random.random((size, size)) < 0.4)
    routing += np.roll(np.eye(size), 1, axis=1) * random.uniform(0.3, 1, size)
    routing /= routing.sum(axis=1, keepdims=True)
    routing[-1] *= 0.4 if is_open else 1.0
    entry = np.eye(size)[0]
    visits = np.linalg.solve(np.eye(size) - routing.T * (1 - entry[:, None] * (not is_open)), entry)
    widths = [station.get("servers", 1) for station in stations]
    if stations[0].get("discipline") == "delay":
        widths[0] = max(jobs, 1) * family.closed_classes or 1
    demands = 100 ** -random.random(size) if family.uneven else random.uniform(0.25, 1, size)
    means = (demands * widths / visits).tolist()
    if family.slotted:
        services = [{"distribution": "geometric", "mean": 1.5 * m / min(means)} for m in means]
    else:
        services = [random_service(random, family, mean) for mean in means]
    job_class = {
        "service": dict(zip(names, services, strict=True)),
        "routing": {
            name: {target: p for target, p in zip(names, row, strict=True) if p}
            for name, row in zip(names, routing.tolist(), strict=True)
        },
    }
    if not is_open:
        return job_class | {"population": jobs, "completes_at": names[0]}
    rate = random.uniform(0.5, 0.9) / (family.open_classes + family.closed_classes)
    return job_class | {"arrival_rate": rate, "entry": {names[0]: 1}}


def random_model(random, family):
    stations = [{"name": f"S{number}"} for number in range(random.integers(3, 6))]
    if not family.slotted:
        for station in stations:
            station["discipline"] = "ps" if random.random() < 0.2 else "fcfs"
            if random.random() < 0.3:
                station["servers"] = int(random.integers(2, family.most_servers + 1))
        if family.region or (family.closed_classes and random.random() < 0.5):
            stations[0] = {"name": "S0", "discipline": "delay"}
    kinds = [False] * family.closed_classes + [True] * family.open_classes
    classes = [
        {"name": f"C{number}", **random_class(random, family, stations, is_open)}
        for number, is_open in enumerate(kinds)
    ]
    regions = []
    if family.region:
        inside = [station["name"] for station in stations[1:]]
        regions = [{"stations": inside, "max_jobs": int(random.integers(1, 4))}]
    return qn.Model.from_dict({"stations": stations, "classes": classes, "regions": regions})


def errors(solution, reference):
    """Return the largest relative error over the classes, in throughput and in response time."""
    found, true = solution.means, reference.means
    return [
        np.abs(found.throughput / true.throughput - 1).max(),
        np.abs(found.response_time / true.response_time - 1).max(),
    ]


def product_form_shortcut(model):
    """What a solver that knows only the product form would be given."""
    stations = [s if s.is_delay else s.replace(discipline="ps") for s in model.stations]
    return qn.solve(exponential_twin(model).replace(stations=stations, regions=None))


def measure(family, count):
    random, rows = np.random.default_rng(1972), []
    while len(rows) < count:
        model = random_model(random, family)
        verdict = assess(model, family.reference)
        too_slow = family.reference == "global-balance" and verdict.seconds > 1
        if too_slow or not verdict.applies or not assess(model, "decomposition").applies:
            continue
        try:
            reference = qn.solve(model, family.reference, precision=0.02, time_limit=2)
        except qn.ModelError:
            continue
        start = time.process_time()
        solution = qn.solve(model, "decomposition")
        seconds = time.process_time() - start
        shortcut = errors(product_form_shortcut(model), reference)[1]
        rows.append([*errors(solution, reference), shortcut, seconds])
    return np.array(rows)


def main():
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 40
    print("| models | against | throughput | response time | means alone: response time | time |")
    print("|---|---|---|---|---|---|")
    for family in FAMILIES:
        *columns, seconds = measure(family, count).T
        cells = " | ".join(f"{np.median(c):.1%} / {c.max():.1%}" for c in columns)
        took = f"{1000 * np.median(seconds):.0f} ms"
        print(f"| {family.name} | {family.reference} | {cells} | {took} |", flush=True)


if __name__ == "__main__":
    main()
