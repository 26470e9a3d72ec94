"""A simulated run, recorded for the browser to play."""

from dataclasses import dataclass

from qn.model import Model
from qn.solvers.simulation.run import Run

EVENTS = 20_000


@dataclass(frozen=True)
class Recording:
    """After `gaps[i]` more time, job `jobs[i]` joins station `targets[i]`."""

    gaps: list[float]
    jobs: list[int]
    targets: list[int]


def record(model: Model, seed: int, events: int = EVENTS) -> Recording:
    """Record a closed model. The first moves put the jobs where they start."""
    recording, latest = Recording([], [], []), 0.0

    def watch(now: float, job: int, station: int) -> None:
        nonlocal latest
        recording.gaps.append(float(f"{now - latest:.4g}"))
        recording.jobs.append(job - 1)
        recording.targets.append(station)
        latest = now

    Run(model, seed, 0, watch).advance(events)
    return recording
