"""Time a sweep of 100 points at one station against one full solve of the same model.

Run it from the root of the checkout: python -m benchmarks.sweep
"""

import time
from pathlib import Path
from statistics import median

import numpy as np

import qn

ROUNDS = 25
STATION = "S1"


def main() -> None:
    model = qn.load(Path(__file__).with_name("workloads") / "multiserver.json")
    speeds, servers = np.geomspace(0.25, 4, 100), np.arange(1, 101)
    work = {
        "one full solve": lambda: qn.solve(model).to_dict(),
        "100 speeds": lambda: qn.sweep(model, "speed", speeds, station=STATION),
        "100 server counts": lambda: qn.sweep(model, "servers", servers, station=STATION),
        "100 speeds, another station's queue": lambda: qn.sweep(
            model, "speed", speeds, "queue_length", station=STATION, measured_at="S2"
        ),
    }
    times: dict[str, list[float]] = {name: [] for name in work}
    for _ in range(ROUNDS):  # interleaved, so that a noisy moment slows them all
        for name, run in work.items():
            start = time.process_time()
            run()
            times[name].append(time.process_time() - start)
    solve = median(times["one full solve"])
    for name, taken in times.items():
        print(f"{name:38}{1000 * median(taken):8.1f} ms{median(taken) / solve:8.1f} solves")


if __name__ == "__main__":
    main()
