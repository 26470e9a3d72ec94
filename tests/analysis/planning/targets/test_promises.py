"""Percentiles, losses, several limits at once, and all classes growing together."""

import math

import pytest

import qn
from qn.analysis.budget import Budget
from qn.analysis.measures import Measure
from qn.analysis.planning.targets.capacity import capacity
from qn.analysis.planning.targets.cheapest import Offer, cheapest_plan
from qn.analysis.planning.targets.load import Growth
from qn.analysis.planning.targets.one_station import fewest_servers
from qn.analysis.planning.targets.target import Target
from qn.model.edits import with_load
from tests.analysis.planning_models import QUEUE
from tests.cases import close_to
from tests.models import DELAY, PS, arrivals, jobs, network

FINITE = network(arrivals(1, Desk=1), Desk={"capacity": 5})
USERS = network(
    jobs(10, Think=5, A=0.2, completes_at="Think"),
    jobs(3, Think=5, A=0.4, B=0.3, completes_at="Think"),
    Think=DELAY,
    A=PS,
)


def erlang_b(servers, work):
    lost = 1.0
    for count in range(1, servers + 1):
        lost = work * lost / (count + work * lost)
    return lost


def erlang_c_within(servers, rate, service, time):
    work, lost = rate * service, erlang_b(servers, rate * service)
    waits = servers * lost / (servers - work * (1 - lost))
    return 1 - waits * math.exp(-(servers - work) * time / service)


def test_the_most_load_for_a_percentile_of_one_queue_is_the_textbook_one():
    found = qn.most_load(QUEUE, response_time=10, percentile=99)
    assert (found.load, found.exact) == (close_to(2 - math.log(100) / 10), True)


@pytest.mark.parametrize("rate", [0.5, 3])
def test_the_most_load_for_a_loss_may_lie_in_overload(rate):
    found = qn.most_load(FINITE, loss=rate**5 / sum(rate**n for n in range(6)))
    assert (found.load, found.exact) == (close_to(rate), True)


def test_a_model_that_loses_nothing_is_limited_by_its_stability():
    assert qn.most_load(QUEUE, loss=0.01).load == close_to(2)
    assert qn.most_load(USERS, loss=0.01).load == math.inf


def test_the_tightest_of_several_limits_decides():
    promise = Target("response_time", 5), Target("utilization", 0.7), Target("loss", 0.1)
    found = capacity(QUEUE, promise, Growth(), Budget())
    assert (found.most, found.broken, found.exact) == (close_to(1.4), promise[1], True)


def test_limits_that_no_load_meets_together_are_refused():
    promise = Target("throughput", 1.5), Target("utilization", 0.5)
    assert "other targets" in capacity(QUEUE, promise, Growth(), Budget()).obstacle


def test_open_classes_grow_together_until_any_of_them_misses():
    model = network(arrivals(0.2, A=1), arrivals(0.1, A=3), A=PS)
    # A class responds in its service time over 1 - 0.5 m.
    found = qn.most_load(model, response_time=10, together=True)
    assert (found.load, found.exact) == (close_to(1.4), True)
    assert qn.most_load(model, response_time=10, together=True, job_class="C0").load == close_to(
        1.8
    )


def test_closed_classes_grow_together_in_whole_jobs():
    def fits(multiple):
        grown = with_load(USERS, math.floor(10 * multiple), "C0")
        solution = qn.solve(with_load(grown, math.floor(3 * multiple), "C1"))
        return (solution.classes["response_time"] <= 3).all()

    found = qn.most_load(USERS, response_time=3, together=True)
    assert found.exact
    assert fits(found.load)
    assert not any(fits(found.load + step / 10 + 1e-9) for step in range(1, 20))


def test_a_multiple_rounds_down_to_the_population_that_was_found():
    # Two equal stations respond in N + 1, and 29 / 100 * 100 falls short of 29.
    found = qn.most_load(network(jobs(100, A=1, B=1)), response_time=30, together=True)
    assert math.floor(found.load * 100) == 29


def test_arrivals_keep_their_shape_as_they_grow():
    regular = arrivals(None, Desk=1, interarrival={"distribution": "deterministic", "mean": 5})
    # D/M/1 responds in 1 / (1 - s), where s = exp(-(1 - s) / rate). Poisson arrivals give 0.5.
    found = qn.most_load(network(regular), response_time=2)
    assert abs(found.load - 0.5 / math.log(2)) <= 2 * found.margin < 0.04
    assert not found.exact


def test_a_simulated_search_makes_few_runs():
    model = network(arrivals(0.5, A=1, B=1), A=PS, B=PS)
    budget = Budget()
    found = capacity(model, (Target("response_time", 20, percentile=95),), Growth(), budget)
    assert (found.basis, found.proven) == ("simulated", True)
    assert 0 < found.margin < 0.05 * found.most
    assert budget.spent < 10


def test_one_user_who_waits_behind_a_batch_job_is_too_many():
    users = jobs(2, Think=5, Disk=0.02, completes_at="Think")
    model = network(users, jobs(1, Think=1, Disk=10, completes_at="Think"), Think=DELAY)
    with pytest.raises(qn.ModelError, match=r"No load meets.* 7\.74"):
        qn.most_load(model, response_time=5)


def test_the_fewest_agents_are_those_of_erlangs_formula():
    model = network(arrivals(0.5, Agents=180), Agents={"servers": 60})
    promise = (Target("service_level", 0.8, station="Agents", within=20),)
    found = fewest_servers(model, promise, "Agents", Budget())
    expected = next(n for n in range(91, 200) if erlang_c_within(n, 0.5, 180, 20) >= 0.8)
    assert (60 + found.changes[0].added_servers, found.exact) == (expected, True)
    assert found.figures[0].value == close_to(erlang_c_within(expected, 0.5, 180, 20))


def test_a_call_that_is_lost_is_not_answered_in_time():
    model = network(arrivals(4, Lines=1), Lines={"servers": 3, "capacity": 3})
    found = Budget().estimate(model, Measure("service_level", "Lines", within=20))
    assert found.value == close_to(1 - erlang_b(3, 4))


def test_a_loss_system_is_upgraded_although_it_is_overloaded():
    model = network(arrivals(4, Lines=1), Lines={"capacity": 1})
    plan = cheapest_plan(model, (Target("loss", 0.4),), [Offer("Lines", 10)], Budget())
    assert erlang_b(4, 4) < 0.4 < erlang_b(3, 4)
    assert (plan.price, plan.figures[0].value) == (30, close_to(erlang_b(4, 4)))


def test_a_promise_can_hold_with_one_server_down():
    promise = (Target("utilization", 0.8, server_down="Desk"), Target("response_time", 5))
    plan = cheapest_plan(with_load(QUEUE, 3), promise, [Offer("Desk", 1)], Budget())
    assert plan.changes[0].added_servers == 2
    assert plan.figures[0].value == close_to(0.75)


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"percentile": 99, "loss": 0.1}, "Give response_time too"),
        ({"response_time": 1, "percentile": 100}, "no percentile 100"),
        ({"loss": 5}, "limits nothing"),
        ({"response_time": "soon"}, "Use a number above 0"),
    ],
)
def test_a_limit_that_makes_no_sense_is_refused_with_the_remedy(limits, words):
    with pytest.raises(qn.ModelError, match=words):
        qn.most_load(QUEUE, **limits)
