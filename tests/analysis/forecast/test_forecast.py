import math
from itertools import count

import pytest

import qn
from qn.analysis import budget
from qn.analysis.budget import ROUGH, Budget
from qn.analysis.forecast.forecast import forecast, target_curves
from qn.analysis.forecast.outlook import Outlook, outlook_of, with_plan
from qn.analysis.planning.targets.cheapest import Offer
from qn.analysis.planning.targets.target import Target
from qn.analysis.planning.workspace import with_offer
from qn.analysis.renaming import follow_renames
from qn.charts.forecast import words
from qn.charts.forecast.plots import timeline_figure
from qn.model.edits import with_load
from qn.solvers.simulation.settling import never_settled
from tests.formats.load_tests.inputs import fitted
from tests.models import PS, arrivals, by_visits, jobs, network

DESK = network(arrivals(5, Desk=0.1), time_unit="s")  # it takes 1 / (10 - rate)
HALF_A_SECOND = Target("response_time", 0.5)


def planned(model, *promise, prices=(), **outlook):
    for offer in prices:
        model = with_offer(model, offer)
    return forecast(with_plan(model, promise, Outlook(**outlook)), Budget())


def said(found):
    parts = [*words.verdict(found), *(words.remedy(found) or ()), *words.doubts(found)]
    return " ".join([*parts, *words.basis(found)])


def pool_time(rate, service, servers):
    """The mean time at an M/M/c queue, by Erlang's formula."""
    offered = rate * service
    if offered >= servers:
        return math.inf
    full = offered**servers / math.factorial(servers) / (1 - offered / servers)
    waits = full / (full + sum(offered**k / math.factorial(k) for k in range(servers)))
    return service + waits * service / (servers - offered)


def test_the_headroom_and_the_month_follow_from_the_most_load():
    found = planned(DESK, HALF_A_SECOND, growth=0.1)
    assert found.fits.most == pytest.approx(8)
    # 5 x 1.1^4 = 7.3, and 5 x 1.1^5 = 8.05.
    assert words.verdict(found).sentence == (
        "There is room for 60.0% more load. The promise breaks in 5 months, at Desk."
    )
    assert words.basis(found)[0] == "exact"


def test_a_promise_that_outlasts_the_plan_needs_no_upgrade():
    found = planned(DESK, HALF_A_SECOND, growth=0.01)
    assert (found.breaks_in, found.upgrades) == (None, None)
    assert "it would break in 48 months" in said(found)  # ln 1.6 / ln 1.01 = 47.2


def test_each_server_is_bought_in_the_month_that_needs_it():
    found = planned(DESK, HALF_A_SECOND, prices=[Offer("Desk", server_price=300)], growth=0.2)
    needs = [
        next(c for c in count(1) if pool_time(5 * 1.2**month, 0.1, c) <= 0.5) for month in range(13)
    ]
    expected = [(m, needs[m] - needs[m - 1]) for m in range(1, 13) if needs[m] > needs[m - 1]]
    steps = found.upgrades.steps
    assert [(step.month, step.changes[0].added_servers) for step in steps] == expected
    assert sum(step.price for step in steps) == found.upgrades.plan.price == 300 * (needs[-1] - 1)
    load, _, upgraded, *_ = timeline_figure(found)["data"]
    assert upgraded["y"][-1] >= load["y"][-1] == pytest.approx(5 * 1.2**12)


def test_the_cheaper_of_speed_and_servers_is_bought():
    def bought(speed_price):
        prices = [Offer("Desk", server_price=100, speed_price=speed_price)]
        return words.remedy(planned(DESK, HALF_A_SECOND, prices=prices)).sentence

    assert "make Desk 2× as fast" in bought(90)
    assert "add 1 server to Desk" in bought(110)


def test_without_prices_speed_is_offered_only_where_servers_cannot_help():
    assert "add 1 server to Desk" in said(planned(DESK, HALF_A_SECOND))
    too_quick = said(planned(DESK, Target("response_time", 0.09), growth=0.0))
    assert "No load keeps the promise" in too_quick
    assert "make Desk 2× as fast" in too_quick


