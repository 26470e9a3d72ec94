"""The cheapest upgrades that keep a promise to the last month, and when each is needed."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace

from qn.analysis.budget import Budget, OverBudgetError
from qn.analysis.forecast.outlook import Timeline
from qn.analysis.planning.targets.capacity import Capacity, capacity
from qn.analysis.planning.targets.cheapest import Offer, Plan, cheapest_plan, out_of_reach
from qn.analysis.planning.targets.obstacles import can_keep_up, keeps
from qn.analysis.planning.targets.target import Promise
from qn.analysis.planning.whatif.outcomes import busiest_stations
from qn.analysis.planning.whatif.scenarios import Change, Scenario, can_add_servers
from qn.analysis.planning.workspace import MOST_ADDED_SERVERS
from qn.model import Model

_USUAL_STATIONS, _MOST_STATIONS = 6, 20
# With no prices: a multiple of each station's servers, and the speed that every station may get.
_ON_OFFER = ((1, None), (4, None), (32, None), (32, 2.0), (32, 4.0), (32, 10.0))


@dataclass(frozen=True)
class Step:
    """What must be in place by a month, beyond the steps before it."""

    month: int
    changes: tuple[Change, ...]
    price: float
    carries: float | None
    """The highest load that is known to keep the promise afterwards."""


@dataclass(frozen=True)
class Upgrades:
    plan: Plan
    """All that is bought, and the figures that it gives at the highest load."""
    steps: tuple[Step, ...]
    is_priced: bool
    """If not, each server and each speed-up counted as 1."""


def listed_offers(model: Model, promise: Promise, saved: Sequence[Offer]) -> list[Offer]:
    """Return an offer, priced or not, for each station that may need one at the model's load."""
    busiest = busiest_stations(model)[:_MOST_STATIONS]
    short = [s for s in busiest if not all(can_keep_up(model, t, Change(s)) for t in promise)]
    named = [name for t in promise for name in (t.station, t.server_down) if name]
    known = {name: Offer(name) for name in (*busiest[:_USUAL_STATIONS], *short, *named)}
    known |= {offer.station: offer for offer in saved}
    return [known[name] for name in model.station_names if name in known]


def first_miss(
    timeline: Timeline, system: Model, promise: Promise, fits: Capacity, start: int, budget: Budget
) -> int | None:
    """Return the first month from `start` in which the system breaks the promise."""
    for month in timeline.months[start:]:
        load = timeline.load(month)
        if fits.open_ended and load > fits.ranges[-1][1]:  # further than the search went
            if not keeps(timeline.growth.apply(system, load), promise, budget):
                return month
        elif not any(low <= load <= high for low, high in fits.ranges):
            return month
    return None


def plan_upgrades(
    timeline: Timeline, promise: Promise, saved: Sequence[Offer], month: int, budget: Budget
) -> Upgrades:
    """`month` is the first in which the promise is broken."""
    peak = timeline.at(timeline.peak_month)
    listed = listed_offers(peak, promise, saved)
    offers = priced = [offer for offer in listed if offer.is_for_sale]
    if priced:
        plan = cheapest_plan(peak, promise, offers, budget)
    else:
        plan, offers = _fewest_upgrades(peak, promise, listed, budget)
    by_station = {offer.station: offer for offer in offers}
    wanted = [_only(by_station[change.station], change) for change in plan.changes]
    return Upgrades(plan, _steps(timeline, promise, wanted, month, budget), bool(priced))


def _fewest_upgrades(
    model: Model, promise: Promise, listed: Sequence[Offer], budget: Budget
) -> tuple[Plan, list[Offer]]:
    """Offer ever more, until it is plenty. Speed often can't be had, so it is the last resort."""
    found = None
    for servers, speed in _ON_OFFER:
        offers = [_unpriced(model, offer, servers, speed) for offer in listed]
        everything = Scenario("", tuple(map(_whole, offers))).apply(model)
        if keeps(everything, promise, budget):
            plan = cheapest_plan(model, promise, offers, budget)
            found = plan, offers
            most = {(o.station, o.most_servers) for o in offers if o.most_servers}
            if most.isdisjoint((c.station, c.added_servers) for c in plan.changes):
                break
    return found or (out_of_reach(everything, promise, budget, proven=True), offers)


def _unpriced(model: Model, offer: Offer, servers: int, speed: float | None) -> Offer:
    station = model.stations[model.station_index(offer.station)]
    most = min(servers * max(station.servers, offer.most_servers), MOST_ADDED_SERVERS)
    most *= can_add_servers(model, offer.station)
    has_speed = speed or not (most or station.is_delay)
    return Offer(offer.station, 1.0, most, 1.0 if has_speed else None, speed or offer.speed)


def _only(offer: Offer, change: Change) -> Offer:
    """Return the offer cut down to what this change takes of it."""
    speed_price = offer.speed_price if change.speed != 1 else None
    return replace(offer, most_servers=change.added_servers, speed_price=speed_price)


def _whole(offer: Offer) -> Change:
    return Change(
        offer.station, 1 if offer.speed_price is None else offer.speed, offer.most_servers
    )


def _steps(
    timeline: Timeline, promise: Promise, left: list[Offer], month: int, budget: Budget
) -> tuple[Step, ...]:
    """Whenever the promise would break, buy the cheapest part of what is left that mends it."""
    steps, system = [], timeline.model
    while left:
        rest = tuple(map(_whole, left))
        try:
            grown = timeline.growth.apply(system, timeline.load(month))
            part = cheapest_plan(grown, promise, left, budget).changes or rest
            # If a part seems to last, by a simulation's chance, the rest is bought with it.
            for changes in dict.fromkeys([part, rest]):
                upgraded = Scenario("", changes).apply(system)
                carries, next_month = _lasting(timeline, upgraded, promise, month, budget)
                if next_month is not None:
                    break
        except OverBudgetError:  # all that is left is bought now, which is early but safe
            changes, carries, next_month = rest, None, None
        left, price = _after(left, changes)
        steps.append(Step(month, changes, price, carries))
        system, month = Scenario("", changes).apply(system), next_month or month
    return tuple(steps)


def _lasting(
    timeline: Timeline, system: Model, promise: Promise, month: int, budget: Budget
) -> tuple[float | None, int | None]:
    """Return the load that a system carries, and the first month after this one that has more."""
    if budget.basis != "simulated":
        fits = capacity(system, promise, timeline.growth, budget)
        return fits.most, first_miss(timeline, system, promise, fits, month + 1, budget)

    # A search for the very load would take many long runs, and the month needs only a few.
    def is_broken(later: int) -> bool:
        return not keeps(timeline.growth.apply(system, timeline.load(later)), promise, budget)

    months = range(max(timeline.peak_month, month) + 1)
    miss = bisect_left(months, True, month + 1, key=is_broken)
    return timeline.load(miss - 1), miss if miss in months else None


def _after(offers: Sequence[Offer], changes: Sequence[Change]) -> tuple[list[Offer], float]:
    """Return what is left of the offers once these changes are bought, and their price."""
    bought, left, price = {change.station: change for change in changes}, [], 0.0
    for offer in offers:
        change = bought.get(offer.station, Change(offer.station))
        price += change.added_servers * (offer.server_price or 0)
        price += (offer.speed_price or 0) * (change.speed != 1)
        speed_price = offer.speed_price if change.speed == 1 else None
        servers = offer.most_servers - change.added_servers
        if servers or speed_price is not None:
            left.append(replace(offer, most_servers=servers, speed_price=speed_price))
    return left, price
