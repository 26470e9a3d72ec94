"""Which upgrade pays: the effect of more speed, a server or a place at each station."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from qn.analysis.budget import Budget, OverBudgetError
from qn.analysis.measures import Basis, Measure
from qn.analysis.planning.whatif.outcomes import change_in
from qn.analysis.planning.whatif.scenarios import Change, can_add_servers
from qn.errors import ModelError
from qn.model import Model
from qn.model.edits import with_station
from qn.model.features import EVERYTHING, Support

_SUPPORT = Support("The ranking of upgrades", EVERYTHING)


@dataclass(frozen=True)
class Effect:
    """Relative changes: -0.1 is a tenth less. They are NaN for an upgrade that can't be made."""

    measure: float = math.nan
    margin: float = 0.0
    """Of the change in the measure."""
    throughput: float = math.nan


@dataclass(frozen=True)
class Ranking:
    """What each upgrade does to a measure. The station whose speed helps most comes first."""

    faster: dict[str, Effect]
    one_more_server: dict[str, Effect]
    one_more_place: dict[str, Effect]
    basis: Basis


def rank_upgrades(
    model: Model,
    stations: Sequence[str],
    measure: Measure | None,
    budget: Budget,
    speed: float = 1.1,
) -> Ranking:
    """Solve again with each station `speed` times as fast, with one more server, and with room
    for one more job. The measure is by default the first class's mean response time.
    """
    _SUPPORT.check(model)
    (measure := measure or Measure("response_time")).check(model)
    flow = Measure("throughput", None, measure.job_class)
    budget.expect_solves(2 * len(stations) + 1, [model])
    before, flow_before = budget.estimate(model, measure), budget.estimate(model, flow)
    if not before.value > 0:
        fault = (
            "No job is lost"
            if measure.kind == "loss"
            else "The class has no jobs that take any time"
        )
        raise ModelError(f"{fault}, so no upgrade can help. Give it more load.")

    def effect(upgrade: Callable[[Model], Model]) -> Effect:
        try:
            after, flow_after = (budget.estimate(upgrade(model), m) for m in (measure, flow))
        except OverBudgetError:
            raise
        except ModelError:  # slotted time allows no service under one slot
            return Effect()
        change = change_in(after, before)
        return Effect(change.value, change.margin, change_in(flow_after, flow_before).value)

    faster = {name: effect(Change(name, speed).apply) for name in stations}
    # Rounded, so that tied stations keep their order.
    changes = {name: round(faster[name].measure * measure.direction, 12) for name in stations}
    ranked = sorted(stations, key=lambda name: (math.isnan(changes[name]), -changes[name]))
    servers, places = dict.fromkeys(ranked, Effect()), dict.fromkeys(ranked, Effect())
    for name in ranked:
        if can_add_servers(model, name):
            servers[name] = effect(Change(name, added_servers=1).apply)
        if capacity := model.stations[model.station_index(name)].capacity:
            places[name] = effect(partial(_with_capacity, name, capacity + 1))
    return Ranking({name: faster[name] for name in ranked}, servers, places, budget.basis)


def _with_capacity(station: str, capacity: int, model: Model) -> Model:
    return with_station(model, station, capacity=capacity)
