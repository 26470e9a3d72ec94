"""The distribution of a visit's length and of its wait in a product form, and when it is exact."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from qn.errors import ModelError, listing
from qn.model import Model
from qn.model.distributions import distribution_of, is_exponential
from qn.numerics.arrays import FloatArray
from qn.numerics.graphs import reachable
from qn.numerics.markov.queue_time import Ticks, at_servers, at_varying_speed, wait_at_servers
from qn.numerics.markov.stage_time import StageTime
from qn.numerics.single_queue.birth_death import chance_of_waiting
from qn.solvers.distributions import (
    NO_TIME,
    RandomTime,
    TimeDistribution,
    mixture,
    padded_sum,
    rescaled,
)
from qn.solvers.local_balance import serves_in_order, serves_undisturbed
from qn.solvers.means import Means


@dataclass(frozen=True)
class Visits:
    """The visits to one station. A class is the one that a job has there."""

    model: Model
    row: int
    means: Means
    found: Callable[[int | None], FloatArray]
    """P(an arrival of this class finds k jobs). For None, P(k jobs are present)."""

    def time(self, shares: Mapping[int, float], whole: bool) -> TimeDistribution:
        """Return the `whole` time of a visit by these classes, or else its wait alone."""
        model, row = self.model, self.row
        served = {v: share for v, share in shares.items() if model.service_times[row, v]}
        parts: list[tuple[float, RandomTime]] = [
            (shares[v], NO_TIME) for v in shares.keys() - served
        ]
        if serves_undisturbed(model, row):
            parts += [(share, self.of(v) if whole else NO_TIME) for v, share in served.items()]
        elif served:
            parts.append((sum(served.values()), self._in_line(served, whole)))
        approximate = served and is_approximate(model, row)
        return mixture(parts, _caveat([model.station_names[row]]) if approximate else None)

    def of(self, job_class: int) -> RandomTime:
        """Return the time of a visit that needs service, in stages where it has such a form."""
        if serves_undisturbed(self.model, self.row):
            return service_time(self.model, self.row, job_class)
        return self._in_line({job_class: 1.0}, whole=True)

    def _in_line(self, shares: Mapping[int, float], whole: bool) -> RandomTime:
        model, row, station = self.model, self.row, self.model.stations[self.row]
        if not serves_in_order(model, row):
            raise ModelError(
                f"No formula gives the queue-time distribution at '{station.name}', whose "
                f"discipline is '{station.discipline}'. Use the method 'simulation' for it. Its "
                "mean is exact."
            )
        rate = 1 / model.service_times[row, next(iter(shares))]
        varies = speed_varies(model, row)
        if not varies and not model.served[row, ~model.is_open_class].any():
            rate *= station.speeds(1)[0]
            load = self.means.visit_rate[row, model.served_as[row]].sum() / rate
            return _erlang_c(load, rate, station.servers, whole)
        seen = [share * self.found(v) for v, share in shares.items()]
        found = padded_sum(seen) / sum(shares.values())
        if varies:
            return self._at_varying_speed(found, rate, list(shares), whole)
        at_pool = at_servers if whole else wait_at_servers
        return at_pool(found, rate * station.speeds(1)[0], station.servers)

    def _at_varying_speed(
        self, found: FloatArray, rate: float, columns: list[int], whole: bool
    ) -> Ticks:
        row, means, present = self.row, self.means, self.found(None)
        rates = rate * self.model.stations[row].speeds(len(present))
        ticks = at_varying_speed(found, present, rates, self._rejoin(), whole)
        # The equivalent network mixes the classes, so each is brought back to its own mean.
        jobs = (means.queue_length if whole else means.waited)[row, columns].sum()
        mean = jobs / means.visit_rate[row, columns].sum()
        return replace(ticks, rate=ticks.rate * ticks.mean / mean) if mean > 0 else ticks

    def _rejoin(self) -> float:
        """Return the chance that a served job goes straight back to the same queue."""
        model, row = self.model, self.row
        rates = model.visits[row] * self.means.throughput * model.served[row]
        back = np.zeros(len(rates))
        for column in np.flatnonzero(rates).tolist():
            visits = model.visits[:, column]
            if model.classes[column].routing is not None:
                back[column] = model.moves(column).routing[row, row]
            else:  # visits in order are taken to be spread out between the others
                others = visits.sum() - visits[row] + model.classes[column].is_open
                back[column] = max(1 - others / visits[row], 0.0)
        return float(rates @ back / rates.sum())


def _erlang_c(load: float, rate: float, servers: int, whole: bool) -> RandomTime:
    """A job that finds every server busy waits for an exponential time."""
    waits, free = chance_of_waiting(load, servers)
    wait = StageTime.exponential(rate * (servers - load))
    if not whole:
        return mixture([(free, NO_TIME), (waits, wait)])
    if servers == 1:
        return wait
    return replace(wait.then(StageTime.exponential(rate)), entry=np.array([waits, free]))


def service_time(model: Model, row: int, job_class: int) -> RandomTime:
    """Return the time of a visit that never waits."""
    station = model.stations[row]
    service = distribution_of(model.classes[job_class].service[station.name])
    speed = float(station.speeds(1)[0])
    if service.stage_network is None:
        return rescaled(service, 1 / speed)
    time = service.stage_network.time
    return StageTime(time.entry, time.rates * speed, time.exits * speed)


def fixed_time(model: Model, row: int, job_class: int) -> float:
    """Return the time of a visit if it is always the same, and otherwise 0."""
    service = distribution_of(model.classes[job_class].service[model.station_names[row]])
    if service.squared_variation or not serves_undisturbed(model, row):
        return 0.0
    return service_time(model, row, job_class).mean


def notes(model: Model) -> tuple[str, ...]:
    """Return a note on the stations whose queue-time distribution is approximate."""
    tables = np.flatnonzero(model.station_arrays.has_table).tolist()
    names = [model.station_names[row] for row in tables if is_approximate(model, row)]
    return (_caveat(names),) if names else ()


def _caveat(names: list[str]) -> str:
    return (
        f"The queue-time distribution at {listing(names)} is approximate, though its mean is not "
        "affected: under a speed table a visit depends on later arrivals, which are taken from "
        "Norton's equivalent network."
    )


def speed_varies(model: Model, row: int) -> bool:
    table = model.stations[row].speed_array
    return bool((table[: int(min(model.most_jobs[row], len(table)))] != table[:1]).any())


def is_approximate(model: Model, row: int) -> bool:
    """Say whether later arrivals matter, and depend on more than the station's own queue."""
    if not speed_varies(model, row) or not serves_in_order(model, row):
        return False
    column, *more = model.loads.nonzero()[0].tolist()
    job_class, visits = model.classes[column], model.visits[:, column]
    others = [other for other in visits.nonzero()[0].tolist() if other != row]
    if more or model.journeys or (len(others) > 1 and not job_class.is_open):
        return True
    if not others and not job_class.is_open:
        return False
    # Visits in order are like a routing only if every job goes once to each station.
    once_each = set(visits.tolist()) <= {0, 1} and all(type(s) is str for s in job_class.path or ())
    if job_class.routing is None and not once_each:
        return True
    if job_class.is_open:
        # Arrivals are Poisson unless jobs can come round again by way of another station.
        links = model.links(column)[: len(visits), : len(visits)]
        links[row, row] = False
        return bool(reachable(links, np.flatnonzero(links[row]))[row])
    # One exponential station is its own composite.
    service = job_class.service[model.station_names[others[0]]]
    return not model.served[others[0], column] or not is_exponential(service)
