"""The distribution of a whole job's time, where it is a sum of independent times.

A time at a delay depends on nothing else. A job finds a queue in its steady state however long it
has spent at delays, so one visit to a queue is independent of them too. Visits to several queues
are independent along an open line on which no later job can get ahead (Walrand and Varaiya 1980).
"""

from collections.abc import Callable
from functools import reduce

import numpy as np

from qn.errors import ModelError
from qn.model import Model
from qn.numerics.graphs import reachable
from qn.numerics.markov.stage_time import StageTime
from qn.solvers.distributions import NO_TIME, RandomTime, TimeDistribution, mixture, rescaled
from qn.solvers.local_balance import serves_undisturbed
from qn.solvers.product_form.queue_times import fixed_time, is_approximate
from qn.solvers.product_form.routes import Stop, routes

_MOST_STAGES = 120


def of_job(model: Model, column: int, visit: Callable[[int, int], RandomTime]) -> TimeDistribution:
    """Return the time of the jobs that start in a class, from that of a visit at each stop."""
    if (found := routes(model, column)) is None:
        raise _no_formula(model, column)
    parts = []
    for chance, stops in found:
        timed = [s for s in stops if model.service_times[s]]
        queues = [row for row, _ in timed if not serves_undisturbed(model, row)]
        if any(is_approximate(model, row) for row in queues):
            raise _no_formula(model, column)
        if len(queues) > 1 and not _is_overtake_free(model, queues):
            raise _no_formula(model, column)
        counted = [stop for stop in timed if not model.thinking[stop[0], column]]
        parts.append((chance, _sum(model, column, counted, visit)))
    return mixture(parts)


def _sum(
    model: Model, column: int, stops: list[Stop], visit: Callable[[int, int], RandomTime]
) -> RandomTime:
    """Fixed times shift any one other time, and times in stages can be joined end to end."""
    fixed = [fixed_time(model, *stop) for stop in stops]
    times = [visit(*stop) for stop, time in zip(stops, fixed, strict=True) if not time]
    if len(times) > 1:
        staged = [time for time in times if isinstance(time, StageTime)]
        if len(staged) < len(times) or sum(len(time.entry) for time in staged) > _MOST_STAGES:
            raise _no_formula(model, column)
        times = [reduce(StageTime.then, staged)]
    return rescaled(times[0] if times else NO_TIME, shift=sum(fixed))


def _is_overtake_free(model: Model, line: list[int]) -> bool:
    """Say whether a job that has joined this line can reach each queue only from the one before.

    Pools let jobs pass, which does no harm at either end.
    """
    stations = [model.stations[row] for row in line]
    if any(s.speed for s in stations) or any(s.servers > 1 for s in stations[1:-1]):
        return False
    if model.served[line][:, ~model.is_open_class].any():
        return False
    size = len(model.stations)
    links = np.any([model.links(c)[:size, :size] for c in model.loads.nonzero()[0].tolist()], 0)
    feeding = links[:, line] & reachable(links, line)[:, None]
    feeding[line[:-1], range(1, len(line))] = False
    return len(set(line)) == len(line) and not feeding.any()


def _no_formula(model: Model, column: int) -> ModelError:
    return ModelError(
        f"No formula gives the distribution of a whole job's time for '{model.class_names[column]}'"
        ". Use qn.percentiles, which simulates it. Its mean is exact."
    )
