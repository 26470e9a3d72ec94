"""What is known of a figure without solving. A search is exact only where these prove it."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property

import numpy as np

from qn.analysis.measures import Measure
from qn.analysis.planning.targets.load import Growth
from qn.analysis.planning.targets.obstacles import bounded_classes, keeps_its_visits
from qn.analysis.planning.targets.target import Target
from qn.analysis.planning.whatif.variants import has_one_pass_curve
from qn.model import Model
from qn.model.distributions import is_exponential
from qn.model.features import (
    ANY_DISTRIBUTION,
    BASICS,
    FORKS,
    LIMITS,
    PLAIN_PATHS,
    PRIORITIES,
)
from qn.model.fields import MAX_POPULATION
from qn.numerics.arrays import FloatArray
from qn.numerics.open_queue import alone
from qn.solvers.bounds import OverloadError, bounds, open_work, peak_speeds
from qn.solvers.full_stations import losing
from qn.solvers.local_balance import holds_at_any_load, product_form_refusal

_AT_ONE_LINE = BASICS | ANY_DISTRIBUTION | LIMITS | PRIORITIES | PLAIN_PATHS


class Guarantees:
    """What holds for a target's figure at every load."""

    def __init__(self, model: Model, target: Target, growth: Growth) -> None:
        with suppress(OverloadError):  # the search finds that at its first load
            model = target.situation(model)
        self._model, self._target, self._growth = model, target, growth
        self._columns = growth.columns(model)
        self._column = self._columns[0]
        # What breaks a bound or the product form may need many jobs, or any at all, to show.
        heaviest = growth.heaviest(model)
        self._crowded = growth.apply(model, heaviest if heaviest < math.inf else growth.knee(model))
        self._has_product_form = holds_at_any_load(self._crowded)
        self._other_jobs = np.where(model.is_open_class, 0.0, model.loads)
        self._other_jobs[self._column] = 0

    @cached_property
    def own_measure(self) -> Measure | None:
        """The target's figure, if it is a utilization or a mean of the one class that grows."""
        target, model = self._target, self._crowded
        if len(self._columns) > 1 or not keeps_its_visits(model):
            return None
        is_own = target.kind == "utilization" or bounded_classes(model, target) == self._columns
        return target.measure if is_own else None

    @cached_property
    def is_monotonic(self) -> bool:
        """Whether more load is known to move the figure only one way.

        In a product form a class's response time is the slope of ln G in its arrival rate, or of
        ln(N! G) in its population. Both are convex unless a station serves each job faster as it
        fills. One closed class's throughput rises unless a station slows down as it fills, and
        so it does with any service at first-come, first-served stations (Adan and van der Wal
        1989). Utilizations follow it. Open stations with product form each stand alone.
        """
        model, target = self._crowded, self._target
        if self._is_constant or _is_one_line(model):
            return True
        tables = [station.speed_array for station in model.stations]
        per_job_slows = _never_fall(np.arange(1, len(speeds) + 1) / speeds for speeds in tables)
        if self._has_product_form and model.is_open_class.all():
            if target.measure.is_mean:
                return target.kind != "response_time" or per_job_slows
            return not model.station_arrays.has_table.any()
        if model.is_open_class.all() and keeps_its_visits(model) and not any(map(len, tables)):
            return target.kind in ("utilization", "throughput")
        if self.own_measure is None:
            return False
        if target.kind == "response_time":
            return self._has_product_form and per_job_slows
        if model.is_open_class[self._column]:
            return target.kind == "throughput"
        if self._other_jobs.any():
            return False
        if self._has_product_form:
            return _never_fall(tables)
        in_order = all(s.discipline in ("fcfs", "delay") and not s.speed for s in model.stations)
        is_plain = model.features.keys() <= BASICS | ANY_DISTRIBUTION
        return in_order and is_plain and len(model.classes) == 1

    @cached_property
    def settled_from(self) -> float:
        """The load from which bounds show that the verdict stays as it is, if they do."""
        model, growth, target = self._model, self._growth, self._target
        if not growth.is_closed(model) and (limit := growth.overloading(model)) < math.inf:
            return limit
        if self._is_constant or not growth.is_closed(model):
            return 0.0 if self._is_constant else math.inf
        if self.own_measure is not None:

            def is_settled(population: int) -> bool:
                least, most = self.beyond(population)
                return bool(target.is_met(least) == target.is_met(most))

            jobs = bisect_left(range(MAX_POPULATION), True, 1, key=is_settled)
            share = model.loads[self._column] if growth.together else 1
            return jobs / share if jobs < MAX_POPULATION else math.inf
        if target.kind != "response_time" or not keeps_its_visits(self._crowded):
            return math.inf
        return self._too_much_work()

    def beyond(self, population: int) -> tuple[float, float]:
        """Return the least and the most that `own_measure` can be with this many jobs, or more."""
        model, target, least = self._model, self._target, self._least_throughput(population)
        if target.kind == "throughput":
            return least, self._max_throughput
        if target.kind == "response_time":
            cycle = population / self._max_throughput * (1 - 1e-9)  # lest rounding rule a load out
            return cycle - model.demands[
                model.thinking[:, self._column], self._column
            ].sum(), math.inf
        rows = [model.station_index(name) for name in target.measure.stations(model)]
        others, own = open_work(model).sum(axis=1), model.demands[:, self._column]
        lowest = (others + own * least) / peak_speeds(model)
        for column in np.flatnonzero(self._other_jobs).tolist():
            most = bounds(model, column).throughput(model.loads[column])
            others += model.demands[:, column] * most
        most_work = others + own * min(self._max_throughput, 1e200)
        return float(lowest[rows].max()), max(self._most_busy(r, most_work[r]) for r in rows)

    @cached_property
    def _is_constant(self) -> bool:
        """Classes that never queue change nothing but their throughputs, and no other is lost."""
        model, kind = self._crowded, self._target.kind
        if kind == "loss":
            return not losing(model).any()
        limited = ~np.isnan(model.station_arrays.servers) | np.isfinite(
            model.station_arrays.capacity
        )
        queues = model.demands[limited][:, self._columns].any()
        return kind != "throughput" and not (queues or model.regions)

    @cached_property
    def _max_throughput(self) -> float:
        """In a region each server at work holds a job, unless jobs fork."""
        model, column = self._model, self._column
        most = bounds(model, column).max_throughput
        for region in model.regions if FORKS.isdisjoint(model.features) else ():
            rows = [model.station_index(name) for name in region.stations]
            if inside := sum(model.demands[r, column] for r in rows if not model.stations[r].speed):
                most = min(most, region.max_jobs / inside)
        return most

    def _too_much_work(self) -> float:
        """Return the load past which a station can't give every limited class N / (R + Z)."""
        model, target = self._model, self._target
        pace = np.zeros(len(model.classes))
        for column in {*bounded_classes(self._crowded, target)} & {*self._columns}:
            pace[column] = 1 / (target.limit + bounds(model, column).think_time)
        work = model.demands @ (pace * (model.loads if self._growth.together else 1))
        room = peak_speeds(model) + model.demands @ pace  # rounding down spares a job of each
        return float(np.min(room[work > 0] / work[work > 0], initial=math.inf) * (1 + 1e-9))

    def _most_busy(self, row: int, work: float) -> float:
        """A utilization that never falls nears that of the station alone, under open arrivals."""
        station = self._model.stations[row]
        if station.speed and self.is_monotonic and work < station.final_speed * (1 - 1e-9):
            return float(alone(work, station.speed_array)[1])
        return work / min(station.speed or (station.servers,))

    def _least_throughput(self, population: int) -> float:
        """By the arrival theorem, a job finds at most all the other closed jobs at one station.

        With n jobs present a visit takes n / speed(n) services, which is at most (n + e) / s for
        the final speed s and some e. So a cycle is at most the sum of D (1 + e) / (s - W), where
        W is the open work, and the largest D / (s - W) once more for each other job.
        """
        if not self._has_product_form:
            return 0.0
        model, demands = self._model, self._model.demands[:, self._column]
        cycle, dearest = 0.0, 0.0
        for station, demand, work in zip(
            model.stations, demands, open_work(model).sum(axis=1), strict=True
        ):
            if station.is_delay:
                cycle += demand
                continue
            speeds = station.speed_array if station.speed else np.ones(1)
            extra = np.max(np.arange(1, len(speeds) + 1) * (station.final_speed / speeds - 1))
            each = demand / (station.final_speed - work)
            cycle, dearest = cycle + each * (1 + extra), max(dearest, each)
        return float(population / (cycle + dearest * (population - 1 + self._other_jobs.sum())))


