"""Service demands from the utilization law."""

from dataclasses import dataclass

import numpy as np

from qn.analysis.fitting.readings import Readings
from qn.errors import ModelError, listing
from qn.numerics.arrays import BoolArray, FloatArray

# Past this condition number, readings that are 1% off can move a demand by half.
_MOST_CONDITION = 50.0


@dataclass(frozen=True, eq=False)
class Demands:
    seconds: FloatArray
    """By station and class."""
    inseparable: tuple[str, ...]
    """The classes that the readings can't tell apart. They were given the same demands."""


def estimate_demands(readings: Readings) -> Demands:
    """Fit busy servers = sum over classes of throughput * demand, with no demand below 0."""
    from scipy.optimize import nnls  # slow to import

    idle = ~readings.throughput.any(axis=0)
    if idle.any():
        raise ModelError(
            f"The throughput of {listing(np.compress(idle, readings.classes))} is 0 in every "
            "row, so nothing can be learned of it. Add a reading under load."
        )
    seconds = np.zeros((len(readings.stations), len(readings.classes)))
    inseparable = np.zeros(len(readings.classes), dtype=bool)
    for row, station in enumerate(readings.stations):
        measured = ~np.isnan(readings.utilization[:, row])
        throughput = readings.throughput[measured]
        if not throughput.any():
            raise ModelError(f"'{station}' has no utilization reading under load. Add one.")
        pooled = _confounded(throughput)
        # Pooled classes share one unknown.
        unknown = np.where(pooled, pooled.argmax(), np.arange(len(pooled)))
        sharing = (unknown[:, None] == np.unique(unknown)).astype(float)
        busy_servers = readings.utilization[measured, row] * readings.servers[row]
        seconds[row] = sharing @ nnls(throughput @ sharing, busy_servers)[0]
        inseparable |= pooled
    return Demands(seconds, tuple(np.compress(inseparable, readings.classes).tolist()))


def _confounded(throughput: FloatArray) -> BoolArray:
    """Return the classes whose throughput is nearly a combination of the other classes'."""
    unit = throughput / np.maximum(np.linalg.norm(throughput, axis=0), 1e-300)
    distances = np.ones(unit.shape[1])
    for column in range(unit.shape[1] if unit.shape[1] > 1 else 0):
        others = np.delete(unit, column, axis=1)
        fitted = others @ np.linalg.lstsq(others, unit[:, column])[0]
        distances[column] = np.linalg.norm(unit[:, column] - fitted)
    confounded = distances < 2 / _MOST_CONDITION
    # One class alone has no other to share with: it is a small mix of them all.
    return np.ones_like(confounded) if confounded.sum() == 1 else confounded
