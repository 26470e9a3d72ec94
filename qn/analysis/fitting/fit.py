"""The model that a load test implies, and how well it predicts the test."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qn.analysis.budget import Budget
from qn.analysis.fitting.demands import Demands, estimate_demands
from qn.analysis.fitting.readings import Readings
from qn.model import Model
from qn.model.edits import with_load
from qn.numerics.arrays import FloatArray
from qn.solvers.bounds import OverloadError
from qn.solvers.means import ratio

_THINK_TIME_ROUNDS = 12


@dataclass(frozen=True, eq=False)
class Comparison:
    """Readings and the model's predictions of them, in the same shape."""

    measured: FloatArray
    predicted: FloatArray

    @property
    def errors(self) -> FloatArray:
        """Relative to the reading, and NaN where there is none, or no prediction."""
        return ratio(self.predicted - self.measured, self.measured)

    @property
    def mean_error(self) -> float | None:
        errors = np.abs(self.errors[~np.isnan(self.errors)])
        return float(errors.mean()) if len(errors) else None


@dataclass(frozen=True, eq=False)
class Fit:
    readings: Readings
    model: Model
    """At the heaviest load of the test."""
    demands: Demands
    think_times: FloatArray
    """By class, and NaN for an open one."""
    throughput: Comparison
    response_time: Comparison
    utilization: Comparison
    overloaded_rows: int
    """The number of readings at which the model, being open, is unstable."""
    exact: bool


def fit_model(readings: Readings, budget: Budget) -> Fit:
    """Estimate demands and think times, build the model, and solve it at each tested load."""
    demands = estimate_demands(readings)
    is_open = np.isnan(readings.users).all(axis=0)
    loads = np.where(is_open, readings.throughput, readings.users)
    think_times = _think_times(readings, demands, loads, budget)
    throughput, response_time = np.full((2, *loads.shape), np.nan)
    utilization = np.full(readings.utilization.shape, np.nan)
    model = _model(readings, demands, think_times, loads[0])
    for row, load in enumerate(loads):
        try:
            means = budget.solve(_at(model, load)).means
        except OverloadError:
            continue
        throughput[row], response_time[row] = means.throughput, means.response_time
        utilization[row] = means.utilization[-len(readings.stations) :]
    stable = ~np.isnan(utilization[:, 0])
    heaviest = np.where(stable | ~stable.any(), loads.sum(axis=1), -1).argmax()
    return Fit(
        readings=readings,
        model=_at(model, loads[heaviest]),
        demands=demands,
        think_times=think_times,
        # An open class's throughput is the model's input, so it predicts nothing.
        throughput=Comparison(readings.throughput, np.where(is_open, np.nan, throughput)),
        response_time=Comparison(readings.response_time, response_time),
        utilization=Comparison(readings.utilization, utilization),
        overloaded_rows=int((~stable).sum()),
        exact=budget.exact,
    )


def _think_times(
    readings: Readings, demands: Demands, loads: FloatArray, budget: Budget
) -> FloatArray:
    """Return Z = N / X - R by class. Where R was not measured, the model's own stands in."""
    cycles = ratio(readings.users, readings.throughput)
    cycles[cycles == 0] = np.nan
    thinking = cycles - readings.response_time
    # The error of a cycle grows with its length, so long cycles count for less.
    weights = np.where(np.isnan(thinking), 0.0, cycles**-2.0)
    times = np.maximum(ratio(np.nansum(weights * thinking, axis=0), weights.sum(axis=0)), 0.0)
    is_closed = ~np.isnan(readings.users).all(axis=0)
    unknown = np.flatnonzero(is_closed & np.isnan(times))
    times[unknown] = 0.0
    lightest = np.nan_to_num(cycles, nan=np.inf).argmin(axis=0)
    service = demands.seconds.sum(axis=0)
    for column in unknown:
        times[column] = max(np.nan_to_num(cycles[lightest[column], column]) - service[column], 0.0)
    for column in np.tile(unknown, _THINK_TIME_ROUNDS):
        row = lightest[column]
        means = budget.solve(_model(readings, demands, times, loads[row])).means
        times[column] = np.fmax(cycles[row, column] - means.response_time[column], 0.0)
    return times


def _model(
    readings: Readings, demands: Demands, think_times: FloatArray, loads: FloatArray
) -> Model:
    """Processor sharing lets classes differ in their demands, and keeps the product form."""
    stations: list[dict[str, Any]] = [
        {"name": name, "servers": servers, "discipline": "ps"}
        for name, servers in zip(readings.stations, readings.servers, strict=True)
    ]
    users = "Users"
    while users in readings.stations:
        users += " thinking"
    classes = []
    for column, name in enumerate(readings.classes):
        service = dict(
            zip(readings.stations, map(_rounded, demands.seconds[:, column]), strict=True)
        )
        load: dict[str, Any] = {"arrival_rate": float(loads[column])}
        if not np.isnan(think_times[column]):
            service = {users: _rounded(think_times[column])} | service
            load = {"population": int(loads[column]), "completes_at": users}
        visits = dict.fromkeys(service, 1)
        classes.append({"name": name, **load, "service": service, "visits": visits})
    if not np.isnan(think_times).all():
        stations.insert(0, {"name": users, "discipline": "delay"})
    return Model.from_dict(
        {
            "name": "Fitted to a load test",
            "time_unit": "s",
            "stations": stations,
            "classes": classes,
        }
    )


def _rounded(seconds: float) -> float:
    """Keep more digits than a load test can measure, and few enough to read in an editor."""
    return float(f"{seconds:.4g}")


def _at(model: Model, loads: FloatArray) -> Model:
    for name, load in zip(model.class_names, loads.tolist(), strict=True):
        model = with_load(model, load, name)
    return model
