"""Linearizer's error against the exact method on seeded models, and its time on a large one."""

import random
import statistics
import time

import qn

MODELS = 400


def random_model(seed, classes=None, stations=None, jobs=None):
    """Return think time and pools of 1 to 16 servers, at loads from light to saturated."""
    rng = random.Random(seed)
    classes, stations = classes or rng.randint(2, 4), stations or rng.randint(2, 10)
    servers = {f"S{i}": rng.choice([1, 1, 2, 4, 8, 16]) for i in range(stations)}
    jobs_by_class = [jobs or rng.randint(1, {2: 60, 3: 20, 4: 9}[classes]) for _ in range(classes)]
    think = rng.choice([0, 0.3, 0.7, 1, 2]) * sum(jobs_by_class)
    places = [{"name": s, "discipline": "ps", "servers": count} for s, count in servers.items()]
    return qn.Model.from_dict(
        {
            "stations": [{"name": "Users", "discipline": "delay"}, *places],
            "classes": [
                {
                    "name": f"C{v}",
                    "population": population,
                    "service": {"Users": think * rng.uniform(0.5, 1.5)}
                    | {s: count * rng.uniform(0.05, 1) for s, count in servers.items()},
                    "visits": dict.fromkeys(["Users", *servers], 1),
                }
                for v, population in enumerate(jobs_by_class)
            ],
        }
    )


def errors(model):
    """Return the worst relative error of a class's throughput, and of a queue over all jobs."""
    exact, estimate = (qn.solve(model, method).means for method in ("convolution", "linearizer"))
    queues = abs(estimate.queue_length - exact.queue_length).sum(axis=1).max() / model.loads.sum()
    return abs(estimate.throughput / exact.throughput - 1).max(), queues


def main():
    found = [errors(random_model(seed)) for seed in range(MODELS)]
    for name, values in zip(["throughput", "queue length"], zip(*found, strict=True), strict=True):
        print(f"{name}: median {statistics.median(values):.2%}, worst {max(values):.2%}")
    seconds = []
    for seed in range(10):
        model, start = random_model(seed, classes=20, stations=50, jobs=500), time.process_time()
        qn.solve(model).to_dict()
        seconds.append(time.process_time() - start)
    print(f"20 classes of 500 jobs, 50 pools: {min(seconds):.2f} to {max(seconds):.2f} s")


if __name__ == "__main__":
    main()
