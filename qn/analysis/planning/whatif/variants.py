"""Many variants of one station, solved together against Norton's composite of the others."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qn.analysis.budget import Budget
from qn.analysis.curves import LoadCurve, plan_curve
from qn.model import Model
from qn.model.edits import with_service_time
from qn.numerics.arrays import FloatArray, IntArray
from qn.numerics.one_class.two_queues import station_marginals
from qn.solvers.cost import estimates
from qn.solvers.local_balance import holds_at_any_load
from qn.solvers.means import ratio

_MOST_CELLS = 30_000
"""Variants times populations in one step: few enough to stay in the processor's cache."""


def has_one_pass_curve(model: Model) -> bool:
    """Say whether the model is one closed class with a product form at every population."""
    lasting = all(station.valid_up_to is None for station in model.stations)
    return len(model.classes) == 1 and model.is_closed and lasting and holds_at_any_load(model)


def has_composite(model: Model, station: str) -> bool:
    others = np.delete(model.demands[:, 0], model.station_index(station))
    return has_one_pass_curve(model) and bool(others.any())


@dataclass(frozen=True, eq=False)
class Variants:
    """A model seen from one station. `rest` is the curve of the model with that one shorted."""

    model: Model
    station: str
    watched: tuple[str, ...]
    rest: LoadCurve
    budget: Budget

    def solve(
        self, population: int, demands: FloatArray, servers: FloatArray | None = None
    ) -> LoadCurve:
        """Return one point for each of the station's demands, and numbers of servers if given."""
        cells = len(demands) * population
        self.budget.spend(cells * estimates.COMPOSITE_CELL)
        parts = np.array_split(np.arange(len(demands)), min(cells // _MOST_CELLS + 1, len(demands)))
        figures = self._figures_by_state(population)
        means = np.concatenate(
            [self._marginals(population, demands, servers, part) @ figures for part in parts]
        )
        throughput, active, not_empty, *by_station = means.T
        utilization = dict(zip(self.watched, by_station[0::2], strict=True))
        if self.station in utilization:
            place = self.model.stations[self.model.station_index(self.station)]
            busy = demands * throughput / (place.servers if servers is None else servers)
            utilization[self.station] = not_empty if place.speed else np.minimum(busy, 1.0)
        return LoadCurve(
            loads=np.full(len(demands), float(population)),
            throughput=throughput,
            response_time=ratio(active, throughput),
            utilization=utilization,
            queue_length=dict(zip(self.watched, by_station[1::2], strict=True)),
            exact=self.rest.exact,
        )

    def _marginals(
        self, population: int, demands: FloatArray, servers: FloatArray | None, part: IntArray
    ) -> FloatArray:
        if servers is None:
            speeds = self.model.stations[self.model.station_index(self.station)].speeds(population)
        else:
            speeds = np.minimum(np.arange(1, population + 1), servers[part, None])
        return station_marginals(demands[part], speeds, self.rest.throughput[:population])

    def _figures_by_state(self, population: int) -> FloatArray:
        """Return each figure's mean given that k jobs are at the station, indexed [k, figure].

        The others then behave as the shorted model does with N - k jobs.
        """

        def given(values: FloatArray) -> FloatArray:
            return np.append(values[:population][::-1], 0.0)

        rest, here = self.rest, np.arange(population + 1.0)
        thinks = self.model.thinking[self.model.station_index(self.station), 0]
        active = given(rest.throughput * rest.response_time) + (0 if thinks else here)
        columns = [given(rest.throughput), active, here > 0]
        for name in self.watched:
            queue_length = here if name == self.station else given(rest.queue_length[name])
            columns += [given(rest.utilization[name]), queue_length]
        return np.column_stack(columns)


def variants(
    model: Model, station: str, watched: Sequence[str], up_to: int, budget: Budget
) -> Variants:
    """Make the composite once, for any population up to `up_to`. See `has_composite`."""
    rest = plan_curve(with_service_time(model, station, 0.0), None, up_to).solve_within(
        budget, watched
    )
    return Variants(model, station, tuple(watched), rest, budget)
