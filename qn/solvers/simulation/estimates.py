"""From replications to means, their confidence intervals, and a check that they settled."""

from collections.abc import Sequence

import numpy as np

from qn.model import Model
from qn.numerics.arrays import FloatArray
from qn.solvers.figures import Figures
from qn.solvers.means import Means, ratio
from qn.solvers.simulation.run import Run
from qn.solvers.simulation.tallies import Batch

REPLICATIONS = 10
_STUDENT_T = 2.262157  # 95%, two-sided, with REPLICATIONS - 1 degrees of freedom

# Neighbouring batches of a settled run are nearly independent. Chance alone passes this
# correlation less than once in ten thousand times.
_MOST_CORRELATION = 0.5

FEWEST_VISITS = 100
"""A figure that rests on fewer visits than this gets no interval."""

Batches = Sequence[Sequence[Batch]]
"""By replication, then in order of time."""


def estimate(model: Model, runs: Sequence[Run], batches: Batches) -> tuple[Means, Figures]:
    """Return the means, and the half-widths of their 95% confidence intervals."""
    duration = np.array([sum(batch.duration for batch in run) for run in batches])
    area = np.array([np.sum([batch.area for batch in run], axis=0) for run in batches])
    waiting = np.array([np.sum([batch.waiting_area for batch in run], axis=0) for run in batches])
    visits = np.array([np.sum([batch.visits for batch in run], axis=0) for run in batches])
    finished = visits / model.visits.sum(axis=0)
    active = np.where(model.thinking, 0.0, area).sum(axis=1) + waiting.sum(axis=1)
    throughput, response_time, queue_length, utilization, held_back = (
        _pooled(finished, duration[:, None]),
        _pooled(active, finished),
        _pooled(area, duration[:, None, None]),
        _pooled(np.array([_busy_time(model, run) for run in runs]), duration[:, None]),
        _pooled(waiting.sum(axis=2), duration[:, None]),
    )
    seen = visits_seen(model, runs)
    # A station that was never seen idle still may be, for up to about 3 visits in all those seen.
    utilization[1] = np.maximum(
        utilization[1], 3 * utilization[0] / np.maximum(seen.sum(axis=1), 1)
    )
    queue_length[1, model.served & (seen < FEWEST_VISITS)] = np.nan
    utilization[1, model.served.any(axis=1) & (seen.sum(axis=1) < FEWEST_VISITS)] = np.nan
    rare_classes = (model.loads > 0) & (seen.sum(axis=0) < FEWEST_VISITS)
    throughput[1, rare_classes] = response_time[1, rare_classes] = np.nan
    flows = model.visits * throughput[0]
    means = Means(
        throughput[0],
        response_time[0],
        queue_length[0],
        flows,
        utilization[0],
        held_back[0],
        np.full(flows.shape, np.nan),
    )
    stations = {
        "utilization": utilization[1],
        "queue_length": queue_length[1].sum(axis=1),
        "throughput": model.visits @ throughput[1],
    }
    return means, Figures(
        {"throughput": throughput[1], "response_time": response_time[1]}, stations, {}, {}
    )


def visits_seen(model: Model, runs: Sequence[Run]) -> FloatArray:
    """Return how many visits were measured, by station and class."""
    seen = np.zeros(model.visits.shape)
    for run in runs:
        for column, stops in enumerate(run.stops):
            seen[list(stops), column] += [len(stop.visits.times) for stop in stops.values()]
    return seen


def unsettled_place(model: Model, batches: Batches) -> str | None:
    """Return a place whose queue still remembers the batch before, if there is one.

    That is the mark of a warm-up that was too short, of a queue that grows without end, and of
    replications that are stuck in different parts of the state space.
    """
    durations = np.array([[batch.duration for batch in run] for run in batches])
    areas = [[np.vstack([b.area, b.waiting_area]).sum(axis=1) for b in run] for run in batches]
    levels = ratio(np.array(areas), durations[:, :, None])
    typical = levels.mean(axis=(0, 1))
    deviations = levels - typical
    variance = (deviations**2).mean(axis=(0, 1))
    covariance = (deviations[:, 1:] * deviations[:, :-1]).mean(axis=(0, 1))
    varies = variance > (1e-9 * typical) ** 2
    correlation = np.where(varies, ratio(covariance, variance), 0.0)
    places = [f"'{name}'" for name in model.station_names]
    places += [f"the entry to region {number + 1}" for number in range(len(model.regions))]
    return places[correlation.argmax()] if correlation.max() > _MOST_CORRELATION else None


def _pooled(amounts: FloatArray, per: FloatArray) -> FloatArray:
    """Return the ratio of the totals over replications, stacked on its half-width."""
    value = ratio(amounts.sum(axis=0), per.sum(axis=0))
    spread = ratio(amounts - value * per, per.mean(axis=0)).std(axis=0, ddof=1)
    return np.array([value, _STUDENT_T * spread / np.sqrt(len(amounts))])


def _busy_time(model: Model, run: Run) -> list[float]:
    return [
        np.nan
        if station.is_delay
        else sum(min(jobs / station.servers, 1) * time for jobs, time in level.time_at.items())
        for station, level in zip(model.stations, run.levels, strict=True)
    ]
