"""A simulated run, recorded for the browser to play."""

from dataclasses import dataclass

import numpy as np

from qn.model import Model
from qn.numerics.simulation.loading import load_kernel
from qn.numerics.simulation.tables import columns
from qn.solvers.cost import Progress, no_progress
from qn.solvers.simulation.layout import lay_out
from qn.solvers.simulation.runs import start

MOVES = 20_000


@dataclass(frozen=True)
class Recording:
    """After `gaps[i]` more time, job `jobs[i]` joins station `targets[i]`."""

    gaps: list[float]
    jobs: list[int]
    targets: list[int]


def record(
    model: Model, seed: int, moves: int = MOVES, progress: Progress = no_progress
) -> Recording:
    """Record a closed model without forks. The first moves put the jobs where they start."""
    replication = start(lay_out(model, traced=moves), load_kernel(progress), seed, 0)
    while replication.clock.traced < moves and not replication.is_stuck:
        replication.advance(replication.clock.steps + moves)
    trace = columns(replication.run.trace)[: replication.clock.traced]
    gaps = [float(f"{gap:.4g}") for gap in np.diff(trace["time"], prepend=0.0)]
    return Recording(gaps, trace["job"].tolist(), trace["station"].tolist())
