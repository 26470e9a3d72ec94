"""A simulation goes in rounds: until it has settled, and then until its margins are narrow."""

import math

import numpy as np

from qn.model import Model
from qn.model.units import percent
from qn.numerics.arrays import FloatArray
from qn.numerics.simulation.intervals import REPLICATIONS
from qn.numerics.simulation.loading import load_kernel
from qn.solvers.cost import MAX_SECONDS, Effort, Progress, Tail
from qn.solvers.simulation import settling
from qn.solvers.simulation.estimates import FEWEST_VISITS, MOST_DOUBT, Estimate, estimate, withdraw
from qn.solvers.simulation.layout import lay_out
from qn.solvers.simulation.observed import Observed
from qn.solvers.simulation.plan import can_collapse, pace
from qn.solvers.simulation.rare import find_doubts
from qn.solvers.simulation.runs import BATCHES, CrowdedError, Runs
from qn.solvers.solution import whole_job_class

_STARTING = "Warming up the simulation"
_FEWEST_STEPS, _FEWEST_IN_ANY_LIMIT = 2**14, 2**10
_MEMORIES = 64
"""How many times the network's memory each replication lasts at least."""
_WARM_UP = 0.25
_MOST_LENGTHENING = 8
_SPARE = 1.2
"""Runs are planned this much longer than their margins ask. One that stopped as soon as its
margins happened to be narrow would claim too much."""
_PATIENCE = 1 / 32
"""The share of the time limit that is spent on figures which the precision is not about."""


def first_steps(model: Model) -> int:
    """Return the length of each replication's first round."""
    return _rounded_up(max(_MEMORIES * pace(model).memory, _FEWEST_STEPS))


def _rounded_up(steps: float) -> int:
    """Use few lengths, so that the neighbouring points of a sweep mostly run equally long."""
    return round(2 ** (math.ceil(2 * math.log2(steps) - 1e-3) / 2))


