"""The least speed-up, or the fewest servers, with which one station meets a target."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from qn.analysis.budget import Budget
from qn.analysis.planning.targets.guarantees import upgrades_never_hurt
from qn.analysis.planning.targets.target import Target, boundary, forbidding_bound, shortfall
from qn.analysis.planning.whatif.scenarios import Change
from qn.model import Model
from qn.solvers.bounds import open_work

# Speed can hurt, as when it feeds a station that thrashes, so the search climbs in small steps
# before it leaps. The last speed stands for a station that takes no time.
_SPEEDS = (1.1, 1.2, 1.35, 1.5, 1.75, 2, 2.5, 3, 4, 6, 10, 30, 100, 1e3, 1e6, 1e9)
_SERVER_STEPS = 8


@dataclass(frozen=True)
class Remedy:
    """The least change that meets a target, and the figure it gives. Or else the obstacle."""

    change: Change | None
    figure: float | None
    obstacle: str | None
    exact: bool


def least_speedup(model: Model, target: Target, station: str, budget: Budget) -> Remedy:
    """Return the least speed, from 1 up, at which the target is met."""
    times = model.service_times[model.station_index(station)]
    # In slotted time a service lasts at least one slot.
    fastest = max(float(times.max()) * (1 - 1e-15), 1.0) if model.is_slotted else _SPEEDS[-1]
    steps = [1.0, *(speed for speed in _SPEEDS if speed < fastest), fastest]
    limit = "served in one slot" if model.is_slotted else "took no time"
    apology = f"No speed is enough, even if '{station}' {limit}."
    return _least(model, target, partial(Change, station), steps, apology, budget)


def fewest_servers(model: Model, target: Target, station: str, budget: Budget) -> Remedy:
    """Return the fewest added servers with which the target is met."""
    row = model.station_index(station)
    closed_jobs = model.loads[~model.is_open_class].sum()
    # With this many no job ever waits, to the precision of a float.
    plenty = closed_jobs + 2 * open_work(model)[row].sum() + 50
    if target.kind == "utilization":
        plenty /= target.limit
    leaps = np.geomspace(_SERVER_STEPS, plenty, 1 + int(np.log2(plenty / _SERVER_STEPS)) + 1)
    steps = [*range(_SERVER_STEPS), *np.ceil(leaps).astype(int).tolist()]
    apology = f"No number of servers is enough, even if no job waited at '{station}'."
    return _least(model, target, lambda n: Change(station, 1, int(n)), steps, apology, budget)


def _least(
    model: Model,
    target: Target,
    change: Callable[[float], Change],
    steps: Iterable[float],
    apology: str,
    budget: Budget,
) -> Remedy:
    target.check(model)

    def is_good(amount: float) -> bool:
        changed = change(amount).apply(model)
        return not forbidding_bound(changed, target) and bool(
            target.is_met(target.read(changed, budget))
        )

    # Where an upgrade can hurt, a smaller one that was stepped over might have been enough.
    proven, bad = upgrades_never_hurt(model, target.measure, [change(1).station]), None
    whole = bool(change(1).added_servers)
    for amount in steps:
        if is_good(amount):
            proven |= bad is None or (whole and amount <= _SERVER_STEPS)
            least = change(amount if bad is None else boundary(is_good, amount, bad, whole, budget))
            figure = target.read(least.apply(model), budget)
            return Remedy(least, figure, None, budget.exact and proven)
        bad = amount
    obstacle = f"{apology} {shortfall(change(amount).apply(model), target, budget)}"
    return Remedy(None, None, obstacle, budget.exact and proven)
