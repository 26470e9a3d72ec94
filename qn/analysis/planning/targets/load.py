"""How a model's load grows: one class's alone, or all of them in proportion."""

import math
from dataclasses import dataclass

import numpy as np

from qn.analysis.curves.saturation import full_rate, overloading_rate
from qn.errors import ModelError
from qn.model import Model
from qn.model.edits import with_load
from qn.model.fields import MAX_POPULATION
from qn.model.network import check_has_jobs
from qn.numerics.arrays import FloatArray
from qn.solvers.bounds import peak_speeds, sure_work
from qn.solvers.local_balance import can_fill

_LIGHTEST_SHARE = 1e-8


@dataclass(frozen=True)
class Growth:
    """A load is one class's population or arrival rate, or `together` a multiple of them all."""

    job_class: str | None = None
    together: bool = False

    def check(self, model: Model) -> None:
        if self.together and not model.loads.any():
            raise ModelError("No class has any load to multiply. Give one some jobs.")
        if not self.together:
            check_has_jobs(model.classes[model.class_index(self.job_class)])

    def columns(self, model: Model) -> list[int]:
        """Return the classes that grow."""
        return (
            np.flatnonzero(model.loads).tolist()
            if self.together
            else [model.class_index(self.job_class)]
        )

    def is_closed(self, model: Model) -> bool:
        """Say whether the load grows only in whole jobs."""
        return not model.is_open_class[self.columns(model)].any()

    def now(self, model: Model) -> float:
        return 1.0 if self.together else float(model.loads[model.class_index(self.job_class)])

    def apply(self, model: Model, load: float) -> Model:
        """Return the model at this load. Populations round down."""
        grown = model
        for column, amount in zip(self.columns(model), load * self._shares(model), strict=True):
            amount = amount if model.is_open_class[column] else math.floor(amount * (1 + 1e-13))
            grown = with_load(grown, float(amount), model.class_names[column])
        return grown

    def least_alike(self, model: Model, load: float) -> float:
        """Return the least load that gives the same model as this one."""
        if not self.is_closed(model):
            return load
        shares = self._shares(model)
        jobs = np.floor(load * shares * (1 + 1e-13))
        least = float((jobs / shares).max())
        while (least * shares < jobs).any():  # 29 / 100 * 100 is not quite 29
            least = math.nextafter(least, math.inf)
        return least

    def steps(self, model: Model, top: float) -> FloatArray:
        """Return every load up to `top` at which a closed class gains a job."""
        return np.unique(
            np.concatenate([np.arange(1, top * share + 1) / share for share in self._shares(model)])
        )

    def step_count(self, model: Model, top: float) -> float:
        return float(top * self._shares(model).sum())

    def knee(self, model: Model) -> float:
        """Return about the load from which a station is full, or else the present load."""
        tables = sum(len(station.speed or ()) for station in model.stations)
        loads = [
            full_rate(model, column)
            if model.is_open_class[column]
            else full_rate(model, column) * model.demands[:, column].sum() + tables
            for column in self.columns(model)
        ]
        knee = float(np.min(loads / self._shares(model)))
        return knee if knee < math.inf else self.now(model) or 1.0

    def lightest(self, model: Model) -> float:
        if self.is_closed(model):
            return float(1 / self._shares(model).max())
        return _LIGHTEST_SHARE * min(self.knee(model), self.overloading(model))

    def heaviest(self, model: Model) -> float:
        """Return the most load that a model can hold."""
        closed = ~model.is_open_class[self.columns(model)]
        return float(np.min(MAX_POPULATION / self._shares(model)[closed], initial=math.inf))

    def overloading(self, model: Model) -> float:
        """Return the load from which the model is known to have no steady state."""
        if self.is_closed(model):
            return math.inf
        if len(columns := self.columns(model)) == 1:
            return overloading_rate(model, columns[0]) / float(self._shares(model)[0])
        work = sure_work(model).sum(axis=1)
        speeds = np.where(can_fill(model), peak_speeds(model), model.station_arrays.final_speed)
        return float(np.min(speeds[work > 0] / work[work > 0], initial=math.inf))

    def _shares(self, model: Model) -> FloatArray:
        return model.loads[self.columns(model)] if self.together else np.ones(1)
