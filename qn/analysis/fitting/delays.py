"""The time that no station explains: the users' thinking, and a fixed delay in each request."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qn.analysis.budget import Budget
from qn.analysis.fitting.readings import Readings
from qn.analysis.fitting.system import Resource, System
from qn.numerics.arrays import FloatArray
from qn.solvers.means import ratio

# A time that is less than this share of the whole is within the error of the readings.
_NEGLIGIBLE = 0.02
_ROUNDS, _LIGHT_ROWS = 12, 3


def cycle_times(readings: Readings) -> FloatArray:
    """Return the time from one request of a user to the next, by Little's law: N / X."""
    cycles = ratio(readings.by_class("users"), readings.by_class("throughput"))
    return np.where(cycles > 0, cycles, np.nan)


def think_times(readings: Readings) -> FloatArray:
    """Return Z = N / X - R by class: 0 for an open one, and NaN where no time was measured."""
    cycles = cycle_times(readings)
    times = _weighted(cycles - readings.by_class("response_time"), cycles)
    shortest = np.nan_to_num(cycles, nan=np.inf)
    for column in np.flatnonzero(np.isnan(times)):
        row = shortest[:, column].argmin()
        read = [readings.by_class("percentile", p)[row, column] for p in readings.percentiles]
        # Without a mean, the lowest percentile stands in, unless one of them spans the cycle.
        if read := [time for time in read if time >= 0]:
            cycle = cycles[row, column]
            times[column] = cycle - min(read) if max(read) < cycle else 0.0
    return np.where(readings.is_open | (times < _NEGLIGIBLE * shortest.min(axis=0)), 0.0, times)


def with_delays(readings: Readings, resources: Sequence[Resource], budget: Budget) -> System:
    """Return the system whose delays make up what the resources leave of the light loads' times.

    The time at the resources depends on the delays in turn, so this goes round a few times.
    """
    think = np.nan_to_num(think_times(readings))
    cycles, measured = cycle_times(readings), readings.by_class("response_time")
    times = np.where(np.isnan(measured).all(axis=0), cycles - think, measured)
    times = np.where(readings.by_class("throughput") > 0, times, np.nan)
    if not readings.is_open.all():
        # Heavy loads say little of a delay, since it only takes the place of queueing there.
        times[np.argsort(np.argsort(times, axis=0), axis=0) >= _LIGHT_ROWS] = np.nan
    rows = np.flatnonzero(~np.isnan(times).all(axis=1)).tolist()

    def left_over(at_resources: FloatArray) -> FloatArray:
        return np.fmax(_weighted(times - at_resources, times), 0.0)

    service = sum((resource.seconds for resource in resources), np.zeros(len(think)))
    system = System(readings, resources, think, left_over(service))
    for _ in range(1 if readings.is_open.all() else _ROUNDS):
        before = system.delays
        at_resources = system.predict(budget, rows).residence.sum(axis=1)
        system = replace(system, delays=left_over(at_resources))
        if np.allclose(system.delays, before, rtol=1e-5, atol=0):
            break
    return tidied(system)


def tidied(system: System) -> System:
    """Drop a delay that is too small to tell from 0."""
    service = sum(resource.seconds for resource in system.resources)
    delays = np.where(system.delays < _NEGLIGIBLE * service, 0.0, system.delays)
    return replace(system, delays=delays)


def with_thinking(system: System) -> System:
    """Where stations were measured and no time was, take the time outside them for thinking."""
    unknown = np.isnan(think_times(system.readings))
    if not (unknown.any() and system.readings.stations):
        return system
    think = np.where(unknown, system.delays, system.think_times)
    return replace(system, think_times=think, delays=np.where(unknown, 0.0, system.delays))


def _weighted(values: FloatArray, sizes: FloatArray) -> FloatArray:
    """Return each column's mean. The error of a time grows with it, so long ones count less."""
    weights = np.where(np.isnan(values) | ~(sizes > 0), 0.0, np.where(sizes > 0, sizes, 1) ** -2.0)
    return ratio(np.nansum(weights * values, axis=0), weights.sum(axis=0))
