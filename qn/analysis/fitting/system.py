"""The parts of a fitted system, the model that they make, and what it predicts of the test."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qn.analysis.budget import Budget
from qn.analysis.fitting.readings import Readings
from qn.model import Model
from qn.model.edits import unused_name
from qn.numerics.arrays import FloatArray
from qn.solvers.bounds import OverloadError
from qn.solvers.means import ratio

USERS, FIXED_DELAY = "Users", "Fixed delay"


@dataclass(frozen=True, eq=False)
class Resource:
    """A station at which requests can queue."""

    name: str
    servers: int
    seconds: FloatArray
    """For one request, by class."""
    speeds: tuple[float, ...] = ()
    """A speed table, which stands in for `servers`."""


@dataclass(frozen=True, eq=False)
class Prediction:
    """By row of the readings, and NaN where open arrivals overload the model."""

    throughput: FloatArray
    """By class too."""
    response_time: FloatArray
    """By class too."""
    residence: FloatArray
    """By resource and class too: a request's time there."""
    utilization: FloatArray
    """By resource too."""


@dataclass(frozen=True, eq=False)
class System:
    readings: Readings
    resources: Sequence[Resource]
    think_times: FloatArray
    """By class."""
    delays: FloatArray
    """By class: the time of a request that no resource explains."""

    def model_at(self, row: int) -> Model:
        """Return the model at one reading's load. A ramp's mean number of users is rounded."""
        loads = self.readings.loads[row]
        names, is_open = [resource.name for resource in self.resources], self.readings.is_open
        users, delay = unused_name(USERS, names), unused_name(FIXED_DELAY, names)
        has_delay = self.delays.any() or not names
        classes = []
        for column, name in enumerate(self.readings.classes):
            service: dict[str, Any] = {r.name: rounded(r.seconds[column]) for r in self.resources}
            if self.delays[column]:
                service[delay] = {
                    "distribution": "deterministic",
                    "mean": rounded(self.delays[column]),
                }
            load: dict[str, Any] = {"arrival_rate": float(loads[column])}
            if not is_open[column]:
                service = {users: rounded(self.think_times[column])} | service
                load = {
                    "population": max(round(loads[column]), int(loads[column] > 0)),
                    "completes_at": users,
                }
            visits = dict.fromkeys(service, 1)
            classes.append({"name": name, **load, "service": service, "visits": visits})
        stations = [
            *[{"name": users, "discipline": "delay"}] * (not is_open.all()),
            *map(self._station, self.resources),
            *[{"name": delay, "discipline": "delay"}] * bool(has_delay),
        ]
        about = {"name": "Tested system", "time_unit": "s"}
        return Model.from_dict(about | {"stations": stations, "classes": classes})

    def _station(self, resource: Resource) -> dict[str, Any]:
        size = {"speed": resource.speeds} if resource.speeds else {"servers": resource.servers}
        # Processor sharing lets classes differ in their demands, and keeps the product form.
        shared = {"discipline": "ps"} if len(self.readings.classes) > 1 else {}
        return {"name": resource.name, **shared, **size}

    def predict(self, budget: Budget, rows: Sequence[int] | None = None) -> Prediction:
        """Solve the model at the loads of these rows, or of all."""
        loads, count = self.readings.loads, len(self.resources)
        throughput, response_time = np.full((2, *loads.shape), np.nan)
        residence = np.full((len(loads), count, loads.shape[1]), np.nan)
        utilization = np.full((len(loads), count), np.nan)
        for row in range(len(loads)) if rows is None else rows:
            model = self.model_at(row)
            try:
                means = budget.solve(model).means
            except OverloadError:
                continue
            places = [model.station_index(resource.name) for resource in self.resources]
            throughput[row] = means.throughput * loads[row] / np.where(model.loads, model.loads, 1)
            response_time[row] = means.response_time
            residence[row] = ratio(means.queue_length[places], means.throughput)
            utilization[row] = means.utilization[places]
        return Prediction(throughput, response_time, residence, utilization)


def rounded(value: float) -> float:
    """Keep more digits than a load test can measure, and few enough to read in an editor."""
    return float(f"{value:.4g}")
