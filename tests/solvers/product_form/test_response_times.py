"""A whole job's time is exact where its parts are independent, and refused everywhere else."""

import math

import numpy as np
import pytest
from scipy.stats import gamma

import qn
from tests.cases import close_to, load_cases
from tests.models import DELAY, PS, arrivals, by_visits, jobs, network

CASES = load_cases("tails") | load_cases("limits") | load_cases("paths")
TIMES = np.array([0, 0.3, 1, 2.5, 8, 30])
FIXED = {"distribution": "deterministic", "mean": 1}


def whole(model, column=0):
    return qn.solve(model, "convolution").distributions.response_time(column)


@pytest.mark.parametrize(
    "name",
    [
        "one_server",
        "pipeline",
        "pipeline_by_visits",
        "lognormal_tail",
        "cache_miss_tail",
        "repeat_tail",
    ],
)
def test_the_known_percentiles(name):
    (expected,) = CASES[name]["percentiles"].values()
    time = whole(qn.Model.from_dict(CASES[name]["model"]))
    found = [time.percentile(float(percent)) for percent in expected]
    assert found == pytest.approx(list(expected.values()), rel=1e-7)


def test_a_tree_of_single_servers_is_a_mixture_of_its_lines():
    model = network(arrivals(1, {"A": {"B": 0.5, "C": 0.25}}, A=1 / 2, B=1 / 1.5, C=1 / 1.25))
    expected = 0.75 * gamma.sf(TIMES, 2) + 0.25 * gamma.sf(TIMES, 1)
    assert whole(model).tail(TIMES) == close_to(expected)


def test_a_pool_can_end_a_line():
    """A third of the jobs wait at the pool, and every part of the time has the mean 1."""
    expected = 2 / 3 * gamma.sf(TIMES, 2) + 1 / 3 * gamma.sf(TIMES, 3)
    assert whole(network(arrivals(1, A=0.5, B=1), B={"servers": 2})).tail(TIMES) == close_to(
        expected
    )


@pytest.mark.parametrize(
    "way",
    [{}, {"path": ["Users", "Net", "S"]}, {"visits": dict.fromkeys(["Users", "Net", "S"], 1)}],
)
def test_a_fixed_delay_shifts_the_visit_of_users_to_one_station(way):
    ends = {} if "path" in way else {"completes_at": "Users"}
    users = jobs(2, Users=1, Net=FIXED, S=2, **way, **ends)
    # The other job is at the station for 2 of every 4 time units, when it is alone.
    expected = (gamma.sf(TIMES - 1, 1, scale=2) + gamma.sf(TIMES - 1, 2, scale=2)) / 2
    assert whole(network(users, Users=DELAY, Net=DELAY)).tail(TIMES) == close_to(expected)


def test_measured_times_give_one_of_the_measurements():
    measured = {"distribution": "samples", "values": list(range(1, 11))}
    time = whole(network(arrivals(1, S=measured), S=DELAY))
    assert [time.percentile(p) for p in (10, 11, 90, 91)] == close_to([1, 2, 9, 10])


def test_a_switch_is_followed():
    first = arrivals(1, {"A": {"A": {"C1": 0.25}}}, A=1)
    second = {"service": {"A": FIXED}, "routing": {}}
    expected = 0.75 * np.exp(-TIMES) + 0.25 * np.exp(-np.maximum(TIMES - 1, 0))
    assert whole(network(first, second, A=DELAY)).tail(TIMES) == close_to(expected)


@pytest.mark.parametrize(
    "model",
    [
        network(arrivals(0.1, {"A": {"B": 0.5, "C": 0.5}, "B": {"C": 1}}, A=1, B=1, C=1)),
        network(arrivals(0.1, A=1, B=1, C=1), arrivals(0.1, A=1, C=1)),
        network(arrivals(0.1, A=1, B=1, C=1), B={"servers": 2}),
        network(arrivals(0.1, A=1, B=1, C=1), B=DELAY),
        network(arrivals(0.1, A=1, B=1), jobs(1, B=1, C=1)),
        network(arrivals(0.1, A=1, B=1), A=PS),
        network(arrivals(0.1, A=1, path=["A", "A"])),
        network(arrivals(0.1, {"A": {"A": 0.5}}, A=1)),
        network(by_visits(jobs(2, A=1, B=1))),
        network(
            jobs(3, U=1, N=FIXED, A=1, completes_at="U"), U=DELAY, N=DELAY, A={"speed": [1, 3]}
        ),
    ],
)
def test_times_that_may_depend_on_one_another_are_left_to_simulation(model):
    with pytest.raises(qn.ModelError, match="No formula gives"):
        whole(model)


def test_the_wait_at_an_open_pool_is_exact_next_to_saturation():
    solution = qn.solve(network(arrivals(1 - 2**-30, S=1)))
    assert solution.wait_cdf("S", [0, 2**30]) == close_to([2**-30, 1 - (1 - 2**-30) / math.e])
