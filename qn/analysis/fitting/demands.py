"""Service demands from the utilization law."""

import math
from dataclasses import dataclass

import numpy as np

from qn.analysis.fitting.readings import Readings, Series
from qn.errors import ModelError
from qn.numerics.arrays import BoolArray, FloatArray

# Past this condition number, readings that are 1% off can move a demand by half.
_MOST_CONDITION = 50.0
# Near saturation a utilization stops following the throughput.
_UNSATURATED = 0.8
_LEAST_BASELINE, _COSTLIER = 0.01, 1.05


@dataclass(frozen=True, eq=False)
class Demand:
    """What its utilization says of one station."""

    station: str
    servers: int
    seconds: FloatArray
    """For one request, by class."""
    utilization: FloatArray
    """By row: the busy fraction that was measured, averaged over `servers`."""
    baseline: float
    """How busy it is with no load. `seconds` is raised to leave that share of it unused."""
    inseparable: BoolArray
    """The classes that the readings can't tell apart. They were given the same demand."""


def estimate_demand(readings: Readings, station: str) -> Demand:
    """Fit busy servers = sum over classes of throughput * demand, with no demand below 0."""
    from scipy.optimize import nnls  # slow to import

    servers, utilization = _utilization(readings, station)
    measured = ~np.isnan(utilization)
    throughput, busy = readings.by_class("throughput")[measured], utilization[measured]
    if not throughput.any():
        raise ModelError(f"'{station}' has no utilization reading under load. Add one.")
    pooled = _confounded(throughput)
    if throughput.shape[1] == 1 and (line := _line_with_baseline(throughput[:, 0], busy)):
        slope, baseline = line
        seconds = np.array([servers * slope / (1 - baseline)])
    else:
        # Pooled classes share one unknown.
        unknown = np.where(pooled, pooled.argmax(), np.arange(len(pooled)))
        sharing = (unknown[:, None] == np.unique(unknown)).astype(float)
        seconds, baseline = sharing @ nnls(throughput @ sharing, busy * servers)[0], 0.0
    if throughput.shape[1] == 1 and busy[-1] >= _UNSATURATED:
        # A request may cost more under load, and the limit depends on what it costs there.
        at_heaviest = servers * (busy[-1] - baseline) / (1 - baseline) / throughput[-1]
        seconds = at_heaviest if at_heaviest[0] > _COSTLIER * seconds[0] else seconds
    return Demand(station, servers, seconds, utilization, baseline, pooled)


def _utilization(readings: Readings, station: str) -> tuple[int, FloatArray]:
    """Return the station's servers, which are the fewest possible if not known, and their use."""
    cores = readings.series.get(Series("cores", station))
    if cores is None:
        return readings.servers.get(station, 1), readings.series[Series("utilization", station)]
    most = float(np.nanmax(cores))
    fewest = max(math.ceil(most / 1.02), 1)  # a full station can read a little above 100%
    if (servers := readings.servers.get(station, fewest)) < fewest:
        raise ModelError(
            f"'{station}' used {most:g} cores, so it can't have only {servers}. "
            f"Give it {fewest} servers or more."
        )
    return servers, cores / servers


def _line_with_baseline(throughput: FloatArray, busy: FloatArray) -> tuple[float, float] | None:
    """Return the slope and the baseline, if unsaturated readings over a wide range show one."""
    throughput, busy = throughput[busy < _UNSATURATED], busy[busy < _UNSATURATED]
    if len(busy) < 3 or throughput.max() <= 2 * throughput.min():
        return None
    slope, baseline = np.polyfit(throughput, busy, 1).tolist()
    return (slope, baseline) if slope > 0 and baseline > _LEAST_BASELINE else None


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
