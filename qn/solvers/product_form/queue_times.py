"""The distribution of a visit's length in a product-form model, and when it is exact."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import islice

import numpy as np

from qn.errors import ModelError, listing
from qn.model import Model
from qn.model.distributions import is_exponential, stage_network
from qn.numerics.arrays import FloatArray
from qn.numerics.graphs import reachable
from qn.numerics.markov.queue_time import at_servers, at_varying_speed
from qn.numerics.markov.stage_time import StageTime
from qn.solvers.distributions import NO_TIME, RandomTime, TimeDistribution, mixture
from qn.solvers.local_balance import serves_undisturbed
from qn.solvers.means import Means


def of_visit(
    model: Model,
    row: int,
    shares: Mapping[int, float],
    means: Means,
    found: Callable[[int], FloatArray],
    marginal: Callable[[], FloatArray],
) -> TimeDistribution:
    """Return the time of a visit by these classes, given what each finds on arrival."""
    station = model.stations[row]
    served = {v: share for v, share in shares.items() if model.served[row, v]}
    parts: list[tuple[float, RandomTime]] = [(shares[v], NO_TIME) for v in shares.keys() - served]
    if serves_undisturbed(model, row):
        parts += [(share, service_time(model, row, v)) for v, share in served.items()]
    elif served and not has_formula(model, row):
        raise ModelError(
            f"No formula gives the queue-time distribution at '{station.name}', whose discipline "
            f"is '{station.discipline}'. Use the method 'simulation' for it. Its mean is exact."
        )
    elif served:
        seen = [share * found(v) for v, share in served.items()]
        length, weight = max(map(len, seen)), sum(served.values())
        mixed = np.sum([np.pad(part, (0, length - len(part))) for part in seen], axis=0) / weight
        rate = 1 / model.service_times[row, next(iter(served))]
        if _speed_varies(model, row):
            present = marginal()
            rates = rate * station.speeds(len(present))
            ticks = at_varying_speed(mixed, present, rates, _rejoin(model, row, means.throughput))
            # The equivalent network mixes the classes, so each is brought back to its own mean.
            columns = list(served)
            visit_rate = model.visits[row, columns] @ means.throughput[columns]
            mean = means.queue_length[row, columns].sum() / visit_rate
            ticks = replace(ticks, rate=ticks.rate * ticks.mean / mean)
        else:
            ticks = at_servers(mixed, rate * station.speeds(1)[0], station.servers)
        parts.append((weight, ticks))
    approximate = served and _is_approximate(model, row)
    return mixture(parts, _caveat([station.name]) if approximate else None)


def has_formula(model: Model, row: int) -> bool:
    """Say whether a station serves in order of arrival, or never makes a job wait."""
    return model.stations[row].discipline == "fcfs" or serves_undisturbed(model, row)


def service_time(model: Model, row: int, job_class: int) -> StageTime:
    """Return the time of a visit that never waits."""
    station = model.stations[row]
    stages = stage_network(model.classes[job_class].service[station.name])
    pace = station.speeds(1)[0] / stages.means
    return StageTime(stages.entry, stages.next * pace[:, None], stages.exit * pace)


def notes(model: Model) -> tuple[str, ...]:
    """Return a note on the stations whose queue-time distribution is approximate."""
    names = [
        s.name for row, s in enumerate(model.stations) if s.speed and _is_approximate(model, row)
    ]
    return (_caveat(names),) if names else ()


def _caveat(names: list[str]) -> str:
    return (
        f"The queue-time distribution at {listing(names)} is approximate, though its mean is not "
        "affected: under a speed table a visit depends on later arrivals, which are taken from "
        "Norton's equivalent network."
    )


def _speed_varies(model: Model, row: int) -> bool:
    table = model.stations[row].speed or ()
    reached = islice(table, int(min(model.most_jobs[row], len(table))))
    return any(speed != table[0] for speed in reached)


def _rejoin(model: Model, row: int, throughput: FloatArray) -> float:
    """Return the chance that a served job goes straight back to the same queue."""
    rates = model.visits[row] * throughput * model.served[row]
    back = [model.moves(v).routing[row, row] if rate else 0.0 for v, rate in enumerate(rates)]
    return float(rates @ back / rates.sum())


def _is_approximate(model: Model, row: int) -> bool:
    """Say whether later arrivals matter, and depend on more than the station's own queue."""
    if model.stations[row].discipline != "fcfs" or not _speed_varies(model, row):
        return False
    active = model.loads.nonzero()[0].tolist()
    if len(active) > 1:
        return True
    job_class, visits = model.classes[active[0]], model.visits[:, active[0]]
    others = [other for other in visits.nonzero()[0].tolist() if other != row]
    if not others:
        return job_class.is_open and job_class.routing is None and visits[row] != 1
    if job_class.routing is None:
        return True
    if job_class.is_open:
        # Arrivals are Poisson unless jobs can come round again by way of another station.
        links = model.moves(active[0]).routing > 0
        links[row, row] = False
        return bool(reachable(links, np.flatnonzero(links[row]))[row])
    # One exponential station is its own composite.
    service = job_class.service[model.station_names[others[0]]]
    return len(others) > 1 or not model.served[others[0], active[0]] or not is_exponential(service)
