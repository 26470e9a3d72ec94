"""One open station, against recursions, small chains solved by brute force, and the textbooks."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm

import qn
from tests.cases import assert_matches, close_to, load_cases
from tests.enumeration import Enumeration
from tests.models import DELAY, PS, arrivals, by_visits, erlang, hyper, jobs, network

CASES = load_cases("limits") | load_cases("tails")
AT_A_DESK = [
    name
    for name, case in CASES.items()
    if case.get("exact")
    and [station["name"] for station in case["model"]["stations"]] == ["Desk"]
    and name not in ("feedback", "priority_with_loss")
]
TIMES = np.array([0, 0.01, 0.4, 2, 9, 40])
FIXED = {"distribution": "deterministic", "mean": 1}


def desk(rate, service=1, patience=None, **station):
    impatient = {} if patience is None else {"patience": {"S": patience}}
    return qn.solve(network(arrivals(rate, S=service, **impatient), S=station), "closed-form")


def figures(solution):
    return solution.to_dict()["stations"]["S"]


def erlang_b(load, servers):
    blocked = 1.0
    for k in range(1, servers + 1):
        blocked = load * blocked / (k + load * blocked)
    return blocked


def served_tails(rate, service, servers, capacity, patience, times):
    """Follow one job through the places in the line. Return P(n), and the tails of both times."""
    quitting, pool = 1 / patience, servers / service
    leaving = [
        min(n, servers) / service + max(n - servers, 0) * quitting for n in range(1, capacity + 1)
    ]
    chances = np.cumprod([1, *(rate / np.array(leaving))])
    chances /= chances.sum()
    places = capacity - servers  # place 0 is service
    rates = np.diag([-1 / service, *(-pool - quitting * np.arange(1, places + 1))])
    rates += np.diag(pool + quitting * np.arange(places), -1)
    start = np.append(chances[:servers].sum(), chances[servers:-1])
    served = np.linalg.solve(-rates, np.eye(places + 1)[0] / service)
    at = np.array([start @ expm(rates * time) * served for time in times]) / (start @ served)
    return chances, at[:, 1:].sum(axis=1), at.sum(axis=1)


@pytest.mark.parametrize("name", AT_A_DESK)
def test_the_known_answers(name):
    case = CASES[name]
    solution = qn.solve(qn.Model.from_dict(case["model"]), "closed-form")
    assert solution.exact
    assert_matches(solution.to_dict(), case["expected"], 1e-8)


@pytest.mark.parametrize("patience", [math.inf, 0.05, 3, 1e3])
@pytest.mark.parametrize(("rate", "servers", "capacity"), [(0.3, 1, 9), (4, 3, 25), (0.9, 2, 3)])
def test_the_times_of_served_jobs_match_one_job_followed_through_the_line(
    rate, servers, capacity, patience
):
    chances, waits, wholes = served_tails(rate, 2, servers, capacity, patience, TIMES)
    solution = desk(
        rate, 2, patience if patience < math.inf else None, servers=servers, capacity=capacity
    )
    assert solution.marginal("S") == close_to(chances)
    assert solution.wait_cdf("S", TIMES) == close_to(1 - waits)
    assert solution.time_cdf("S", TIMES) == close_to(1 - wholes)
    assert solution.queue_time("S").tail(TIMES) == pytest.approx(wholes, rel=1e-8, abs=0)
    assert solution.wait_time("S").mean == close_to(figures(solution)["wait_time"])
    assert solution.queue_time("S").mean == close_to(figures(solution)["response_time"])


@pytest.mark.parametrize("load", [4_000, 4_990, 9_000])
def test_erlang_b_and_c_at_five_thousand_servers(load):
    blocked = erlang_b(load, 5_000)
    loss = figures(desk(load, FIXED, servers=5_000, capacity=5_000))["loss"]
    assert loss == pytest.approx(blocked, rel=1e-9, abs=0)
    if load < 5_000:
        wait = blocked / (1 - load / 5_000 * (1 - blocked)) / (5_000 - load)
        found = figures(desk(load, servers=5_000))["wait_time"]
        assert found == pytest.approx(wait, rel=1e-9, abs=0)


def test_a_long_buffer_at_full_load_is_equally_likely_to_hold_any_number():
    solution = desk(1, capacity=50_000)
    assert solution.marginal("S") == close_to(np.full(50_001, 1 / 50_001))
    # Half of the served jobs find under 25,000 others, and each of those takes 1 on average.
    assert solution.time_cdf("S", [25_000]) == close_to([0.5])


@pytest.mark.parametrize(("rate", "servers"), [(3, 1), (5_200, 5_000), (30_000, 5_000)])
def test_with_patience_as_long_as_service_the_jobs_present_are_poisson(rate, servers):
    solution = desk(rate, patience=1, servers=servers)
    assert figures(solution)["queue_length"] == close_to(rate)
    visit = solution.queue_time("S")
    ends = [0, *solution.time_percentiles("S", [0.01, 1, 10]), 45]
    area = sum(quad(lambda t: visit.tail(np.array([t]))[0], *ends[i : i + 2])[0] for i in range(4))
    assert area == pytest.approx(figures(solution)["response_time"], rel=1e-8)


def test_a_nearly_endless_patience_gives_erlang_c():
    solution = desk(0.99, patience=1e16)
    assert figures(solution)["queue_length"] == close_to(99)
    assert solution.time_percentiles("S", [50, 99.9]) == close_to(100 * np.log([2, 1000]))


def test_no_patience_at_all_is_erlang_b():
    assert figures(desk(3, patience=0, servers=4))["loss"] == close_to(erlang_b(3, 4))


@pytest.mark.parametrize("station", [PS, PS | {"servers": 2}, DELAY, PS | {"speed": [1, 3, 0.5]}])
def test_classes_that_share_a_full_station_have_the_product_form_cut_short(station):
    states = Enumeration(
        network(arrivals(0.9, S=1.5), arrivals(0.4, S=0.3), S=station).to_dict(), 4
    )
    states.chances *= (states.totals[:, 0] <= 4) / states.chances[states.totals[:, 0] <= 4].sum()
    both = states.distribution(*states.jobs[:, 0].T)
    classes = arrivals(0.9, S=erlang(2, 1.5)), arrivals(0.4, S=0.3)
    solution = qn.solve(network(*classes, S=station | {"capacity": 4}), "closed-form")
    assert solution.marginal_by_class("S") == close_to(both)
    assert solution.marginal("S", "C1") == close_to(both.sum(axis=0))
    assert solution.state_probability({"S": {"C0": 1, "C1": 2}}) == close_to(both[1, 2])
    own, finished = figures(solution)["by_class"]["C1"], states.chances @ states.departures(0, 1)
    assert own["loss"] == close_to(1 - finished / 0.4)
    assert own["response_time"] == close_to(both.sum(axis=0) @ np.arange(5) / finished)


def test_staged_service_at_one_server_has_the_transform_of_pollaczek_and_khinchine():
    classes = arrivals(0.1, S=erlang(2, 2)), arrivals(0.15, S=hyper(0.8, 0.5, 2))
    solution = qn.solve(network(*classes))
    assert solution.method == "closed-form"
    for name, own in figures(solution)["by_class"].items():
        assert solution.queue_time("S", name).mean == close_to(own["response_time"])
    z, load, marginal = 0.6, 0.32, solution.marginal("S")
    s = 0.25 * (1 - z)
    service = 0.4 / (1 + s) ** 2 + 0.48 / (1 + 0.5 * s) + 0.12 / (1 + 2 * s)
    expected = (1 - load) * (1 - z) * service / (service - z)
    assert marginal @ z ** np.arange(len(marginal)) == close_to(expected)
    visit = solution.queue_time("S")
    transform, _ = quad(lambda t: s * math.exp(-s * t) * visit.cdf(np.array([t]))[0], 0, 300)
    assert transform == close_to(expected)


def test_priority_at_a_pool_shares_out_the_wait_of_erlang_c():
    classes = arrivals(0.5, S=1, priority=1), arrivals(1, S=1)
    found = figures(qn.solve(network(*classes, S={"discipline": "priority", "servers": 2})))
    waits = 9 / 14  # Erlang's C at a load of 1.5
    assert found["by_class"]["C0"]["wait_time"] == close_to(waits / (2 - 0.5))
    assert found["wait_time"] == close_to(waits / (2 - 1.5))


def test_an_infinite_variance_makes_the_wait_infinite_only_for_those_behind_it():
    heavy = arrivals(0.2, S={"distribution": "pareto", "mean": 1, "shape": 1.5})
    model = network(heavy, arrivals(0.5, S=1, priority=1), S={"discipline": "priority-preemptive"})
    solution = qn.solve(model)
    assert solution.means.response_time.tolist() == [math.inf, 2]
    assert "infinite variance" in solution.notes[0]


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (network(arrivals(0.1, S=1, T=1)), "exactly one station"),
        (network(arrivals(0.1, T=0, S=1), S={"capacity": 2}), "other stations"),
        (network(jobs(2, S=1)), "closed class 'C0'"),
        (network(arrivals(0.1, {"S": {"S": 0.5}}, S=FIXED)), "exactly once"),
        (network(arrivals(0.1, S=1, path=[{"repeat": 0.5, "steps": ["S", "S"]}])), "exactly once"),
        (network(by_visits(arrivals(None, S=1, interarrival=erlang(2, 3)))), "Poisson"),
        (network(arrivals(0.1, S=FIXED), S={"servers": 2}), "2 servers"),
        (network(arrivals(0.1, S=FIXED), S={"capacity": 2}), "not exponential"),
        (network(arrivals(0.1, S=1, patience={"S": FIXED})), "exponential patience"),
        (
            network(arrivals(0.1, S=1, patience={"S": 1}), arrivals(0.1, S=1)),
            "exponential patience",
        ),
        (network(arrivals(0.1, S=1, patience={"S": 1}), S={"discipline": "lcfs"}), "in order"),
    ],
)
def test_what_has_no_formula_is_refused_with_the_reason(model, reason):
    with pytest.raises(qn.ModelError, match=reason):
        qn.solve(model, "closed-form")