def upgrades_never_hurt(model: Model, target: Target, stations: Iterable[str]) -> bool:
    """Say whether every upgrade of these stations is known to move the figure the right way.

    In an open product form the stations are independent. In a closed one with a single class,
    throughput rises with every rate, provided that no station slows down as it fills. But then
    the other stations get busier, as they do after quicker thinking, and with several classes
    one can gain at another's cost.
    """
    if not _never_fall(station.speed_array for station in model.stations):
        return False
    if model.is_open_class.all():
        return product_form_refusal(model) is None or _is_one_line(model)
    thinking = any(model.thinking[model.station_index(name)].any() for name in stations)
    return has_one_pass_curve(model) and bool(bounded_classes(model, target)) and not thinking


def _is_one_line(model: Model) -> bool:
    """Say whether jobs queue in one line only, where more load makes every figure worse.

    An arrival then finds a longer line, which is all that its fate depends on. That holds for
    Poisson arrivals that are never lost, and for one class with exponential times.
    """
    rows = [row for row, s in enumerate(model.stations) if not s.is_delay or s.capacity]
    if len(rows) != 1 or not model.features.keys() <= _AT_ONE_LINE:
        return False
    station = model.stations[rows[0]]
    if station.speed or station.discipline not in (
        "fcfs",
        "priority",
        "priority-preemptive",
        "delay",
    ):
        return False
    if not np.isin(model.visits[rows[0]], (0, 1)).all():
        return False
    if model.is_open_class.all() and not losing(model).any():
        return True
    (job_class, *others) = model.classes
    times = job_class.service.get(station.name, 0.0), *(job_class.patience or {}).values()
    return not others and all(map(is_exponential, times))


def _never_fall(tables: Iterable[FloatArray]) -> bool:
    return all((np.diff(table) >= -1e-14 * table[1:]).all() for table in tables)
