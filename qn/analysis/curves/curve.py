"""What a curve holds."""

from dataclasses import dataclass

import numpy as np

from qn.analysis.measures import Basis, Measure, basis_of, weakest
from qn.model import Model
from qn.numerics.arrays import FloatArray
from qn.solvers.means import ratio
from qn.solvers.solution import Solution


@dataclass(frozen=True, eq=False)
class LoadCurve:
    """One class's throughput and response time, and chosen stations' figures, at each load."""

    loads: FloatArray
    throughput: FloatArray
    response_time: FloatArray
    utilization: dict[str, FloatArray]
    queue_length: dict[str, FloatArray]
    exact: bool
    log_constant: FloatArray | None = None
    all_throughputs: FloatArray | None = None
    """By class and load, for a curve that was made in one pass."""
    points: tuple[Solution, ...] = ()
    """The means at each load, for a curve that was solved load by load."""

    @property
    def basis(self) -> Basis:
        return (
            "exact"
            if self.exact
            else weakest(map(basis_of, self.points) if self.points else ["approximate"])
        )

    def of(self, model: Model, measure: Measure) -> FloatArray:
        """Return a mean at each load. In one pass, a station's flow needs a model of one class."""
        if self.points:
            return np.array([measure.of(point).value for point in self.points])
        if measure.kind == "utilization":
            busiest: FloatArray = np.max([self.utilization[s] for s in measure.stations(model)], 0)
            return busiest
        if measure.kind == "loss":
            return np.zeros(len(self.loads))
        if measure.station is None:
            return self.throughput if measure.kind == "throughput" else self.response_time
        queue_length = self.queue_length[measure.station]
        visit_rate = model.visits[model.station_index(measure.station), 0] * self.throughput
        if measure.kind == "response_time":
            return ratio(queue_length, visit_rate)
        return queue_length if measure.kind == "queue_length" else visit_rate

    def margins(self, measure: Measure) -> FloatArray:
        """Return the half-widths of a mean's 95% confidence intervals: 0 where not simulated."""
        return np.array([measure.of(p).margin for p in self.points] or np.zeros(len(self.loads)))


def is_on_curves(measure: Measure) -> bool:
    """Say whether a curve that is made in one pass holds the measure."""
    return measure.is_mean and measure.kind != "wait_time"
