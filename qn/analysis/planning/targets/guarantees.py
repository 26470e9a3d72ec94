"""What is known of a figure without solving. A search is exact only where these prove it."""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from qn.analysis.measures import Measure
from qn.analysis.planning.whatif.variants import has_one_pass_curve
from qn.model import Model
from qn.numerics.arrays import FloatArray
from qn.numerics.open_queue import alone
from qn.solvers.bounds import bounds, open_work, peak_speeds
from qn.solvers.local_balance import holds_at_any_load, product_form_refusal


class Guarantees:
    """What holds for a measure at every load of its class."""

    def __init__(self, model: Model, measure: Measure) -> None:
        self._model, self._measure = model, measure
        self._column = column = model.class_index(measure.job_class)
        self._limits = bounds(model, column)
        self._has_product_form = holds_at_any_load(model)
        self._other_jobs = np.where(model.is_open_class, 0.0, model.loads)
        self._other_jobs[column] = 0
        self.max_throughput = min(self._limits.max_throughput, _through_regions(model, column))

    @property
    def is_constant(self) -> bool:
        """A class that never queues changes nothing but its own throughput."""
        return math.isinf(self.max_throughput) and self._measure.kind != "throughput"

    @cached_property
    def never_falls(self) -> bool:
        """Whether more load is known never to lower the figure.

        In a product form the response time is the slope of ln G in the arrival rate, or of
        ln(N! G) in the population. Both are convex unless a station serves each job faster as it
        fills. One closed class's throughput rises unless a station slows down as it fills, and
        so it does with any service at first-come, first-served stations (Adan and van der Wal
        1989). Utilizations follow it.
        """
        model, kind = self._model, self._measure.kind
        is_open = model.classes[self._column].is_open
        if self.is_constant or (is_open and kind == "throughput"):
            return True
        if kind == "response_time":
            tables = (station.speed_array for station in model.stations)
            per_job = (np.arange(1, len(speeds) + 1) / speeds for speeds in tables)
            return self._has_product_form and _never_fall(per_job)
        if self._other_jobs.any():
            return False
        if self._has_product_form:
            return is_open or _never_fall(station.speed_array for station in model.stations)
        in_order = all(s.discipline in ("fcfs", "delay") and not s.speed for s in model.stations)
        return in_order and len(model.classes) == 1 and not (model.regions or model.is_slotted)

    def beyond(self, population: int) -> tuple[float, float]:
        """Return the least and the most that the figure can be with this many jobs, or more."""
        model, least = self._model, self._least_throughput(population)
        if self._measure.kind == "throughput":
            return least, self.max_throughput
        if self._measure.kind == "response_time":
            cycle = population / self.max_throughput * (1 - 1e-9)  # lest rounding rule a load out
            return cycle - self._limits.think_time, math.inf
        rows = [model.station_index(name) for name in self._measure.stations(model)]
        others, own = open_work(model).sum(axis=1), model.demands[:, self._column]
        lowest = (others + own * least) / peak_speeds(model)
        for column in np.flatnonzero(self._other_jobs).tolist():
            others += model.demands[:, column] * bounds(model, column).throughput(
                model.loads[column]
            )
        most_work = others + own * self.max_throughput
        return float(lowest[rows].max()), max(self._most_busy(r, most_work[r]) for r in rows)

    def _most_busy(self, row: int, work: float) -> float:
        """A utilization that never falls nears that of the station alone, under open arrivals."""
        station = self._model.stations[row]
        if station.speed and self.never_falls and work < station.final_speed * (1 - 1e-9):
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


def upgrades_never_hurt(model: Model, measure: Measure, stations: Iterable[str]) -> bool:
    """Say whether every upgrade of these stations is known to move the figure the right way.

    In an open product form the stations are independent. In a closed one with a single class,
    throughput rises with every rate, provided that no station slows down as it fills. But then
    the other stations get busier, as they do after quicker thinking, and with several classes
    one can gain at another's cost.
    """
    if not _never_fall(station.speed_array for station in model.stations):
        return False
    if model.is_open_class.all():
        return product_form_refusal(model) is None
    thinking = any(model.thinking[model.station_index(name)].any() for name in stations)
    return has_one_pass_curve(model) and measure.kind != "utilization" and not thinking


def _never_fall(tables: Iterable[FloatArray]) -> bool:
    return all((np.diff(table) >= -1e-14 * table[1:]).all() for table in tables)


def _through_regions(model: Model, column: int) -> float:
    """Return the most throughput that the regions allow: each server at work holds a job."""
    most = math.inf
    for region in model.regions:
        rows = [model.station_index(name) for name in region.stations]
        if inside := sum(model.demands[r, column] for r in rows if not model.stations[r].speed):
            most = min(most, region.max_jobs / inside)
    return most
