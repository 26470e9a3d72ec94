"""What the load test itself says of a promise, to set beside the fitted model's answer."""

from dataclasses import dataclass

import numpy as np

from qn.analysis.budget import Budget
from qn.analysis.fitting.record import LoadTest
from qn.analysis.planning.targets.capacity import Capacity
from qn.analysis.planning.targets.target import Target
from qn.model import Model
from qn.model.edits import with_load

_MOST_ROWS = 6


@dataclass(frozen=True)
class Check:
    """One target against the readings of its figure."""

    target: Target
    was_measured: bool
    error: float | None = None
    """The model's largest relative error in a percentile, which the fit didn't aim at."""
    against: tuple[float, float] | None = None
    """A tested load and its reading, which is on the other side of the limit from the model."""


def check_target(
    model: Model, test: LoadTest, target: Target, fits: Capacity, budget: Budget
) -> Check:
    """Only a test of one class, on the system that the model still is, can be compared."""
    is_comparable = test.describes(model) and len(model.classes) == 1 and not target.server_down
    found = test.curve(model, target.kind, target.station, target.percentile)
    if found is None or not is_comparable:
        return Check(target, was_measured=found is not None)
    loads, figures = found
    loads = loads if model.is_open_class[0] else np.maximum(loads.round(), 1)
    kept = np.array([any(low <= load <= high for low, high in fits.ranges) for load in loads])
    met, against, error = target.is_met(figures), None, None
    if len(hopeful := np.flatnonzero(kept & ~met)):
        against = float(loads[hopeful[0]]), float(figures[hopeful[0]])
    elif target == fits.broken and len(gloomy := np.flatnonzero(~kept & met)):
        against = float(loads[gloomy[-1]]), float(figures[gloomy[-1]])
    if target.percentile is not None:
        rows = np.unique(np.linspace(0, len(loads) - 1, _MOST_ROWS).astype(int))
        own = [target.read(with_load(model, float(loads[row])), budget).value for row in rows]
        error = float(np.fmax.reduce(np.abs(own / figures[rows] - 1), initial=0))
    return Check(target, True, error, against)
