"""The least speed-up, or the fewest servers, with which one station keeps a promise.

Each is a plan of one purchase with no price, or of none if the promise is kept already.
"""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from qn.analysis.budget import Budget
from qn.analysis.planning.targets.cheapest import Plan, Purchase
from qn.analysis.planning.targets.guarantees import upgrades_never_hurt
from qn.analysis.planning.targets.obstacles import boundary, keeps, shortfall
from qn.analysis.planning.targets.target import Promise, check_promise
from qn.analysis.planning.whatif.scenarios import Change
from qn.model import Model
from qn.solvers.bounds import open_work

# Speed can hurt, as when it feeds a station that thrashes, so the search climbs in small steps
# before it leaps. The last speed stands for a station that takes no time.
_SPEEDS = (1.1, 1.2, 1.35, 1.5, 1.75, 2, 2.5, 3, 4, 6, 10, 30, 100, 1e3, 1e6, 1e9)
_SERVER_STEPS = 8


def least_speedup(model: Model, promise: Promise, station: str, budget: Budget) -> Plan:
    """Return the least speed, from 1 up, at which the promise is kept."""
    times = model.service_times[model.station_index(station)]
    # In slotted time a service lasts at least one slot.
    fastest = max(float(times.max()) * (1 - 1e-15), 1.0) if model.is_slotted else _SPEEDS[-1]
    steps = [1.0, *(speed for speed in _SPEEDS if speed < fastest), fastest]
    limit = "served in one slot" if model.is_slotted else "took no time"
    apology = f"No speed is enough, even if '{station}' {limit}."
    return _least(model, promise, partial(Change, station), steps, apology, budget)


def fewest_servers(model: Model, promise: Promise, station: str, budget: Budget) -> Plan:
    """Return the fewest added servers with which the promise is kept."""
    row = model.station_index(station)
    closed_jobs = model.loads[~model.is_open_class].sum()
    # With this many no job ever waits, to the precision of a float.
    plenty = closed_jobs + 2 * open_work(model)[row].sum() + 50
    plenty /= min((t.limit for t in promise if t.kind == "utilization"), default=1)
    leaps = np.geomspace(_SERVER_STEPS, plenty, 1 + int(np.log2(plenty / _SERVER_STEPS)) + 1)
    steps = [*range(_SERVER_STEPS), *np.ceil(leaps).astype(int).tolist()]
    apology = f"No number of servers is enough, even if no job waited at '{station}'."
    return _least(model, promise, lambda n: Change(station, 1, int(n)), steps, apology, budget)


def _least(
    model: Model,
    promise: Promise,
    change: Callable[[float], Change],
    steps: Iterable[float],
    apology: str,
    budget: Budget,
) -> Plan:
    check_promise(model, promise)

    def is_good(amount: float) -> bool:
        return keeps(change(amount).apply(model), promise, budget)

    # Where an upgrade can hurt, a smaller one that was stepped over might have been enough.
    proven = all(upgrades_never_hurt(model, target, [change(1).station]) for target in promise)
    whole, bad = bool(change(1).added_servers), None
    for amount in steps:
        if is_good(amount):
            proven |= bad is None or (whole and amount <= _SERVER_STEPS)
            least = change(amount if bad is None else boundary(is_good, amount, bad, whole, budget))
            figures = tuple(target.settle(least.apply(model), budget) for target in promise)
            return Plan(
                (Purchase(least, 0.0),) * (bad is not None), figures, None, budget.basis, proven
            )
        bad = amount
    obstacle = f"{apology} {shortfall(change(amount).apply(model), promise, budget)}"
    return Plan((), (), obstacle, budget.basis, proven)
