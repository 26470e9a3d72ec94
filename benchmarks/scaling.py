"""How time and memory grow with ten times the jobs, or ten times the stations."""

import random
import resource
import statistics
import time
import tracemalloc

import qn

SIZES = [(100, 10_000), (100, 100_000), (1_000, 10_000), (100, 1_000_000)]


def network(stations, jobs, tied):
    """Tied stations are the worst case: every queue can be as long as the population."""
    rng, names = random.Random(1), [f"S{i}" for i in range(stations)]
    service = {name: 1 if tied else rng.uniform(0.1, 1) for name in names}
    job_class = {"name": "C", "population": jobs, "service": service}
    job_class["visits"] = dict.fromkeys(names, 1)
    return qn.Model.from_dict({"stations": [{"name": s} for s in names], "classes": [job_class]})


def seconds(model):
    start = time.perf_counter()
    qn.solve(model).to_dict()
    return time.perf_counter() - start


def megabytes(model):
    tracemalloc.start()
    qn.solve(model).to_dict()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    for tied in (False, True):
        print("All stations tied" if tied else "One bottleneck")
        models = [network(*size, tied) for size in SIZES]
        rounds = [[seconds(model) for model in models] for _ in range(5)]
        times = [statistics.median(column) for column in zip(*rounds, strict=True)]
        peaks = [megabytes(model) for model in models]
        for (stations, jobs), took, peak in zip(SIZES, times, peaks, strict=True):
            print(
                f"  {stations:,} stations, {jobs:,} jobs: {1000 * took:,.0f} ms "
                f"(x{took / times[0]:.1f}), {peak:.1f} MB (x{peak / peaks[0]:.1f})"
            )
    print(
        f"The whole process peaked at {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10} MB"
    )


if __name__ == "__main__":
    main()
