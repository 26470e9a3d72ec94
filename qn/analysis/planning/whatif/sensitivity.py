"""Which upgrade pays: the effect of more speed, or of one more server, at each station."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from qn.analysis.budget import Budget, OverBudgetError, solve_seconds
from qn.analysis.planning.whatif.outcomes import relative_change
from qn.analysis.planning.whatif.scenarios import Change, can_add_servers
from qn.errors import ModelError
from qn.model import Model
from qn.model.features import FORMAT_1, Support

_SUPPORT = Support("The ranking of upgrades", FORMAT_1)


@dataclass(frozen=True)
class Effect:
    """Relative changes: -0.1 is a tenth less. They are NaN for an upgrade that can't be made."""

    throughput: float = math.nan
    response_time: float = math.nan


@dataclass(frozen=True)
class Ranking:
    """What each upgrade does for a class. The station whose speed helps most comes first."""

    faster: dict[str, Effect]
    one_more_server: dict[str, Effect]
    exact: bool


def rank_upgrades(
    model: Model, stations: Sequence[str], job_class: str | None, budget: Budget, speed: float = 1.1
) -> Ranking:
    """Solve again with each station `speed` times as fast, and with one more server there."""
    _SUPPORT.check(model)
    column, before = model.class_index(job_class), budget.solve(model).means
    if not before.response_time[column] > 0:
        raise ModelError(
            f"Class '{model.class_names[column]}' has no jobs that take any time, so no upgrade "
            "can help it. Give it some load."
        )

    def effect(change: Change) -> Effect:
        if change.added_servers and not can_add_servers(model, change.station):
            return Effect()
        try:
            after = budget.solve(change.apply(model)).means
        except OverBudgetError:
            raise
        except ModelError:  # slotted time allows no service under one slot
            return Effect()
        return Effect(
            relative_change(after.throughput[column], before.throughput[column]),
            relative_change(after.response_time[column], before.response_time[column]),
        )

    budget.expect(2 * len(stations) * solve_seconds(model))
    faster = {name: effect(Change(name, speed)) for name in stations}
    # Rounded, so that tied stations keep their order.
    times = {name: round(faster[name].response_time, 12) for name in stations}
    ranked = sorted(stations, key=lambda name: (math.isnan(times[name]), times[name]))
    servers = {name: effect(Change(name, added_servers=1)) for name in ranked}
    return Ranking({name: faster[name] for name in ranked}, servers, budget.exact)
