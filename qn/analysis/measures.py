"""The figures that a question can be about, and how well each is known."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Literal, get_args

import numpy as np

from qn.errors import ModelError, suggestion
from qn.model import Model
from qn.model.network import check_has_jobs
from qn.model.units import duration, percent
from qn.solvers.cost import Tail
from qn.solvers.distributions import TimeDistribution
from qn.solvers.figures import FIGURES, Figures
from qn.solvers.solution import Solution

MeasureKind = Literal[
    "throughput",
    "response_time",
    "utilization",
    "queue_length",
    "wait_time",
    "loss",
    "service_level",
]
OF_A_STATION = ("queue_length", "wait_time", "service_level")
OF_A_LINE = ("wait_time", "service_level")

Basis = Literal["exact", "simulated", "approximate"]


def basis_of(solution: Solution) -> Basis:
    return "simulated" if solution.margins else "exact" if solution.exact else "approximate"


def weakest(bases: Iterable[Basis]) -> Basis:
    """Return how an answer is known that rests on all of these."""
    return max(bases, key=get_args(Basis).index, default="exact")


@dataclass(frozen=True)
class Estimate:
    value: float = math.nan
    """NaN where there is none, as in an unstable model."""
    margin: float = 0.0
    """Half of a simulation's 95% confidence interval: NaN if it was too short to tell."""
    basis: Basis = "exact"


@dataclass(frozen=True)
class Measure:
    """A figure of a station, or else of a class, named as in `Solution.to_dict`.

    Utilization with no station is that of the busiest one. The service level is the share of the
    jobs that come to a station whose service starts `within` a time, which a lost job's never does.
    """

    kind: MeasureKind
    station: str | None = None
    job_class: str | None = None
    percentile: float | None = None
    """Makes a response time that percentile, and not the mean."""
    within: float | None = None

    @property
    def is_mean(self) -> bool:
        """Whether every method gives it. The others need the distribution of a time."""
        return self.percentile is None and self.kind != "service_level"

    @property
    def direction(self) -> int:
        """1 if more of it is better, and -1 if less is."""
        return 1 if self.kind in ("throughput", "service_level") else -1

    @property
    def name(self) -> str:
        """What it is called, whoever has it."""
        is_visit = self.kind == "response_time" and self.station is not None
        name = "time per visit" if is_visit else self.kind.replace("_", " ")
        return name if self.percentile is None else f"{ordinal(self.percentile)} percentile {name}"

    @property
    def label(self) -> str:
        if self.station is not None:
            return f"{self.name} at {self.station}"
        if self.kind == "utilization":
            return "utilization of the busiest station"
        return self.name if self.job_class is None else f"{self.name} of {self.job_class}"

    def text(self, value: float, unit: str | None) -> str:
        return (
            percent(value) if self.kind == "service_level" else FIGURES[self.kind].text(value, unit)
        )

    def meaning(self, unit: str | None) -> str:
        """Return the label, with a service level spelled out."""
        if self.kind != "service_level":
            return self.label
        return f"share that {self.station} answers within {duration(self.within, unit)}"

    def check(self, model: Model) -> None:
        """Refuse a measure that the model doesn't have."""
        if self.kind not in (kinds := get_args(MeasureKind)):
            raise ModelError(f"There is no measure '{self.kind}'. {suggestion(self.kind, kinds)}")
        job_class = model.classes[model.class_index(self.job_class)]
        if self.kind in OF_A_STATION and self.station is None:
            raise ModelError(f"A {self.name} belongs to a station. Name one.")
        stations = [model.stations[model.station_index(name)] for name in self.stations(model)]
        if self.kind == "utilization" and all(station.is_delay for station in stations):
            raise ModelError("A delay has no utilization. Choose a station that has a queue.")
        if self.kind in OF_A_LINE and not stations[0].facts.has_line:
            raise ModelError(
                f"'{self.station}' {stations[0].facts.manner}, so no wait comes before a "
                "service there. Choose a station with a line, or the response time."
            )
        if not stations:
            check_has_jobs(job_class)
        self._check_numbers()

    def _check_numbers(self) -> None:
        if self.percentile is not None and self.kind != "response_time":
            raise ModelError("Only a response time has percentiles. Give one, or leave it out.")
        if self.percentile is not None and not is_between(0, self.percentile, 100):
            raise ModelError(f"There is no percentile {self.percentile!r}. Use above 0, below 100.")
        if self.kind == "service_level" and not (self.within == 0 or is_between(0, self.within)):
            raise ModelError("A service level needs the longest wait that counts. Give 0 or more.")

    def stations(self, model: Model) -> list[str]:
        """Return the stations whose figures it is read from."""
        if self.station is not None:
            return [self.station]
        if self.kind == "utilization":
            return [station.name for station in model.stations if not station.is_delay]
        return []

    def tails(self, model: Model) -> tuple[Tail, ...]:
        """Return what a simulation must aim its precision at, if not the means."""
        if self.percentile is None:
            return ()
        whole_job = model.class_names[model.class_index(self.job_class)]
        return (
            Tail((self.percentile,), self.job_class if self.station else whole_job, self.station),
        )

    def has_jobs(self, model: Model) -> bool:
        if self.station is None:
            return bool(model.loads[model.class_index(self.job_class)])
        return bool(model.visits[model.station_index(self.station)] @ model.loads)

    def time_in(self, solution: Solution) -> TimeDistribution:
        """Return the distribution that it is read from, unless it is a mean."""
        if self.percentile is not None:
            return solution.time_of(*self.tails(solution.model))
        return solution.wait_time(self.station or "", self.job_class)

    def of(self, solution: Solution) -> Estimate:
        basis = basis_of(solution)
        if self.is_mean:
            return Estimate(*self._mean(solution), basis)
        time = self.time_in(solution)
        if self.percentile is not None:
            value, margin = time.percentile(self.percentile), time.margin(self.percentile)
            return Estimate(value, math.nan if margin is None else margin, basis)
        within = self.within or 0.0
        prompt, margin = float(time.cdf(np.array([within]))[0]), time.cdf_margin(within)
        margin = math.nan if margin is None else margin
        lost, lost_margin = (
            self._lost(solution.model, f) for f in (solution.figures, solution.margins)
        )
        # A loss too rare to have a margin is too small to matter here.
        return Estimate(prompt * (1 - lost), margin + float(np.nan_to_num(lost_margin)), basis)

    def _mean(self, solution: Solution) -> tuple[float, float]:
        model, figures, margins = solution.model, solution.figures, solution.margins
        if self.kind == "loss" and "loss" not in figures.classes:
            return 0.0, 0.0
        rows = [model.station_index(name) for name in self.stations(model)]
        row = max(rows, key=lambda row: figures.of(self.kind, row), default=None)
        place = self.kind, row, model.class_index(self.job_class)
        return figures.of(*place), margins.of(*place) if margins else 0.0

    def _lost(self, model: Model, figures: Figures | None) -> float:
        if figures is None or "loss" not in figures.stations:
            return 0.0
        column = None if self.job_class is None else model.class_index(self.job_class)
        return figures.at("loss", model.station_index(self.station or ""), column)


def is_between(low: float, value: object, high: float = math.inf) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and low < float(value) < high


def ordinal(number: float) -> str:
    """Return "95th", "91st" or "99.9th"."""
    text = f"{number:.10g}"
    is_plain = "." in text or text in ("11", "12", "13")
    return text + ("th" if is_plain else {"1": "st", "2": "nd", "3": "rd"}.get(text[-1], "th"))
