"""The figures that a question can be about."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from qn.analysis.curves import LoadCurve
from qn.errors import ModelError, suggestion
from qn.model import Model
from qn.numerics.arrays import FloatArray
from qn.solvers.means import ratio
from qn.solvers.solution import Solution

MeasureKind = Literal["throughput", "response_time", "utilization", "queue_length"]


@dataclass(frozen=True)
class Measure:
    """A figure of a station, or else of a class, named as in `Solution.to_dict`.

    Utilization with no station is that of the busiest one.
    """

    kind: MeasureKind
    station: str | None = None
    job_class: str | None = None

    @property
    def label(self) -> str:
        name = self.kind.replace("_", " ")
        if self.station is not None:
            name = "time per visit" if self.kind == "response_time" else name
            return f"{name} at {self.station}"
        if self.kind == "utilization":
            return "utilization of the busiest station"
        return name if self.job_class is None else f"{name} of {self.job_class}"

    def check(self, model: Model) -> None:
        """Refuse a measure that the model doesn't have."""
        if self.kind not in (kinds := get_args(MeasureKind)):
            raise ModelError(f"There is no measure '{self.kind}'. {suggestion(self.kind, kinds)}")
        model.class_index(self.job_class)
        if self.kind == "queue_length" and self.station is None:
            raise ModelError("A queue length belongs to a station. Name one.")
        rows = [model.station_index(name) for name in self.stations(model)]
        if self.kind == "utilization" and all(model.stations[row].is_delay for row in rows):
            raise ModelError("A delay has no utilization. Choose a station that has a queue.")

    def stations(self, model: Model) -> list[str]:
        """Return the stations whose figures it is read from."""
        if self.station is not None:
            return [self.station]
        if self.kind == "utilization":
            return [station.name for station in model.stations if not station.is_delay]
        return []

    def of_solution(self, solution: Solution) -> float:
        model, figures = solution.model, solution.figures
        if rows := [model.station_index(name) for name in self.stations(model)]:
            return float(figures.stations[self.kind][rows].max())
        return figures.of(self.kind, None, model.class_index(self.job_class))

    def of_curve(self, model: Model, curve: LoadCurve) -> FloatArray:
        """Read it along a curve of its class, which for a station's flow is the only class."""
        if self.kind == "utilization":
            busiest: FloatArray = np.max([curve.utilization[s] for s in self.stations(model)], 0)
            return busiest
        if self.station is None:
            return curve.throughput if self.kind == "throughput" else curve.response_time
        queue_length = curve.queue_length[self.station]
        visit_rate = model.visits[model.station_index(self.station), 0] * curve.throughput
        if self.kind == "response_time":
            return ratio(queue_length, visit_rate)
        return queue_length if self.kind == "queue_length" else visit_rate
