"""Chandy and Neuse's Linearizer: approximate mean value analysis at any population.

Exact MVA needs the queues with one job fewer. Linearizer guesses them from each class's share at
each station, and corrects the guess by how those shares move when a job is taken out.

A load-dependent station draws a service out by E[(k + 1) / s(k + 1)], over the k jobs that an
arrival finds. Only the mean of k is known, so k is taken to be distributed as at the same station
fed by a finite source, with the source's rate set to give that mean.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from qn.errors import ModelError
from qn.numerics import one_class
from qn.numerics.arrays import FloatArray
from qn.numerics.closed import ClosedMeans, Network

_CORRECTIONS = 3
_MOST_STEPS = 400
_TOLERANCE = 1e-11
_STRIDE = 0.4
_GRID = 80
_MOST_CELLS = 1_000_000
_NEARBY_LOADS = np.geomspace(0.5, 2, 15)
_RIPPLE = 5
"""Two likely queue lengths that are only this many jobs apart act as one."""


@dataclass(frozen=True, eq=False)
class _Curve:
    """A load-dependent station's figures against its mean queue."""

    queue: FloatArray
    stretch: FloatArray
    busy_speed: FloatArray
    """Its mean speed while it is not empty."""

    @classmethod
    def fed_by(cls, network: Network, row: int, population: tuple[int, ...], absent: int) -> Self:
        """The source holds the jobs that visit the station, less those `absent`."""
        table, jobs = network.table(row), int((network.demands[row] > 0) @ population) - absent
        last = min(jobs, 4 * len(table) + 60)
        counts = np.arange(last + 1.0)
        speeds = network.speeds_up_to(row, last + 1)
        steps = np.log((jobs - counts[:-1]) / speeds[:-1])
        logs = np.append(0.0, np.cumsum(steps))
        # Each step is the tilt at which two neighbouring counts are equally likely.
        # Around the last, the mean is most sensitive, so the grid closes in on it.
        even = np.linspace(-steps.max(initial=0) - 6, -steps.min(initial=0) + 6, _GRID)
        near = np.geomspace(0.1 / len(counts), 2, _GRID)
        picked = -steps[:: max(last // _GRID, 1)]
        tilts = np.unique([*even, *picked, *(-steps[-1:].sum() - near), *(near - steps[-1:].sum())])
        figures = np.array([counts, (counts + 1) / speeds, counts > 0, np.append(0, speeds[:-1])])
        # A few tilts at a time, so that a long table doesn't fill the memory.
        parts = np.array_split(tilts, min(len(tilts) * last // _MOST_CELLS + 1, len(tilts)))
        means = [figures @ _chances(logs + part[:, None] * counts).T for part in parts]
        queue, stretch, busy, work = np.hstack([figures[:, :1], *means, figures[:, -1:]])
        busy_speed = np.divide(work, busy, out=np.full(len(busy), speeds[0]), where=busy > 0)
        distinct = np.append(True, np.diff(queue) > 1e-9)
        far = 2.0 * jobs + 2
        return cls(
            queue=np.append(queue[distinct], far),
            stretch=np.append(stretch[distinct], (far + 1) / speeds[-1]),
            busy_speed=np.append(busy_speed[distinct], speeds[-1]),
        )

    def at(self, queue: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the stretch and its slope."""
        piece = np.searchsorted(self.queue[1:-1], queue)
        slope = (np.diff(self.stretch) / np.diff(self.queue))[piece]
        return self.stretch[piece] + slope * (queue - self.queue[piece]), slope


def _chances(logs: FloatArray) -> FloatArray:
    weights: FloatArray = np.exp(logs - logs.max(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True)
    return weights


class _Equations:
    """The fixed point, for the full population and each one with a job fewer, all at once.

    Arrays are indexed by that population, station and class.
    """

    def __init__(self, network: Network, population: tuple[int, ...]) -> None:
        self.demands = np.vstack([network.fixed_demands, network.demands[network.tables]])
        self.delay = network.delay
        self.jobs = (np.array(population) - np.eye(len(population) + 1, len(population), k=-1))[
            :, None, :
        ]
        self.per_job = 1 / np.maximum(self.jobs, 1)
        self.curves = {
            len(network.fixed) + position: _Curve.fed_by(network, row, population, absent=1)
            for position, row in enumerate(network.tables)
        }

    def apply(
        self, queues: FloatArray, correction: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the queues that these imply, the throughputs, and d(queue) / d(jobs found)."""
        found = queues.sum(axis=2, keepdims=True) - queues * self.per_job + correction
        slope = (found >= 0).astype(float)
        found = np.maximum(found, 0)
        stretch = 1 + found
        for position, curve in self.curves.items():
            stretch[:, position], gradient = curve.at(found[:, position])
            slope[:, position] *= gradient
        residence = self.demands * stretch
        throughput = self.jobs / (self.delay + residence.sum(axis=1, keepdims=True))
        return throughput * residence, throughput, throughput * self.demands * slope

    def settle(self, queues: FloatArray, correction: FloatArray) -> FloatArray:
        """Return the fixed point.

        Plain iteration needs about as many steps as there are jobs. These are implicit steps of
        the same motion, which lengthen into Newton's method as the error falls.
        """
        pace = np.ones((len(queues), 1, 1))
        for _attempt in range(_MOST_STEPS):
            implied, _, gain = self.apply(queues, correction)
            gap = implied - queues
            if (np.abs(gap) * self.per_job).max(initial=0) < _TOLERANCE:
                return implied
            # An implicit step must be slower than an overloaded queue grows, or it runs backward.
            growth = (gain / (1 + gain * self.per_job)).sum(axis=2, keepdims=True)
            overload = growth.max(axis=1, keepdims=True, initial=1) - 1
            step = self._step(gap, implied, gain, 1 + 1 / pace + 2 * overload)
            # The equations are nearly linear only while no queue changes by much of itself.
            room = _STRIDE * (1 + queues.sum(axis=2, keepdims=True))
            stride = (np.abs(step).sum(axis=2, keepdims=True) / room).max(axis=1, keepdims=True)
            queues = np.maximum(queues + step / np.maximum(stride, 1), 0)
            pace = np.clip(pace / np.clip(stride, 1 / 4, 4), 1, 1e12)
        raise ModelError(
            "Linearizer did not settle on this model. Lower the populations until an exact "
            "method applies, or use the method 'simulation'."
        )

    def _step(
        self, gap: FloatArray, implied: FloatArray, gain: FloatArray, drag: FloatArray
    ) -> FloatArray:
        """Solve (drag - Jacobian) step = gap. Only station totals and class cycles couple it."""
        own = 1 / (drag + gain * self.per_job)
        plain, by_total, by_cycle = own * gap, own * gain, own * implied
        pivot = 1 - by_total.sum(axis=2, keepdims=True)
        pivot[np.abs(pivot) < 1e-14] = 1e-14
        total = plain.sum(axis=2, keepdims=True) / pivot
        weight = gain * self.per_job
        through = weight * (1 - by_total * self.per_job)
        matrix = through.transpose(0, 2, 1) @ (by_cycle / pivot)
        diagonal = 1 - (weight * by_cycle * self.per_job).sum(axis=1)
        matrix += diagonal[:, :, None] * np.eye(diagonal.shape[1])
        right = (through * total - weight * plain * self.per_job).sum(axis=1)
        cycles = np.linalg.solve(matrix, right[:, :, None])
        total = total - (by_cycle / pivot) @ cycles
        step: FloatArray = plain + by_total * total - by_cycle * cycles.transpose(0, 2, 1)
        return step

    def correction(self, queues: FloatArray) -> FloatArray:
        """Return what each arriving class finds, beyond what unchanged shares would give."""
        shares = queues * self.per_job
        moved = (shares[1:] - shares[0]) * (self.jobs[1:] > 0)  # by class taken out, station, class
        others = np.maximum(self.jobs - np.eye(self.jobs.shape[2]), 0)  # by population, out, class
        result: FloatArray = np.einsum("pvu,vsu->psv", others, moved)
        return result


def means(network: Network, population: tuple[int, ...]) -> ClosedMeans:
    """Return approximate means at a population vector."""
    equations = _Equations(network, population)
    correction = np.zeros((len(population) + 1, *equations.demands.shape))
    queues = equations.settle(equations.apply(correction, correction)[0], correction)
    for _ in range(_CORRECTIONS):
        correction = equations.correction(queues)
        queues = equations.settle(queues, correction)
    queues, throughput, _ = (array[0] for array in equations.apply(queues, correction))

    # The corrections can push a saturated station a hair past its capacity.
    peaks = np.array([1.0] * len(network.fixed) + [network.table(r).max() for r in network.tables])
    excess = np.maximum(equations.demands @ throughput[0] / peaks, 1)[:, None]
    slowed = throughput[0] / np.where(equations.demands > 0, excess, 1).max(axis=0, initial=1)
    if (slowed < throughput[0]).any():
        queued = population - slowed * network.delay
        queues = queues * queued / np.maximum(queues.sum(axis=0), 1e-300)

    result = ClosedMeans.of_plain_stations(network, slowed, queues[: len(network.fixed)])
    for position, row in enumerate(network.tables, start=len(network.fixed)):
        curve = _Curve.fed_by(network, row, population, absent=0)
        queue = queues[position].sum(keepdims=True)
        result.queue_length[row] = queues[position]
        speed = np.interp(queue[0], curve.queue, curve.busy_speed)
        result.not_empty[row] = min(network.demands[row] @ slowed / speed, 1)
        result.stretch[row] = curve.at(queue)[0][0]
    return result


def can_thrash(network: Network, population: tuple[int, ...], row: int) -> bool:
    """Say whether a station's queue has two likely lengths, at this load or at one near it.

    A station that slows down under load can keep up with a short queue and yet never work off a
    long one. Linearizer finds one of the two states, and can't weigh them. Here the classes are
    merged into one, mixed as they are with a short queue and then as they are with a long one.
    """
    visitors = network.demands[row] > 0
    demands, jobs = network.demands[:, visitors], np.array(population)[visitors]
    log_speeds = np.log(network.speeds_up_to(row, int(jobs.sum())))
    for mix in (jobs / demands.sum(axis=0), jobs / demands[row]):
        merged = Network((demands @ mix / mix.sum())[:, None], network.speeds)
        if not (rest := merged.without([row])).demands.any():
            return False
        fed = one_class.curves(rest, len(log_speeds)).throughput[0][::-1] * merged.demands[row, 0]
        for load in _NEARBY_LOADS:
            logs = np.append(0.0, np.cumsum(np.log(load * fed) - log_speeds))
            rim = np.minimum(np.maximum.accumulate(logs), np.maximum.accumulate(logs[::-1])[::-1])
            if np.count_nonzero(logs < rim - 1e-9) > _RIPPLE:
                return True
    return False