def test_without_prices_as_many_servers_are_offered_as_it_takes():
    found = planned(with_load(DESK, 900), HALF_A_SECOND, growth=0.0)
    needed = next(c for c in count(1) if pool_time(900, 0.1, c) <= 0.5)
    assert words.remedy(found).sentence == f"To keep it, add {needed - 1} servers to Desk now."


def test_upgrades_that_a_bound_rules_out_are_not_tried_one_by_one():
    times = {f"S{number}": 1 for number in range(6)}
    model = network(*(by_visits(jobs(2, **times)) for _ in range(2)), time_unit="s")
    prices = [Offer(name, server_price=1) for name in times]
    found = planned(model, Target("response_time", 5), prices=prices, growth=0.0)
    assert "The service demands add up to 6.00 s" in words.remedy(found).detail


def test_a_simulated_plan_buys_each_server_in_about_the_month_that_needs_it():
    # A Weibull of this spread is all but an exponential, and yet must be simulated.
    service = {"distribution": "weibull", "mean": 0.1, "cv": 1.0001}
    model = network(arrivals(12, Desk=service), Desk={"servers": 2}, time_unit="s")
    model = with_plan(model, (Target("response_time", 0.2),), Outlook(growth=0.5, months=2))
    found = forecast(model, Budget(effort=ROUGH))
    assert pool_time(18, 0.1, 3) < 0.2 < pool_time(18, 0.1, 2)
    assert pool_time(27, 0.1, 4) < 0.2 < pool_time(27, 0.1, 3)
    assert [step.month for step in found.upgrades.steps] == [1, 2]
    assert abs(found.fits.most - 200**0.5) <= 2 * found.fits.margin  # 1 - (rate / 20)^2 = 1/2
    assert words.basis(found)[0] == "simulated"


def test_the_most_load_of_a_fitted_model_is_not_exact():
    model = fitted("Users,RPS,Latency (ms); 10,100,100; 20,100,200; 40,100,400").model
    found = qn.most_load(model, response_time=0.605)
    assert (found.load, found.exact) == (60, False)
    assert "beyond the tested load" in found.notes[0]


def test_the_first_of_several_limits_decides():
    found = planned(
        DESK, HALF_A_SECOND, Target("utilization", 0.7), Target("response_time", 2, percentile=99)
    )
    assert found.fits.most == pytest.approx(7)  # the percentile allows 10 - ln(100) / 2 = 7.7
    assert "The first limit to go is every station at most 70.0% busy" in said(found)


def test_a_server_that_may_be_down_costs_one_more():
    found = planned(DESK, Target("response_time", 0.5, server_down="Desk"), growth=0.0)
    assert (found.breaks_in, found.fewest_servers) == (0, 2)
    assert words.remedy(found).sentence == "To keep it, add 1 server to Desk now."


def test_all_classes_grow_together_unless_one_is_picked():
    model = network(arrivals(4, CPU=0.1), arrivals(1, CPU=0.1), CPU=PS, time_unit="s")
    together, alone = (planned(model, HALF_A_SECOND, job_class=name) for name in (None, "C0"))
    assert "room for 60.0% more load from every class" in said(together)  # 8 / 5
    assert "room for 75.0% more load from C0 alone" in said(alone)  # (8 - 1) / 4
    assert "Every class grows" in words.growth_text(together.timeline)
    assert "Only C0 grows" in words.growth_text(alone.timeline)


def test_the_fewest_servers_may_be_fewer_than_there_are():
    model = network(arrivals(25, Desk=0.1), Desk={"servers": 9}, time_unit="s")
    # The mean wait is the chance of waiting, over 10 c - 25.
    needed = next(c for c in count(3) if (pool_time(25, 0.1, c) - 0.1) * (10 * c - 25) <= 0.2)
    at_once = Target("service_level", 0.8, station="Desk", within=0)
    assert planned(model, at_once).fewest_servers == needed == 5


def test_the_load_of_an_older_file_is_still_planned_for():
    old = {"target": {"measure": "response_time", "limit": 2000, "load": 13}}
    model = with_plan(qn.sample("central_server").replace(workspace=old))
    assert forecast(model, Budget()).timeline.load(12) == 13


