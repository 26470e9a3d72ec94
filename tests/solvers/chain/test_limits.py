"""Chains with capacities, blocking, patience, priorities, regions, switching and paths."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

import qn
from qn.numerics.markov import absorption
from qn.solvers.chain.global_balance import size_of
from qn.solvers.methods import assess, solve_with_progress
from tests.cases import assert_matches, close_to, load_cases
from tests.models import DELAY, PS, arrivals, by_visits, erlang, hyper, jobs, network

CASES = load_cases("limits") | load_cases("paths") | load_cases("tails")
SMALL = """overloaded_buffer erlang_loss loss_on_the_way rejected_users blocking_line blocking_merge
    accept_queue closed_priority closed_priority_preemptive priority_with_loss mixed_0 mixed_1
    mixed_2 mixed_3 switching switching_at_one_line rework central_server terminals
    thread_pool_two_classes"""


def chain(model):
    return qn.solve(model, "global-balance")


@pytest.mark.parametrize("name", SMALL.split())
def test_the_chain_gives_the_known_means_and_percentiles(name):
    model = qn.Model.from_dict(CASES[name]["model"])
    solution = chain(model)
    assert solution.exact
    assert_matches(solution.to_dict(), CASES[name].get("expected", {}))
    for job_class, known in CASES[name].get("percentiles", {}).items():
        time = solution.distributions.response_time(model.class_index(job_class))
        assert [time.percentile(float(p)) for p in known] == close_to(list(known.values()))
    assert 0.4 < size_of(model).states / len(solution.distributions.probabilities) < 2.5


def test_the_reversed_chain_for_long_lived_jobs_gives_the_same_response_time(monkeypatch):
    monkeypatch.setattr(absorption, "_MOST_MOVES", 0)
    solution = chain(qn.Model.from_dict(CASES["mixed_3"]["model"]))
    assert_matches(solution.to_dict(), CASES["mixed_3"]["expected"])


@pytest.mark.parametrize("discipline", ["fcfs", "lcfs", "random"])
def test_the_order_of_a_line_changes_its_waits_but_not_their_mean(discipline):
    """M/M/1/3 at a load of 1: an accepted job finds 0, 1 or 2 others, equally often."""
    solution = chain(network(arrivals(1, A=1), A={"discipline": discipline, "capacity": 3}))
    wait = solution.wait_time("A")
    assert wait.mean == close_to(1)
    assert solution.marginal("A") == close_to([0.25] * 4)
    assert solution.arrival_distribution("A") == close_to([0.25] * 4)
    # Rates among: alone in line, the older of two in line, and the newer of two.
    first = {"fcfs": 1, "lcfs": 0, "random": 0.5}[discipline]
    rates = np.array([[-2, 1, 0], [1 - first, -1, 0], [first, 0, -1]])
    later = np.array([1, 0, 1]) / 3 @ expm(2 * rates) @ np.ones(3)
    assert wait.cdf(np.array([0, 2])) == close_to([1 / 3, 1 - later])


def test_a_staged_patience_is_a_race_with_the_service():
    """The one job that can wait is served with chance 1 - (1/2)^2, after 2/3 on average."""
    model = network(arrivals(1, A=1, patience={"A": erlang(2, 2)}), A={"capacity": 2})
    station = chain(model).to_dict()["stations"]["A"]
    chances = np.array([1, 1, 0.75]) / 2.75  # a job waits for 3/4 on average
    served = chances[0] + 0.75 * chances[1]
    assert station["loss"] == close_to(1 - served)
    assert station["wait_time"] == close_to(0.75 * chances[1] * (2 / 3) / served)
    assert station["response_time"] == close_to(station["wait_time"] + 1)


def test_staged_arrivals_are_lost_if_the_service_outlasts_the_gap():
    model = network(arrivals(None, A=1, interarrival=erlang(3, 3)), A={"capacity": 1})
    assert chain(model).classes["loss"]["C0"] == close_to(0.5**3)


def test_an_interrupted_job_resumes_its_stage():
    """The low job gets the 2/3 of the time that the other leaves, and needs 2 for each service."""
    classes = jobs(1, Z=2, A=1, priority=1), jobs(1, A=hyper(0.5, 1, 3))
    model = network(*classes, Z=DELAY, A={"discipline": "priority-preemptive"})
    assert chain(model).means.throughput == close_to([1 / 3, 1 / 3])


def test_a_path_with_fixed_steps_is_the_routing_that_says_the_same():
    service, settings = {"Z": 2, "A": erlang(2, 1), "B": 0.5}, {"Z": DELAY, "B": {"capacity": 1}}
    path = ["Z", {"again": 0.25, "steps": ["A", {"repeat": 0.5, "steps": ["B"]}]}]
    routing = {"Z": {"A": 1}, "A": {"B": 0.5, "A": 0.125, "Z": 0.375}, "B": {"A": 0.25, "Z": 0.75}}
    by_path = chain(network(jobs(3, path=path, **service), **settings)).to_dict()
    routed = chain(network(jobs(3, routing, completes_at="Z", **service), **settings)).to_dict()
    assert_matches(by_path, {key: routed[key] for key in ("classes", "stations")})


@pytest.mark.parametrize(
    ("visits", "path"),
    [
        ({"A": 2, "B": 1}, ["A", "B", "A"]),
        ({"A": 1.5, "B": 1}, [{"one_of": [["A", "B"], ["A", "B", "A"]]}]),
    ],
)
def test_auto_makes_the_visits_in_order_and_by_name_they_are_drawn(visits, path):
    def solved(method, **way):
        model = network(arrivals(1, A=0.5, B=1, **way), A={"capacity": 2}, B={"capacity": 2})
        return qn.solve(model, method)

    ordered, drawn = solved("auto", visits=visits), solved("global-balance", visits=visits)
    assert (ordered.method, ordered.exact, drawn.exact) == ("global-balance", True, False)
    assert ordered.means.queue_length == close_to(solved("auto", path=path).means.queue_length)
    assert "in proportion" in drawn.notes[-1]


def test_visits_too_many_to_order_are_not_called_exact():
    model = network(jobs(2, A=erlang(2, 1), B=1, visits={"A": 400, "B": 300}))
    assert not assess(model, "global-balance").exact


def test_the_time_of_a_job_that_gives_only_visits_is_that_of_their_order():
    solution = chain(network(by_visits(jobs(1, A=1, B=1))))
    assert solution.distributions.response_time(0).cdf(np.ones(1)) == close_to([1 - 2 / math.e])


def test_jobs_that_a_region_keeps_in_order_are_refused():
    classes = jobs(2, A=1, B=3), jobs(2, A=2, B=1)
    with pytest.raises(qn.ModelError, match="starting order"):
        chain(network(*classes, A=PS, regions=[{"stations": ["A"], "max_jobs": 1}]))


def test_a_class_that_is_never_served_finishes_nothing():
    model = network(jobs(2, A=1, priority=1), jobs(1, A=1), A={"discipline": "priority"})
    solution = chain(model)
    assert solution.means.throughput == close_to([1, 0])
    with pytest.raises(qn.ModelError, match="none of these jobs"):
        solution.distributions.response_time(1)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (network(arrivals(1, A=0.5, B=0.1), A={"capacity": 2}), "'B' and no capacity"),
        (
            network(arrivals(1, A=0.5), regions=[{"stations": ["A"], "max_jobs": 2}]),
            "region 1 and no 'max_waiting'",
        ),
        (network(jobs(2, A={"distribution": "deterministic", "mean": 1})), "'deterministic'"),
        (network(jobs(2, A=1, path=[{"repeat": 10**6, "steps": ["A"]}])), "more than 300 steps"),
        (network(jobs(2, A=1, path=[{"all": [["A"], ["A"]]}])), "fork"),
        (
            network(arrivals(1, A=1, B=1), A={"capacity": 999}, B={"capacity": 999}),
            "about 1,000,000 states",
        ),
    ],
)
def test_a_chain_that_cannot_be_built_is_refused_with_the_reason(model, words):
    with pytest.raises(qn.ModelError, match=words):
        chain(model)


def test_progress_only_moves_forward():
    steps, model = [], qn.Model.from_dict(CASES["mixed_3"]["model"])
    solve_with_progress(model, "global-balance", lambda done, _: steps.append(done))
    assert steps == sorted(steps)
    assert len(set(steps)) > 2
