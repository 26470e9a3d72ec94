"""The cheapest upgrades that keep a promise to the last month, and when each is needed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from qn.analysis.budget import Budget, OverBudgetError
from qn.analysis.forecast.outlook import Timeline
from qn.analysis.planning.targets.capacity import Capacity, capacity
from qn.analysis.planning.targets.cheapest import Offer, Plan, cheapest_plan
from qn.analysis.planning.targets.obstacles import can_keep_up, meets
from qn.analysis.planning.targets.target import Promise
from qn.analysis.planning.whatif.outcomes import busiest_stations
from qn.analysis.planning.whatif.scenarios import Change, Scenario, can_add_servers
from qn.analysis.planning.workspace import MOST_ADDED_SERVERS
from qn.model import Model

_USUAL_STATIONS, _MOST_STATIONS = 6, 20


@dataclass(frozen=True)
class Step:
    """What must be in place by a month, beyond the steps before it."""

    month: int
    changes: tuple[Change, ...]
    price: float
    fits: Capacity | None
    """The loads that keep the promise afterwards, unless there was no time to find them."""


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
            grown = timeline.growth.apply(system, load)
            if not all(meets(grown, target, budget) for target in promise):
                return month
        elif not any(low <= load <= high for low, high in fits.ranges):
            return month
    return None


def plan_upgrades(
    timeline: Timeline, promise: Promise, saved: Sequence[Offer], month: int, budget: Budget
) -> Upgrades:
    """`month` is the first in which the promise is broken."""
    peak = timeline.growth.apply(timeline.model, timeline.load(timeline.peak_month))
    listed = listed_offers(peak, promise, saved)
    priced = [offer for offer in listed if offer.is_for_sale]
    multiple = timeline.load(timeline.peak_month) / timeline.today
    offers = priced or _unpriced(peak, listed, multiple, with_speed=False)
    plan = cheapest_plan(peak, promise, offers, budget)
    if plan.obstacle and not priced:
        offers = _unpriced(peak, listed, multiple, with_speed=True)
        plan = cheapest_plan(peak, promise, offers, budget)
    by_station = {offer.station: offer for offer in offers}
    wanted = [_only(by_station[change.station], change) for change in plan.changes]
    return Upgrades(plan, _steps(timeline, promise, wanted, month, budget), bool(priced))


def _unpriced(
    model: Model, listed: Sequence[Offer], multiple: float, with_speed: bool
) -> list[Offer]:
    """Servers can always be had and speed often can't, so speed is offered as a last resort."""
    offers = []
    for offer in listed:
        station = model.stations[model.station_index(offer.station)]
        most = max(math.ceil(multiple * station.servers), offer.most_servers)
        has_only_speed = not (station.is_delay or can_add_servers(model, offer.station))
        speed_price = 1.0 if with_speed or has_only_speed else None
        most = min(most, MOST_ADDED_SERVERS)
        offers.append(replace(offer, server_price=1.0, most_servers=most, speed_price=speed_price))
    return offers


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
        changes, fits, next_month = tuple(map(_whole, left)), None, None
        try:
            grown = timeline.growth.apply(system, timeline.load(month))
            part = cheapest_plan(grown, promise, left, budget).changes or changes
            for tried in dict.fromkeys([part, changes]):
                upgraded = Scenario("", tried).apply(system)
                fits = capacity(upgraded, promise, timeline.growth, budget)
                # If a part seems to last, by a simulation's chance, the rest is bought with it.
                next_month = first_miss(timeline, upgraded, promise, fits, month + 1, budget)
                if next_month is not None:
                    changes, system = tried, upgraded
                    break
        except OverBudgetError:
            fits = None  # all that is left is bought now, which is early but safe
        left, price = _after(left, changes)
        steps.append(Step(month, changes, price, fits))
        month = next_month or month
    return tuple(steps)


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
