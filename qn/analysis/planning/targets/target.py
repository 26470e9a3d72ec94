"""A target, a promise of several, and whether a model keeps them."""

import math
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from qn.analysis.budget import Budget
from qn.analysis.measures import Estimate, Measure, is_between, weakest
from qn.analysis.planning.whatif.scenarios import takes_servers, with_servers
from qn.errors import ModelError, suggestion
from qn.model import Model
from qn.model.features import EVERYTHING, Support
from qn.model.units import duration, percent, rate_scale
from qn.numerics.arrays import BoolArray, FloatArray
from qn.solvers.bounds import OverloadError, bounds

TargetKind = Literal["response_time", "throughput", "utilization", "loss", "service_level"]

# A figure that equals its limit meets it, whichever way its last digits were rounded.
SLACK = 1e-12

_SHARES = ("utilization", "loss", "service_level")
_OF_A_CLASS = ("response_time", "throughput", "loss")
# The precisions of a simulation's runs, as multiples of the one that is wanted in the end.
_RUNS = (4, 1, 1 / 4)
# A usual run has so many jobs that it would see a loss as large as this.
_SEEN_LOSS = 1e-3

_SUPPORT = Support("A search for a target", EVERYTHING)


@dataclass(frozen=True)
class Target:
    """A ceiling on response time, loss or utilization, or a floor on throughput or service level.

    With no `job_class` it holds for every class, and a utilization with no `station` for every
    station. The other keys are those of a `Measure`.
    """

    kind: TargetKind
    limit: float
    job_class: str | None = None
    station: str | None = None
    percentile: float | None = None
    within: float | None = None
    server_down: str | None = None
    """A pool that may have lost one server."""

    @property
    def measure(self) -> Measure:
        return Measure(self.kind, self.station, self.job_class, self.percentile, self.within)

    @property
    def is_floor(self) -> bool:
        """Whether the figure must be at least the limit."""
        return self.measure.direction > 0

    def measures(self, model: Model) -> list[Measure]:
        """Return the figures that must all be within the limit."""
        if self.job_class is not None or self.station is not None or self.kind not in _OF_A_CLASS:
            return [self.measure]
        names = [job_class.name for job_class in model.classes if job_class.load]
        return [replace(self.measure, job_class=name) for name in names] or [self.measure]

    def check(self, model: Model) -> None:
        _SUPPORT.check(model)
        if self.kind not in (kinds := get_args(TargetKind)):
            raise ModelError(f"There is no target '{self.kind}'. {suggestion(self.kind, kinds)}")
        self.measure.check(model)
        name = self.kind.replace("_", " ")
        if not is_between(0, self.limit):
            raise ModelError(f"A target {name} can't be {self.limit}. Use a number above 0.")
        if self.kind in _SHARES and self.limit >= 1:
            fault = "can never be sure" if self.is_floor else "limits nothing"
            raise ModelError(
                f"A target {name} of {percent(self.limit)} {fault}. Use less than 100%, such as "
                f"{'0.01 for 1%' if self.kind == 'loss' else '0.8 for 80%'}."
            )
        if self.server_down is not None:
            pool = model.stations[model.station_index(self.server_down)]
            if not takes_servers(pool):
                raise ModelError(f"'{pool.name}' has no servers to lose. Choose a pool.")

    def situation(self, model: Model) -> Model:
        """Return the model in which the target must hold."""
        if self.server_down is None:
            return model
        if (servers := model.stations[model.station_index(self.server_down)].servers) == 1:
            raise OverloadError(f"'{self.server_down}' has one server, and can't do without it.")
        return with_servers(model, self.server_down, servers - 1)

    def is_met(self, figures: FloatArray | float) -> BoolArray:
        """NaN, as at an unstable point, meets no target."""
        if self.is_floor:
            return np.asarray(np.greater_equal(figures, self.limit * (1 - SLACK)))
        return np.asarray(np.less_equal(figures, self.limit * (1 + SLACK)))

    def is_clear(self, found: Estimate, margins: float = 1) -> bool:
        """Say whether a figure is on its side of the limit by more than so many of its margins."""
        if math.isnan(found.margin):  # a run that is too short to settle understates a queue
            return not self.is_floor and found.value > 2 * self.limit
        return found.margin == 0 or abs(found.value - self.limit) > margins * found.margin

    def read(self, model: Model, budget: Budget, precision: float | None = None) -> Estimate:
        """Return the worst of the target's figures, which is NaN if the model is unstable."""
        try:
            return self.worst(model, budget, precision)[1]
        except OverloadError:
            return Estimate()

    def worst(
        self, model: Model, budget: Budget, precision: float | None = None
    ) -> tuple[Measure, Estimate]:
        """Return the measure that is nearest to the limit or furthest past it, and its figure."""
        model = self.situation(model)
        measures = self.measures(model)
        found = [budget.estimate(model, each, precision, measures) for each in measures]
        worst = (np.argmin if self.is_floor else np.argmax)([each.value for each in found])
        return measures[worst], replace(found[worst], basis=weakest(each.basis for each in found))

    def probe(self, model: Model, budget: Budget) -> Estimate:
        """Read it only as closely as it takes to tell whether it is met."""
        wanted = budget.effort.precision
        for times in _RUNS:
            found = self.read(model, budget, min(times * wanted, 0.5))
            if self.is_clear(found, 1.5) or found.margin <= 1.25 * wanted * self.limit:
                break
            is_unseen = self.kind == "loss" and found.value == 0 and self.limit >= _SEEN_LOSS
            if times == 1 and (self.percentile or is_unseen):
                break
        return found

    def settle(self, model: Model, budget: Budget) -> Estimate:
        """Return the figure to show: as close as usual, or as the probe that decided it."""
        found = self.probe(model, budget)
        return found if not self.is_clear(found, 1.5) else self.read(model, budget)

    def describe(self, unit: str | None) -> str:
        """Return words such as "95% of the responses within 2.00 s"."""
        limit, whose = self.show(self.limit, unit), f" for {self.job_class}" * bool(self.job_class)
        place = f" at {self.station}" * bool(self.station)
        match self.kind:
            case "utilization":
                goal = f"{self.station or 'every station'} at most {limit} busy"
            case "service_level":
                wait = duration(self.within, unit)
                goal = f"at least {limit} answered within {wait}{place}{whose}"
            case "loss":
                goal = f"at most {limit} of the requests lost{place}{whose}"
            case "response_time" if self.percentile:
                goal = f"{self.percentile:.10g}% of the responses within {limit}{place}{whose}"
            case "response_time":
                goal = f"a mean response time of at most {limit}{place}{whose}"
            case "throughput":
                goal = f"a throughput of at least {limit}{place}{whose}"
        return goal + f", with one server of {self.server_down} down" * bool(self.server_down)

    def show(self, value: float, unit: str | None) -> str:
        """Return a figure of the target's kind, with its unit."""
        return self.measure.text(value, unit)


