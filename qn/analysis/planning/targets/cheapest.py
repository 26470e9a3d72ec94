"""The cheapest set of priced upgrades that meets a target."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qn.analysis.budget import Budget, solve_seconds
from qn.analysis.planning.targets.guarantees import upgrades_never_hurt
from qn.analysis.planning.targets.target import (
    SLACK,
    Target,
    forbidding_bound,
    needed_throughput,
    shortfall,
)
from qn.analysis.planning.whatif.scenarios import Change, Scenario, can_add_servers
from qn.model import Model
from qn.solvers.bounds import open_work, peak_speeds


@dataclass(frozen=True)
class Offer:
    """What can be bought for one station. A price of None means that it is not for sale."""

    station: str
    server_price: float | None = None
    most_servers: int = 8
    """The most servers that can be added."""
    speed_price: float | None = None
    speed: float = 2.0
    """How many times as fast `speed_price` makes every server of the station."""

    @property
    def is_for_sale(self) -> bool:
        return self.server_price is not None or self.speed_price is not None


@dataclass(frozen=True)
class Purchase:
    change: Change
    price: float


@dataclass(frozen=True)
class Plan:
    """What to buy, which may be nothing, and the figure that it gives. Or else the obstacle."""

    purchases: tuple[Purchase, ...]
    figure: float | None
    obstacle: str | None
    exact: bool

    @property
    def price(self) -> float:
        return sum(purchase.price for purchase in self.purchases)

    @property
    def changes(self) -> tuple[Change, ...]:
        return tuple(purchase.change for purchase in self.purchases)


def cheapest_plan(model: Model, target: Target, offers: Sequence[Offer], budget: Budget) -> Plan:
    """Try sets of upgrades in order of price, so that the first to meet the target is cheapest.

    A set is skipped only where that is safe: a bound forbids it, or no upgrade can hurt and it
    fails even with everything bought at the stations that are still undecided.
    """
    target.check(model)
    menus = [_menu(model, offer) for offer in offers]
    everything = [
        max(menu, key=lambda p: (p.change.speed, p.change.added_servers)) for menu in menus
    ]
    is_monotonic = upgrades_never_hurt(model, target.measure, (o.station for o in offers))
    figures: dict[tuple[Purchase, ...], float] = {}

    def meets(purchases: Sequence[Purchase]) -> bool:
        if (key := tuple(purchases)) not in figures:
            changed = _bought(model, key)
            if forbidding_bound(changed, target):
                budget.spend(solve_seconds(model) / 4)
                figures[key] = np.nan
            else:
                figures[key] = target.read(changed, budget)
        return bool(target.is_met(figures[key]))

    menus = [[p for p in menu if can_keep_up(model, target, p.change)] for menu in menus]
    # A node has chosen for the first stations. It stands for its last choice and the dearer ones
    # at that station, and is priced with the cheapest choices of the stations that follow.
    queue: list[tuple[float, int, tuple[int, ...]]] = []

    def push(choices: tuple[int, ...]) -> None:
        filled = choices + (0,) * (len(menus) - len(choices))
        if all(choice < len(menu) for choice, menu in zip(filled, menus, strict=True)):
            price = sum(menu[choice].price for choice, menu in zip(filled, menus, strict=True))
            heapq.heappush(queue, (price, -len(choices), choices))

    push(())
    while queue:
        choices = heapq.heappop(queue)[2]
        chosen = [menu[choice] for menu, choice in zip(menus, choices, strict=False)]
        if choices:
            push((*choices[:-1], choices[-1] + 1))
        if len(choices) < len(menus):
            if not is_monotonic or meets(chosen + everything[len(choices) :]):
                push((*choices, 0))
        elif meets(chosen):
            bought = tuple(p for p in chosen if p.change != Change(p.change.station))
            return Plan(bought, figures[tuple(chosen)], None, budget.exact)
    obstacle = shortfall(_bought(model, everything), target, budget)
    return Plan((), None, f"Even every upgrade together is not enough. {obstacle}", budget.exact)


def _menu(model: Model, offer: Offer) -> list[Purchase]:
    """Return each way to upgrade a station, buying nothing included, cheapest first."""
    can_add = offer.server_price is not None and can_add_servers(model, offer.station)
    speeds = [(1.0, 0.0)] + [(offer.speed, p) for p in [offer.speed_price] if p is not None]
    menu = [
        Purchase(Change(offer.station, speed, added), price + added * (offer.server_price or 0))
        for speed, price in speeds
        for added in range(offer.most_servers + 1 if can_add else 1)
    ]
    return sorted(menu, key=lambda purchase: purchase.price)


def _bought(model: Model, purchases: Sequence[Purchase]) -> Model:
    return Scenario("Plan", tuple(purchase.change for purchase in purchases)).apply(model)


def can_keep_up(model: Model, target: Target, change: Change) -> bool:
    """Say whether the changed station has the capacity that the target needs of it."""
    row, column = model.station_index(change.station), model.class_index(target.job_class)
    work = np.delete(open_work(model)[row], column).sum()
    work += model.demands[row, column] * needed_throughput(model, target)
    capacity = (peak_speeds(model)[row] + change.added_servers) * change.speed
    return bool(capacity >= work * (1 - 2 * SLACK))
