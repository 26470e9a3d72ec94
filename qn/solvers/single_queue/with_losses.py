"""One station whose jobs can find it full or give up: M/M/c/K, and Erlang's B and A."""

import math
from dataclasses import replace
from functools import reduce

import numpy as np

from qn.model import Model
from qn.model.distributions import is_exponential, mean_time
from qn.numerics import lattice
from qn.numerics.arrays import FloatArray, IntArray
from qn.numerics.markov.queue_time import NEGLIGIBLE, at_servers, wait_at_servers
from qn.numerics.markov.stage_time import StageTime
from qn.numerics.open_queue import check_shape, thinned, without_tail
from qn.numerics.single_queue.birth_death import Line
from qn.numerics.single_queue.impatient import ImpatientVisit, ImpatientWait
from qn.solvers.distributions import NO_TIME, RandomTime, TimeDistribution, mixture, rescaled
from qn.solvers.local_balance import breaches, giving_up, serves_in_order, serves_undisturbed
from qn.solvers.means import Losses, Means, at_lines, ratio
from qn.solvers.product_form.form import speed_table
from qn.solvers.product_form.queue_times import service_time, speed_varies
from qn.solvers.single_queue.station import AtOneStation, at
from qn.solvers.solution import Solution

_MOST_JOBS = 5_000_000


def fault(model: Model, row: int) -> str | None:
    name = model.station_names[row]
    if np.count_nonzero(model.visits @ model.loads) > 1:
        return f"where jobs that can be lost at '{name}' also pass other stations"
    if found := breaches(model):
        return f"where jobs can be lost and {found[0].reason}"
    if giving_up(model).any():
        patience = [(c.patience or {}).get(name, math.inf) for c in model.classes if c.load]
        if not all(map(is_exponential, patience)) or len(set(map(mean_time, patience))) > 1:
            return f"unless all jobs have one exponential patience at '{name}'"
        if speed_varies(model, row) or not serves_in_order(model, row):
            return f"for jobs that give up, unless '{name}' serves in order and at one speed"
    if _line(model, row).longest > _MOST_JOBS:
        return f"that can follow over {_MOST_JOBS:,} jobs at '{name}'"
    return None


def _line(model: Model, row: int) -> Line:
    station = model.stations[row]
    line = Line(
        load=float(model.demands[row] @ model.loads),
        speeds=speed_table(station, model.most_jobs[row]),
        servers=math.inf if station.is_delay else station.servers,
        capacity=station.capacity or math.inf,
    )
    if not (impatient := giving_up(model)[row]).any():
        return line
    column = int(impatient.argmax())
    if patience := mean_time((model.classes[column].patience or {})[station.name]):
        return replace(line, impatience=model.service_times[row, column] / patience)
    return replace(line, capacity=station.servers)


def solve(model: Model, row: int) -> Solution:
    line, work = _line(model, row), model.demands[row] * model.loads
    done, present = line.chances @ line.work, line.chances @ np.arange(len(line.chances))
    throughput, lost = model.loads * done / line.load, model.loads * line.lost
    queue_length = at(model, row, work / line.load * present)
    not_empty = line.chances[1:].sum() * model.served.any(axis=1)
    means = Means.derive(model, throughput, queue_length, not_empty)
    waited = at(model, row, throughput * model.service_times[row] * line.mean_wait)
    visiting = queue_length
    if line.impatience:
        serving = throughput * model.service_times[row] / model.stations[row].speeds(1)[0]
        visiting = waited + at(model, row, serving)
    means = replace(
        means,
        response_time=ratio(np.where(model.thinking, 0.0, visiting).sum(axis=0), throughput),
        waited=at_lines(model, waited),
        losses=Losses.of(
            model, throughput, jobs=lost, visits=at(model, row, lost), visiting=visiting
        ),
    )
    return Solution(model, "closed-form", True, (), means, _OfLine(model, row, line))


class _OfLine(AtOneStation):
    def __init__(self, model: Model, row: int, line: Line) -> None:
        reason = "the formula for this station does not give it. Use the method 'simulation'"
        super().__init__(model, row, reason)
        self._line = line
        self._split = model.demands[row] * model.loads / line.load
        """The chance that a job which is present is of each class, whatever the others are."""

    def by_class(self, station: int) -> FloatArray:
        sizes = [len(self.marginal(station, v)) for v in range(len(self._split))]
        check_shape(sizes)
        if station != self._row:
            return np.ones(sizes)
        return self._chance(list(np.indices(sizes, sparse=True)))

    def state_probability(self, counts: IntArray) -> float:
        here = counts[self._row]
        if here.sum() < counts.sum() or here.sum() >= len(self._line.chances):
            return 0.0
        return float(self._chance(list(here[:, None]))[0])

    def _chance(self, counts: list[IntArray]) -> FloatArray:
        chances = np.append(self._line.chances, 0.0)
        total = np.minimum(reduce(np.add, counts), len(chances) - 1)
        split = np.exp(lattice.log_weight(self._split, np.ones(1), counts))
        return np.asarray(chances[total] * split)

    def _present(self, job_class: int | None) -> FloatArray:
        chances, capacity = self._line.chances, self._line.capacity
        if job_class is not None:
            chances = thinned(without_tail(chances, NEGLIGIBLE), self._split[job_class])
        if capacity > _MOST_JOBS:
            return without_tail(chances)
        return np.pad(chances, (0, int(capacity) + 1 - len(chances)))

    def _time(self, job_class: int | None, served: bool) -> TimeDistribution:
        model, row, shares = self._model, self._row, self._shares(job_class)
        if serves_undisturbed(model, row):
            services = [(share, service_time(model, row, v)) for v, share in shares.items()]
            return mixture(services) if served else NO_TIME
        if speed_varies(model, row) or not serves_in_order(model, row):
            self._refuse("queue-time distribution" if served else "distribution of the wait")
        mean = service_time(model, row, next(iter(shares))).mean
        return rescaled(self._in_services(served), mean)

    def _in_services(self, served: bool) -> RandomTime:
        """Return the time of a job that is served in its turn, counted in mean services."""
        found, servers = self._line.served_find, int(self._line.servers)
        if not self._line.impatience:
            return (at_servers if served else wait_at_servers)(found, 1.0, servers)
        free, ahead = float(found[:servers].sum()), without_tail(found[servers:], NEGLIGIBLE)
        waits = float(ahead.sum())
        impatience = self._line.impatience / self._model.stations[self._row].speeds(1)[0]
        wait = ImpatientWait(ahead / (waits or 1), servers, impatience)
        if served:
            return mixture([(free, StageTime.exponential(1.0)), (waits, ImpatientVisit(wait))])
        return mixture([(free, NO_TIME), (waits, wait)])
