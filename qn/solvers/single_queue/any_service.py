"""One station that loses no job: M/G/1 in any order or by priority, and M/M/c by priority."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from qn.errors import listing
from qn.model import Model
from qn.model.distributions import distribution_of
from qn.numerics.arrays import FloatArray
from qn.numerics.markov.stage_time import StageTime
from qn.numerics.open_queue import without_tail
from qn.numerics.single_queue import one_server
from qn.numerics.single_queue.birth_death import chance_of_waiting
from qn.solvers.distributions import NO_TIME, RandomTime, TimeDistribution, mixture
from qn.solvers.local_balance import serves_in_order, service_fault
from qn.solvers.means import Means, at_lines
from qn.solvers.product_form.queue_times import service_time, speed_varies
from qn.solvers.single_queue.station import AtOneStation, at
from qn.solvers.solution import Solution

_MOST_STAGES = 120


def fault(model: Model, row: int) -> str | None:
    station = model.stations[row]
    if speed_varies(model, row):
        return f"for the speed table of '{station.name}' with these jobs"
    if station.servers > 1 and (station.facts.preempts or service_fault(model, row)):
        return f"for these jobs at the {station.servers:,} servers of '{station.name}'"
    return None


def solve(model: Model, row: int) -> Solution:
    station = model.stations[row]
    times = model.service_times[row] / station.speeds(1)[0]
    loads = model.loads * times / station.servers
    if station.servers > 1:
        waits, _ = chance_of_waiting(loads.sum() * station.servers, station.servers)
        remaining = loads / loads.sum() * waits * times / station.servers
    else:
        variations = [
            distribution_of(c.service[station.name]).squared_variation if c.load else 0.0
            for c in model.classes
        ]
        remaining = loads * times * (1 + np.array(variations)) / 2
    priorities = np.array([c.priority * station.facts.ranks for c in model.classes])
    wait, drawn_out = one_server.waits(loads, remaining, priorities, station.facts.preempts)
    waited = model.loads * np.where(model.loads > 0, wait, 0.0)
    present = waited + model.loads * times * drawn_out
    not_empty = loads.sum() * model.served.any(axis=1)
    means = Means.derive(model, model.loads, at(model, row, present), not_empty)
    means = replace(means, waited=at_lines(model, at(model, row, waited)))
    notes = _endless_notes(model, row, remaining)
    return Solution(model, "closed-form", True, notes, means, _Staged(model, row))


def _endless_notes(model: Model, row: int, remaining: FloatArray) -> tuple[str, ...]:
    if not (names := [model.class_names[v] for v in np.flatnonzero(np.isinf(remaining))]):
        return ()
    return (
        f"The service of {listing(names)} at '{model.station_names[row]}' has an infinite "
        "variance, so the mean wait behind it is infinite, although every job is served in the "
        "end. Ask for percentiles, or use a Pareto shape above 2.",
    )


class _Staged(AtOneStation):
    """The distributions of M/G/1, which have a formula where service is by exponential stages."""

    def __init__(self, model: Model, row: int) -> None:
        reason = "the formula for this station gives only means. Use the method 'simulation'"
        super().__init__(model, row, reason)

    def _present(self, job_class: int | None) -> FloatArray:
        is_ranked = self._model.stations[self._row].facts.ranks and not self._is_in_order
        if job_class is not None or is_ranked or self._any_service is None:
            self._refuse("marginal distribution")
        return without_tail(one_server.staged_marginal(self._rate, self._any_service))

    def _time(self, job_class: int | None, served: bool) -> TimeDistribution:
        if self._any_service is None or not self._is_in_order:
            self._refuse("queue-time distribution" if served else "distribution of the wait")
        load = self._rate * self._any_service.mean
        wait = one_server.staged_wait(self._rate, self._any_service)
        own = self._any_service if job_class is None else self._services[job_class]
        parts: list[RandomTime] = [own, wait.then(own)] if served else [NO_TIME, wait]
        return mixture(zip((1 - load, load), parts, strict=True))

    @property
    def _rate(self) -> float:
        return float(self._model.loads.sum())

    @property
    def _is_in_order(self) -> bool:
        return serves_in_order(self._model, self._row)

    @cached_property
    def _services(self) -> dict[int, StageTime]:
        times = {v: service_time(self._model, self._row, v) for v in self._shares(None)}
        return {v: time for v, time in times.items() if isinstance(time, StageTime)}

    @cached_property
    def _any_service(self) -> StageTime | None:
        """The service of a job of any class, if all are by stages and those are few."""
        shares, times = self._shares(None), list(self._services.values())
        if len(times) < len(shares) or sum(len(time.entry) for time in times) > _MOST_STAGES:
            return None
        return StageTime.one_of(np.array(list(shares.values())), times)
