"""Which system explains a load test: the simplest that fits, with a ceiling only if one shows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qn.analysis.budget import Budget
from qn.analysis.fitting.delays import tidied, with_delays
from qn.analysis.fitting.demands import Demand
from qn.analysis.fitting.pool import (
    LoadCurve,
    Pool,
    Tail,
    best_pool,
    server_counts,
    weighted_errors,
)
from qn.analysis.fitting.readings import Readings, Series
from qn.analysis.fitting.system import Prediction, Resource, System
from qn.numerics.arrays import FloatArray

# A station that was this busy is the limit, if the throughput has one.
_SATURATED = 0.85
# The errors in throughput past which a pool is fitted, past which it is given a tail, and past
# which a small gain is worth having.
_CLOSE, _FAIR, _POOR = 0.03, 0.065, 0.09
_LEAST_STEP, _SLOWER, _FALLEN = 1.15, 1.1, 0.96
_MOST_ROWS = 40


def has_bent(readings: Readings) -> bool:
    """Say whether throughput has lately grown by less than the square root of the load.

    The requests must have slowed too. If they haven't, it was the load generator that held back.
    """
    totals = readings.as_one_class()
    throughput, time = (totals.by_class(kind)[:, 0] for kind in ("throughput", "response_time"))
    if readings.is_open.any():
        # The load is then the requests in progress, which swing far more than users do.
        load, slower = throughput * time, 2.0
    else:
        load, slower = totals.loads[:, 0], _SLOWER
    cycle = load / throughput
    if not cycle[-1] > slower * cycle[0] or time[-1] < slower * time[0]:
        return False
    earlier = [np.flatnonzero(load * step <= load[-1]) for step in (_LEAST_STEP, 2)]
    rows = [found[-1] for found in earlier if len(found)]
    is_flatter = throughput[-1] / throughput[rows] < np.sqrt(load[-1] / load[rows])
    return bool((is_flatter & ~(time[-1] <= time[rows])).any())


@dataclass(frozen=True, eq=False)
class Trial:
    system: System
    predicted: Prediction

    @property
    def errors(self) -> FloatArray:
        readings = self.system.readings
        return weighted_errors(
            self.predicted.throughput / readings.by_class("throughput"),
            self.predicted.response_time / readings.by_class("response_time"),
        )

    def misses(self, allowed: float) -> bool:
        return bool(np.abs(self.errors).max() > allowed)

    def or_else(self, richer: "Trial") -> "Trial":
        """Return the trial with more parts only if it fits clearly better."""
        gain = 0.8 if self.misses(_POOR) else 0.5
        return richer if (richer.errors**2).sum() < gain * (self.errors**2).sum() else self


def choose_system(
    readings: Readings, demands: Sequence[Demand], unmeasured: str, budget: Budget
) -> Trial:
    """Return the system and its predictions. `unmeasured` names a limit that no station shows."""
    resources = [Resource(demand.station, demand.servers, demand.seconds) for demand in demands]
    several, bent = len(readings.classes) > 1, has_bent(readings)
    if several and (not demands or (bent and not _saturated(demands))):
        # Nothing tells the classes apart there, so they share the pool that their totals show.
        whole = choose_system(readings.as_one_class(), (), unmeasured, budget).system
        same = np.ones(len(readings.classes))
        resources += [replace(part, seconds=part.seconds * same) for part in whole.resources]
    system = with_delays(readings, resources, budget)
    plain = Trial(system, system.predict(budget))
    if several or len(readings) < 2 or (readings.is_open[0] and not bent):
        return plain
    search = _Search(plain, demands, unmeasured, budget)
    if readings.is_open[0] and demands:
        return plain.or_else(search.with_ceiling()) if len(readings) > 2 else plain
    return search.with_ceiling() if bent else search.without_ceiling()


def _saturated(demands: Sequence[Demand]) -> Demand | None:
    full = [demand for demand in demands if np.nanmax(demand.utilization) >= _SATURATED]
    return max(full, key=lambda demand: np.nanmax(demand.utilization), default=None)


@dataclass(frozen=True, eq=False)
class _Search:
    """Improves on `plain`, the utilization law's system for one class, by fitting one pool."""

    plain: Trial
    demands: Sequence[Demand]
    unmeasured: str
    budget: Budget

    @property
    def readings(self) -> Readings:
        return self.plain.system.readings

    @property
    def highest(self) -> float:
        return float(self.readings.by_class("throughput").max())

    def with_ceiling(self) -> Trial:
        """The throughput sets the limit: at the station that was full, or else at another."""
        name, fewest = self.unmeasured, 1
        if busiest := _saturated(self.demands):
            if not self.plain.misses(_CLOSE):
                return self.plain
            name, fewest = busiest.station, busiest.servers
        counts = self._counts(name, fewest)
        if Series("cores", name) in self.readings.series:
            counts = [fewest]
        pools = [Pool(count, self.highest) for count in counts]
        level = self._trial(name, pools)
        last = self.readings.by_class("throughput")[-1, 0] / self.highest
        needs_tail = level.misses(_FAIR) or last < 1 - _POOR
        if self.readings.is_open[0] or len(self.readings) < 3 or not needs_tail:
            return level
        return level.or_else(
            self._trial(name, pools, tail="falling" if last < _FALLEN else "rising")
        )

    def without_ceiling(self) -> Trial:
        """Only utilization may set a limit. What else slows the requests keeps on scaling."""
        best = self.plain
        busiest = max(self.demands, key=lambda d: d.seconds[0] / d.servers, default=None)
        if busiest and busiest.seconds[0] and best.misses(_CLOSE):
            name, seconds = busiest.station, float(busiest.seconds[0])
            in_cores = Series("cores", name) in self.readings.series
            pools = [
                Pool(count, (count if in_cores else busiest.servers) / seconds)
                for count in self._counts(name, busiest.servers)
            ]
            best = best.or_else(self._trial(name, pools, fit_capacity=False))
        if best.misses(_FAIR if self.demands else _CLOSE):
            counts = self._counts(self.unmeasured, 1)
            pools = [Pool(count, self.highest) for count in counts]
            search = replace(self, plain=best)
            best = best.or_else(search._trial(self.unmeasured, pools, tail="growing"))
        return best

    def _counts(self, name: str, fewest: int) -> list[int]:
        if name in self.readings.servers:
            return [self.readings.servers[name]]
        # No more servers can be busy than the quickest request's time keeps so.
        times = self.readings.by_class("response_time")
        if not self.readings.is_open[0]:
            cycles = self.readings.loads / self.readings.by_class("throughput")
            times = np.fmax(times, cycles - self.plain.system.think_times)
        return server_counts(fewest, max(self.highest * np.nanmin(times), 2 * fewest))

    def _trial(
        self,
        name: str,
        pools: Sequence[Pool],
        fit_capacity: bool = True,
        tail: Tail | None = None,
    ) -> Trial:
        readings, system = self.readings, self.plain.system
        others = [self._keeping_up(part) for part in system.resources if part.name != name]
        place = next((i for i, r in enumerate(system.resources) if r.name == name), len(others))
        elsewhere = np.full(len(readings), sum(float(other.seconds[0]) for other in others))
        rows = readings.spread(_MOST_ROWS)
        # The others' queues are known only once there is a pool, so then it is fitted again.
        for _ in range(3 if others else 1):
            curve = LoadCurve(
                None if readings.is_open[0] else readings.loads[rows, 0],
                readings.by_class("throughput")[rows, 0],
                readings.by_class("response_time")[rows, 0],
                float(system.think_times[0]),
                elsewhere[rows],
            )
            pool = best_pool(curve, pools, fit_capacity, tail)
            resources = [*others[:place], _resource(name, pool), *others[place:]]
            system = tidied(replace(system, resources=resources, delays=np.array([pool.delay])))
            predicted = system.predict(self.budget)
            elsewhere = np.delete(predicted.residence[:, :, 0], place, axis=1).sum(axis=1)
            pools = [tried for tried in pools if tried.servers == pool.servers]
        return Trial(system, predicted)

    def _keeping_up(self, resource: Resource) -> Resource:
        """A station that is not the limit can do more than was seen, whatever its noise says."""
        slowest = resource.servers / (1.02 * self.highest)
        return replace(resource, seconds=np.minimum(resource.seconds, slowest))


def _resource(name: str, pool: Pool) -> Resource:
    speeds = pool.speeds(np.arange(1.0, pool.reach + 1)) if pool.reach > pool.servers else ()
    # With three digits, a long table repeats itself, and packs small enough for a link.
    table = tuple(float(f"{speed:.3g}") for speed in speeds)
    return Resource(name, pool.servers, np.array([pool.service_time]), table)