def test_the_class_that_grows_follows_a_rename():
    model = network(arrivals(4, CPU=0.1), arrivals(1, CPU=0.1), CPU=PS)
    renamed = follow_renames(with_plan(model, outlook=Outlook(job_class="C1")), {}, {"C1": "C0"})
    assert outlook_of(renamed).job_class == "C0"


def test_a_load_of_zero_is_refused():
    with pytest.raises(qn.ModelError, match="Today's load is 0"):
        planned(with_load(DESK, 0), HALF_A_SECOND)


def test_a_fitted_answer_is_not_exact_and_says_what_lies_beyond_the_test():
    model = fitted("Users,RPS,Latency (ms); 10,100,100; 20,100,200; 40,100,400").model
    within, beyond = (planned(with_load(model, n), Target("response_time", 0.3)) for n in (10, 30))
    assert words.basis(within)[0] == "fitted"
    assert "load test of 10 to 40 users" in said(within)
    assert "beyond the tested load" not in said(within)
    assert "beyond the tested load" in said(beyond)
    assert "number of servers at Service is a guess" in said(beyond)


def test_a_reading_that_contradicts_the_answer_is_a_warning():
    rows = "Users,RPS,Latency (ms); 10,100,100; 20,100,200; 30,70,429; 40,100,400; 50,100,500"
    found = planned(with_load(fitted(rows).model, 10), Target("response_time", 0.41))
    assert "fits its load test poorly" in said(found)
    assert "at 30 users it measured a response time of 429 ms, which breaks" in said(found)


def test_a_test_that_showed_no_limit_gives_no_headroom():
    model = fitted("Users,RPS,Latency (ms); 10,100,100; 20,200,100; 40,400,100").model
    found = planned(with_load(model, 30), HALF_A_SECOND)
    assert words.verdict(found).sentence == "The promise holds up to the 40 users that were tested."
    assert "passes that in 7 months" in said(found)  # 30 x 1.05^6 = 40.2, which is 40 users


def test_one_simulation_gives_the_percentile_of_every_class(monkeypatch):
    runs, solve = [], budget.solve_with_progress
    monkeypatch.setattr(budget, "solve_with_progress", lambda *a: runs.append(a) or solve(*a))
    fixed = {"distribution": "deterministic", "mean": 0.1}
    model = network(arrivals(1, Desk=fixed), arrivals(1, Desk=fixed), Desk={"servers": 9})
    found = Target("response_time", 1, percentile=95).read(model, Budget(effort=ROUGH))
    assert (found.value, len(runs)) == (pytest.approx(0.1, rel=0.01), 1)


def test_a_promise_for_every_class_breaks_where_the_slowest_class_is_held_up():
    # Busy is the busier, but takes 1 / (100 - 70) s to Slow's 1 / (10 - 5).
    two = network(arrivals(70, Busy=0.01), arrivals(5, Slow=0.1), time_unit="s")
    assert planned(two, Target("response_time", 0.22)).station == "Slow"


def test_a_simulation_that_never_settles_does_not_end_the_search_for_upgrades(monkeypatch):
    solve = budget.solve_with_progress

    def unsettled_when_busy(model, *how):
        if model.loads[0] * 0.1 / model.stations[0].servers > 0.9:
            raise never_settled(model, "'Desk'", 1)
        return solve(model, *how)

    monkeypatch.setattr(budget, "solve_with_progress", unsettled_when_busy)
    found = planned(DESK, Target("response_time", 10), growth=0.119)  # to 19.3 a second
    # Two servers would be 96% busy, and three 64%.
    assert [change.added_servers for change in found.upgrades.plan.changes] == [2]
    assert "fewest upgrades that could be found" in said(found)
    assert math.isnan(target_curves(found, Budget()).now[-1])


def test_an_overload_beyond_the_limit_does_not_widen_its_margin(monkeypatch):
    monkeypatch.setattr(budget, "choose", lambda *_: "simulation")
    desk = network(arrivals(8, Desk=0.1), time_unit="s")  # it takes half a second at 8 a second
    simulating = Budget()
    barely = Target("response_time", 1.0001 * HALF_A_SECOND.probe(desk, simulating).value)
    fits = forecast(with_plan(desk, (barely,), Outlook(growth=0)), simulating).fits
    assert abs(fits.most - 8) <= 2 * fits.margin < 0.8