class Rounds:
    def __init__(self, model: Model, effort: Effort, progress: Progress) -> None:
        self._model, self._effort, self._progress = model, effort, progress
        kernel = load_kernel(progress)
        watched = [model.station_index(t.station) for t in effort.tails if t.station is not None]
        self._layout = lay_out(model, watched)
        self._runs = Runs(self._layout, kernel, int(effort.seed), lambda: progress(0.0, _STARTING))
        self._collapses = np.zeros(len(model.stations))
        self._growth = settling.Growth(self._layout)
        allowed = min(effort.time_limit / pace(model).seconds_per_step / REPLICATIONS, 2.0**60)
        self._limit = max(int(allowed), _FEWEST_IN_ANY_LIMIT)
        self._expected, self._done = 0.0, 0.0

    @property
    def visits(self) -> int:
        return int(self._runs.column("clock", "visits").sum())

    def run(self) -> tuple[Estimate, Observed]:
        try:
            unsettled = self._settle()
            found = self._narrow() if not unsettled.is_serious else self._estimate()
        except CrowdedError as crowded:
            raise settling.too_crowded(self._layout, crowded.replication) from None
        self._withdraw_unsettled(found, unsettled)
        doubts = None if unsettled.is_serious else found.doubts
        return found, Observed(self._layout, self._runs, doubts)

    @property
    def _left(self) -> int:
        return self._limit - self._runs.steps

    def _advance(self, steps: int, batches: int, step: str) -> FloatArray:
        def report(steps: float) -> None:
            # A new estimate of the whole never moves the bar back.
            self._done = max(self._done, min(steps / self._expected, 1.0))
            self._progress(self._done, step)

        self._expected = min(max(self._expected, 1.25 * (self._runs.steps + steps)), self._limit)
        readings = self._runs.advance(steps, batches, report)
        self._growth.check(self._runs)
        return readings

    def _settle(self) -> settling.Unsettled:
        """Measure until the batches are independent. Each round that fails becomes warm-up."""
        runs, planned = self._runs, first_steps(self._model)
        steps = min(planned, int(self._limit / (1 + _WARM_UP)))
        guess = pace(self._model).steps_per_sample * (2 / self._effort.precision) ** 2
        self._expected = max(guess / REPLICATIONS, 2 * steps)
        self._advance(int(_WARM_UP * steps), 1, _STARTING)
        step = "Simulating"
        while True:
            self._end_warm_up()
            unsettled = settling.find_unsettled(self._layout, self._advance(steps, BATCHES, step))
            if not unsettled or (not unsettled.is_serious and runs.steps > _PATIENCE * self._limit):
                return unsettled
            if self._left <= steps:
                break
            # The last round takes all that is left, since a short one would be of no use.
            steps = self._left if self._left < 6 * steps else 2 * steps
            step = "Simulating until the queues settle"
        # A short time limit gets its figures without margins, unless a queue seems to be endless.
        seems_endless = unsettled.can_grow and steps >= _MOST_LENGTHENING * planned
        if seems_endless or (unsettled.is_serious and self._effort.time_limit >= MAX_SECONDS):
            raise settling.never_settled(self._model, unsettled.worst, self.visits)
        return unsettled

    def _end_warm_up(self) -> None:
        """Every other replication starts collapsed, and so shows what one collapse costs."""
        areas = self._runs.column("stops", "area")
        more = self._layout.spread(areas[1::2].mean(axis=0) - areas[::2].mean(axis=0)).sum(axis=1)
        self._collapses = np.maximum(self._collapses + more * can_collapse(self._model), 0)
        self._runs.forget()

    def _narrow(self) -> Estimate:
        precision = self._effort.precision
        while True:
            found = self._estimate()
            widest = self._widest(found)
            if widest <= precision:
                return found
            if not self._left:
                found.notes.insert(0, self._limit_note(widest))
                return found
            measured = self._runs.measured
            wanted = measured * min(_SPARE * (widest / precision) ** 2, 1e30)
            if math.isfinite(widest):
                self._expected = self._runs.steps - measured + wanted
            steps = _rounded_up(min(wanted, _MOST_LENGTHENING * measured)) - measured
            so_far = f": within {percent(widest)} so far" if math.isfinite(widest) else ""
            self._advance(min(steps, self._left), 1, f"Simulating{so_far}")

    def _estimate(self) -> Estimate:
        return estimate(self._layout, self._runs, self._collapses)

    def _widest(self, found: Estimate) -> float:
        """Return the widest of the margins that are aimed at, each as a share of its figure.

        One that is not known yet is infinite, unless the time limit is too near for it ever to be.
        """
        further = (self._runs.measured + self._left) / self._runs.measured
        pairs: list[tuple[float, float | None]] = []
        if self._effort.tails:
            observed = Observed(self._layout, self._runs, found.doubts)
            for tail in self._effort.tails:
                pairs += self._percentiles(observed, tail, further)
        else:
            finished = self._runs.column("classes", "finished").sum(axis=0)
            can_tell = (self._model.loads > 0) & ((finished + 3) * further >= FEWEST_VISITS)
            longest = float(self._runs.durations.sum()) * further
            at_best = find_doubts(self._model, found.means, longest, self._collapses)
            for name, doubt in {
                "throughput": at_best.rates,
                "response_time": at_best.classes,
            }.items():
                values, margins = found.figures.classes[name], found.margins.classes[name]
                aimed_at = can_tell & (doubt <= MOST_DOUBT)
                pairs += zip(values[aimed_at], margins[aimed_at], strict=True)
        return max((_share(margin, value) for value, margin in pairs), default=0.0)

    def _percentiles(
        self, observed: Observed, tail: Tail, further: float
    ) -> list[tuple[float, float | None]]:
        model = self._model
        row = None if tail.station is None else model.station_index(tail.station)
        column = None if tail.job_class is None else model.class_index(tail.job_class)
        column = whole_job_class(model, tail.job_class) if row is None else column
        count = observed.count(row, column)
        if (count + 3) * further < FEWEST_VISITS:
            return []
        if count < FEWEST_VISITS:
            return [(1.0, None)]
        time = observed.time(row, column)
        return [
            (time.percentile(each), time.margin(each))
            for each in tail.percents
            if count * further * min(each, 100 - each) / 100 >= REPLICATIONS
        ]

    def _limit_note(self, widest: float) -> str:
        reached = f"they reached {percent(widest)}" if math.isfinite(widest) else "some have none"
        return (
            f"The simulation stopped at its time limit of {self._effort.time_limit:g} s. The "
            f"margins were to be within {percent(self._effort.precision)}, and {reached}."
        )

    def _withdraw_unsettled(self, found: Estimate, unsettled: settling.Unsettled) -> None:
        if not unsettled:
            return
        margins, stations = found.margins, len(self._model.stations)
        places = unsettled.places | unsettled.is_serious
        withdraw(margins.stations, places[:stations])
        withdraw(margins.by_class, places[:stations])
        withdraw(margins.regions, places[stations:])
        if unsettled.is_serious:
            withdraw(margins.classes, np.ones(len(self._model.classes), dtype=bool))
            found.notes[:] = [
                f"The simulation stopped at its time limit of {self._effort.time_limit:g} s before "
                f"the queue at {unsettled.worst} had settled. The figures have no margins, and "
                "can be far off."
            ]
        else:
            found.notes.append(
                f"The queue at {unsettled.worst} changes too slowly to settle, or depends on where "
                "the jobs start. The figures of such queues have no margins."
            )


def _share(margin: float | None, value: float) -> float:
    if margin is None or math.isnan(margin):
        return math.inf
    return margin / value if value else (math.inf if margin else 0.0)
