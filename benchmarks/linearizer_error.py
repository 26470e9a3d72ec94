"""Linearizer's error against the exact method on seeded models, and its time on a large one."""

import random
import statistics
import time

import qn
from qn.solvers.methods import assess

MODELS = 400


def random_model(seed, classes=None, stations=None, jobs=None):
    """Return think time and pools of 1 to 16 servers, at loads from light to saturated."""
    rng = random.Random(seed)
    classes, stations = classes or rng.randint(2, 4), stations or rng.randint(2, 10)
    servers = {f"S{i}": rng.choice([1, 1, 2, 4, 8, 16]) for i in range(stations)}
    jobs_by_class = [jobs or rng.randint(1, {2: 60, 3: 20, 4: 9}[classes]) for _ in range(classes)]
    think = rng.choice([0, 0.3, 0.7, 1, 2]) * sum(jobs_by_class)
    services = [
        {"Users": think * rng.uniform(0.5, 1.5)}
        | {s: count * rng.uniform(0.05, 1) for s, count in servers.items()}
        for _ in jobs_by_class
    ]
    return model_of({s: {"servers": n} for s, n in servers.items()}, jobs_by_class, services)


def model_of(stations, jobs_by_class, services):
    """Return users who think, and then visit each of their shared processors once."""
    places = [{"name": name, "discipline": "ps", **keys} for name, keys in stations.items()]
    classes = [
        {"name": f"C{v}", "population": jobs, "completes_at": "Users", "service": service}
        | {"visits": dict.fromkeys(service, 1)}
        for v, (jobs, service) in enumerate(zip(jobs_by_class, services, strict=True))
    ]
    users = {"name": "Users", "discipline": "delay"}
    return qn.Model.from_dict({"stations": [users, *places], "classes": classes})


def wide_pools(seed):
    """Return pools of up to 48 servers that are nearly full, and classes that skip some."""
    rng = random.Random(seed)
    jobs = [rng.randint(1, 40) for _ in range(2)]
    servers = {f"S{i}": rng.randint(2, min(sum(jobs), 48)) for i in range(rng.randint(2, 4))}
    think = rng.choice([0, 0, 0.1, 1]) * sum(jobs)
    services = [
        {"Users": think}
        | {s: servers[s] * 10 ** rng.uniform(-1, 0) for s in rng.sample(list(servers), used)}
        for used in (len(servers), rng.randint(1, len(servers)))
    ]
    return model_of({s: {"servers": count} for s, count in servers.items()}, jobs, services)


def falling_speed(seed):
    """Return a server that slows down under load, beside one that doesn't."""
    rng = random.Random(seed)
    classes = rng.randint(2, 3)
    jobs = [rng.randint(5, {2: 50, 3: 18}[classes]) for _ in range(classes)]
    total, serial, crosstalk = sum(jobs), rng.choice([0, 0.05, 1]), 10 ** rng.uniform(-3.5, -1.5)
    speed = [k / (1 + (k - 1) * (serial + crosstalk * k)) for k in range(1, total + 1)]
    if rng.random() < 0.4:
        speed = [1 / (1 + (k / (0.3 * total)) ** 2) for k in range(total)]
    work = max(speed) / total * 10 ** rng.uniform(-1, 0.2)
    services = [
        {"Users": rng.uniform(0.3, 2), "A": work * rng.uniform(0.3, 2), "B": rng.random() / total}
        for _ in jobs
    ]
    return model_of({"A": {"speed": speed}, "B": {}}, jobs, services)


FAMILIES = {
    "2 to 4 classes at 2 to 10 pools of 1 to 16 servers": random_model,
    "2 classes at 2 to 4 pools of up to 48 servers, nearly full": wide_pools,
    "2 or 3 classes at a station that slows down under load": falling_speed,
}


def errors(model):
    """Return the worst relative errors of a class's throughput and of its response time."""
    exact, estimate = (qn.solve(model, method).means for method in ("convolution", "linearizer"))
    return [
        abs(estimate.throughput / exact.throughput - 1).max(),
        abs(estimate.response_time / exact.response_time - 1).max(),
    ]


def main():
    print("| models | refused | throughput | response time |\n|---|---|---|---|")
    for name, family in FAMILIES.items():
        models = [m for m in map(family, range(MODELS)) if assess(m, "linearizer").applies]
        columns = zip(*map(errors, models), strict=True)
        cells = " | ".join(f"{statistics.median(c):.2%} / {max(c):.1%}" for c in columns)
        print(f"| {name} | {MODELS - len(models)} | {cells} |", flush=True)
    seconds = []
    for seed in range(10):
        model, start = random_model(seed, classes=20, stations=50, jobs=500), time.process_time()
        qn.solve(model).to_dict()
        seconds.append(time.process_time() - start)
    print(f"20 classes of 500 jobs, 50 pools: {min(seconds):.2f} to {max(seconds):.2f} s")


if __name__ == "__main__":
    main()
