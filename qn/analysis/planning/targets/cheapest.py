"""The cheapest set of priced upgrades that keeps a promise."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from qn.analysis.budget import Budget
from qn.analysis.measures import Basis, Estimate
from qn.analysis.planning.targets.guarantees import upgrades_never_hurt
from qn.analysis.planning.targets.obstacles import can_keep_up, forbidding_bound, meets, shortfall
from qn.analysis.planning.targets.target import Promise, Target, check_promise
from qn.analysis.planning.whatif.scenarios import Change, Scenario, can_add_servers
from qn.model import Model
from qn.solvers.cost import estimates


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
    """What to buy, which may be nothing, and each target's figure then. Or else the obstacle."""

    purchases: tuple[Purchase, ...]
    figures: tuple[Estimate, ...]
    obstacle: str | None
    basis: Basis
    proven: bool
    """Whether it is proved that nothing cheaper would do."""

    @property
    def exact(self) -> bool:
        return self.basis == "exact" and self.proven

    @property
    def price(self) -> float:
        return sum(purchase.price for purchase in self.purchases)

    @property
    def changes(self) -> tuple[Change, ...]:
        return tuple(purchase.change for purchase in self.purchases)


def cheapest_plan(model: Model, promise: Promise, offers: Sequence[Offer], budget: Budget) -> Plan:
    """Try sets of upgrades in order of price, so that the first to keep the promise is cheapest.

    A set is skipped if a bound forbids it, or if no upgrade can hurt and it fails even with
    everything bought at the stations that are still undecided. Simulating every set would take
    too long, so there an upgrade is taken not to hurt, and the answer is not proved.
    """
    check_promise(model, promise)
    menus = [_menu(model, offer) for offer in offers]
    everything = [
        max(menu, key=lambda p: (p.change.speed, p.change.added_servers)) for menu in menus
    ]
    cheap_first = sorted(promise, key=lambda target: not target.measure.is_mean)
    helped = [t for t in cheap_first if upgrades_never_hurt(model, t, (o.station for o in offers))]
    # Quicker thinking is more load. Any other upgrade only loosens a bound.
    thinks = any(model.thinking[model.station_index(offer.station)].any() for offer in offers)
    bounded = [] if thinks else [target for target in promise if target not in helped]
    proven = True

    @cache
    def passes(purchases: tuple[Purchase, ...], target: Target) -> bool:
        budget.spend(building)
        return meets(_bought(model, purchases), target, budget)

    def has_hope(chosen: list[Purchase]) -> bool:
        nonlocal proven
        budget.spend(building * bool(bounded))
        best = (*chosen, *everything[len(chosen) :])
        if not all(passes(best, target) for target in helped):
            return False
        if bounded and any(forbidding_bound(_bought(model, best), t) for t in bounded):
            return False
        # A faster station makes the others busier.
        guessed = [t for t in cheap_first if t not in helped and t.kind != "utilization"]
        if budget.basis != "simulated" or all(passes(best, target) for target in guessed):
            return True
        proven = False
        return False

    building = estimates.variant(model)
    menus = [
        [p for p in menu if all(can_keep_up(model, t, p.change) for t in promise)] for menu in menus
    ]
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
            if has_hope(chosen):
                push((*choices, 0))
        elif all(passes(tuple(chosen), target) for target in cheap_first):
            bought = tuple(p for p in chosen if p.change != Change(p.change.station))
            figures = tuple(target.settle(_bought(model, bought), budget) for target in promise)
            return Plan(bought, figures, None, budget.basis, proven)
    return out_of_reach(_bought(model, everything), promise, budget, proven)


def out_of_reach(upgraded: Model, promise: Promise, budget: Budget, proven: bool) -> Plan:
    """Return the plan that says why a model with every upgrade still breaks the promise."""
    obstacle = f"Even every upgrade together is not enough. {shortfall(upgraded, promise, budget)}"
    return Plan((), (), obstacle, budget.basis, proven)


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
