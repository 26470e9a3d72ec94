"""How often the simulation's 95% interval holds the exact mean queue at the first station."""

import time
from pathlib import Path

import qn
from qn.solvers.methods import solve_with_progress

SEEDS = 50
SAMPLES = Path(__file__).parents[1] / "sample_models"
BUSY_QUEUE = {
    "name": "One queue, 90% busy",
    "stations": [{"name": "Desk"}],
    "classes": [
        {"name": "Calls", "arrival_rate": 1, "service": {"Desk": 0.9}, "visits": {"Desk": 1}}
    ],
}


def report(model: qn.Model) -> None:
    exact = qn.solve(model).means.queue_length[0].sum()
    start, covered, widths = time.process_time(), 0, 0.0
    for seed in range(SEEDS):
        result = solve_with_progress(model, "simulation", seed=seed).to_dict()
        station = result["stations"][model.station_names[0]]
        margin = station["margin"]["queue_length"]
        covered += abs(station["queue_length"] - exact) <= margin
        widths += margin / exact
    seconds = (time.process_time() - start) / SEEDS
    print(f"{model.name}: {covered} of {SEEDS}, ±{widths / SEEDS:.1%}, {seconds:.1f} s", flush=True)


if __name__ == "__main__":
    report(qn.load(SAMPLES / "central_server.json"))
    report(qn.load(SAMPLES / "bursty_cpu.json"))
    report(qn.Model.from_dict(BUSY_QUEUE))
