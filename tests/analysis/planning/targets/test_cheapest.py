import itertools

import numpy as np
import pytest

import qn
from qn.analysis.budget import Budget
from qn.analysis.planning.targets.cheapest import Offer, cheapest_plan
from qn.analysis.planning.targets.target import Target
from qn.model.edits import with_speedup, with_station
from qn.solvers.bounds import OverloadError
from tests.analysis.planning_models import CENTRAL, two_classes
from tests.models import DELAY, arrivals, by_visits, jobs, network

SLOWS_DOWN = {"C": {"speed": [1, 1.5, 0.4]}}
MODELS = {
    "closed": network(
        by_visits(jobs(12, A=0.3, B=0.5, C=0.4, Users=2, completes_at="Users")), Users=DELAY
    ),
    "open": network(by_visits(arrivals(2.2, A=0.3, B=0.5, C=0.4))),
    "thrashing": network(by_visits(jobs(5, A=0.3, B=0.5, C=0.4)), **SLOWS_DOWN),
    "classes": two_classes({"population": 3}, {"population": 4}),
}


def every_purchase(model, offers):
    """Yield the price and the solution of every set of upgrades that is stable."""
    has_table = {station.name for station in model.stations if station.speed}
    menus = [
        itertools.product(range(1 if o.station in has_table else o.most_servers + 1), (0, 1))
        for o in offers
    ]
    for choices in itertools.product(*menus):
        changed, price = model, 0
        for offer, (added, faster) in zip(offers, choices, strict=True):
            servers = model.stations[model.station_index(offer.station)].servers + added
            changed = with_station(changed, offer.station, servers=servers)
            changed = with_speedup(changed, offer.station, offer.speed**faster)
            price += added * offer.server_price + faster * offer.speed_price
        try:
            yield price, qn.solve(changed)
        except OverloadError:
            continue


@pytest.mark.parametrize("name", MODELS)
def test_the_cheapest_plan_costs_what_an_exhaustive_search_finds(name):
    model, random = MODELS[name], np.random.default_rng(5)
    offers = [
        Offer(station, int(random.integers(1, 20)), 2, int(random.integers(1, 30)), 1.7)
        for station in model.station_names
        if station != "Users"
    ]
    options = list(every_purchase(model, offers))
    for kind in ("response_time", "throughput", "utilization"):
        figures = [Target(kind, 0.5).measure.of(solution).value for _, solution in options]
        for limit in [*np.quantile(figures, [0, 0.2, 0.5, 0.8]), 0.9 * min(figures)]:
            target = Target(kind, float(limit), model.class_names[0])
            prices = [p for (p, _), x in zip(options, figures, strict=True) if target.is_met(x)]
            plan = cheapest_plan(model, (target,), offers, Budget())
            assert (None if plan.obstacle else plan.price) == min(prices, default=None), target


def test_a_plan_out_of_reach_names_the_station_that_is_not_for_sale():
    plan = cheapest_plan(CENTRAL, (Target("throughput", 0.002),), [Offer("CPU", 1)], Budget())
    assert "'Disk' is the bottleneck" in plan.obstacle


def test_twenty_priced_stations_need_no_exhaustive_search():
    demands = {f"S{number}": 0.01 * number for number in range(1, 21)}
    model = network(by_visits(jobs(150, **demands, Users=20, completes_at="Users")), Users=DELAY)
    offers = [Offer(name, server_price=10, speed_price=25) for name in demands]
    plan = cheapest_plan(model, (Target("throughput", 5.2),), offers, Budget(seconds=5))
    # Only S20 has a capacity under 5.2 a second, and S19 is at 99% of its own.
    assert {"S19", "S20"} <= {change.station for change in plan.changes}
    assert plan.figures[0].value >= 5.2