Promise = tuple[Target, ...]
"""Targets that must all be met."""


def check_promise(model: Model, promise: Promise) -> None:
    if not promise:
        raise ModelError("There is no target. Give one or more.")
    for target in promise:
        target.check(model)


def usual_target(model: Model, kind: TargetKind, job_class: str | None = None) -> Target:
    """Return a round target that the model can meet at some loads, to start from."""
    column = model.class_index(job_class)
    if kind in ("utilization", "loss"):
        return Target(kind, 0.8 if kind == "utilization" else 0.01, job_class)
    if kind == "service_level":
        lines = model.station_arrays.has_line
        row = int(
            np.where(lines, model.demands[:, column] / model.station_arrays.peak_speed, -1).argmax()
        )
        return Target(kind, 0.8, job_class, model.station_names[row], within=usual_wait(model, row))
    if kind == "throughput":
        limit, factor = 0.9 * bounds(model, column).max_throughput, rate_scale(model.time_unit)[0]
        limit = float(f"{limit * factor:.2g}") / factor
    else:
        service = bounds(model, column).min_response_time or model.demands[~model.thinking].sum()
        limit = float(f"{5 * service:.1g}")
    return Target(kind, limit if 0 < limit < math.inf else 1.0, job_class)


def usual_wait(model: Model, row: int) -> float:
    """Return a round time that is short beside a service at the station."""
    return float(f"{model.service_times[row].max() / 10:.1g}") or 1.0
