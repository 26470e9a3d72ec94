"""The solver against a plain enumeration of the states."""

import math

import numpy as np
import pytest

import qn
from tests.cases import close_to
from tests.enumeration import Enumeration, padded, random_model

KINDS = {
    "one closed class": ({"closed": 1}, 0),
    "two closed classes": ({"closed": 2, "most_jobs": 4}, 0),
    "three closed classes": ({"closed": 3, "stations": 3, "most_jobs": 3}, 0),
    "open": ({"closed": 0, "open_": 1, "stations": 3}, 30),
    "mixed": ({"closed": 1, "open_": 1, "stations": 2}, 45),
    "mixed with two closed": ({"closed": 2, "open_": 1, "stations": 2, "most_jobs": 3}, 45),
    "mixed with two open": ({"closed": 1, "open_": 2, "stations": 2, "most_jobs": 2}, 20),
}


@pytest.fixture(scope="module", params=[(k, s) for k in KINDS for s in range(8)], ids=str)
def solved(request):
    kind, seed = request.param
    shape, most_open = KINDS[kind]
    data = random_model(seed, **shape)
    return qn.solve(qn.Model.from_dict(data), "convolution"), Enumeration(data, most_open)


def assert_same(found, expected):
    found, expected = padded(found, expected)
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=2e-12)


def test_means_match_the_enumeration(solved):
    solution, states = solved
    for row, figures in enumerate(solution.to_dict()["stations"].values()):
        station, present = states.stations[row], states.totals[:, row]
        servers = station.get("servers", 1)
        busy = states.chances @ np.minimum(present, servers) / servers
        assert figures["utilization"] == (
            None if station["discipline"] == "delay" else close_to(busy)
        )
        for column, own in enumerate(figures["by_class"].values()):
            assert own["queue_length"] == close_to(states.chances @ states.jobs[:, row, column])
            if states.times[row, column]:
                assert own["throughput"] == close_to(
                    states.chances @ states.departures(row, column)
                )


def test_littles_law_holds_and_closed_queues_sum_to_the_population(solved):
    solution, states = solved
    result = solution.to_dict()
    for job_class in states.classes:
        own = [station["by_class"][job_class["name"]] for station in result["stations"].values()]
        jobs, figures = sum(x["queue_length"] for x in own), result["classes"][job_class["name"]]
        assert figures["throughput"] * figures["response_time"] == close_to(jobs)
        assert sum(x["residence_time"] for x in own) == close_to(figures["response_time"])
        if "population" in job_class:
            assert jobs == close_to(job_class["population"])


def test_marginals_match_the_enumeration(solved):
    solution, states = solved
    for row, name in enumerate(solution.model.station_names):
        assert_same(solution.marginal(name), states.distribution(states.totals[:, row]))
        assert_same(solution.marginal_by_class(name), states.distribution(*states.jobs[:, row].T))
        for column, job_class in enumerate(solution.model.class_names):
            expected = states.distribution(states.jobs[:, row, column])
            assert_same(solution.marginal(name, job_class=job_class), expected)
    assert_same(
        solution.joint_distribution("S1", "S0"), states.distribution(*states.totals.T[1::-1])
    )


def test_arrivals_find_what_departures_leave_behind(solved):
    solution, states = solved
    for row, name in enumerate(solution.model.station_names):
        mixed, weight = 0, 0
        for column in np.flatnonzero(states.times[row]):
            expected = states.left_behind(row, column)
            found = solution.arrival_distribution(name, job_class=states.classes[column]["name"])
            assert_same(found, expected)
            rate = states.chances @ states.departures(row, column)
            mixed, weight = mixed + rate * expected, weight + rate
        if (states.times[row] > 0)[states.visits[row] > 1e-12].all():
            assert_same(solution.arrival_distribution(name), mixed / weight)


def test_state_probabilities_match_the_enumeration(solved):
    solution, states = solved
    model = solution.model
    for index in [*np.argsort(-states.chances)[:4], len(states.chances) // 2]:
        state = {
            station: dict(zip(model.class_names, jobs, strict=True))
            for station, jobs in zip(model.station_names, states.jobs[index], strict=True)
        }
        assert solution.state_probability(state) == close_to(states.chances[index])
    if model.is_closed:
        assert solution.state_probability({}) == 0
        assert solution.log_constants().flat[-1] == close_to(math.log(states.constant))
