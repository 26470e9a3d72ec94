import math

import numpy as np
import pytest

import qn
from qn.numerics.markov.stage_time import StageTime
from tests.cases import close_to, load_cases
from tests.enumeration import random_model, visit_cdf
from tests.models import arrivals, by_visits, erlang, hyper, jobs, network

TIMES = [0, 0.05, 0.5, 2, 6, 20]


def with_first_station(seed, stations, **station):
    data = random_model(seed, stations=stations, most_jobs=4)
    data["stations"][0] = {"name": "S0", **station}
    job_class = data["classes"][0]
    job_class["population"] += 1
    job_class["service"] = {name: time or 0.7 for name, time in job_class["service"].items()}
    return data


def one_queue(rate, service=1.0, **station):
    return qn.solve(network(by_visits(arrivals(rate, S=service)), S=station))


@pytest.mark.parametrize("servers", [1, 2, 3, 9])
@pytest.mark.parametrize("seed", range(3))
def test_queue_time_at_servers_matches_the_full_networks_chain(seed, servers):
    data = with_first_station(seed, 3, servers=servers)
    solution = qn.solve(qn.Model.from_dict(data))
    assert solution.time_cdf("S0", TIMES) == close_to(visit_cdf(data, 0, TIMES))
    assert solution.queue_time("S0").mean == close_to(solution.stations["response_time"]["S0"])


@pytest.mark.parametrize("seed", range(4))
def test_a_speed_table_beside_one_other_station_is_exact(seed):
    data = with_first_station(seed, 2, speed=[1, 2.5, 0.7, 3])
    data["stations"][1].pop("speed", None)
    solution = qn.solve(qn.Model.from_dict(data))
    assert solution.time_cdf("S0", TIMES) == close_to(visit_cdf(data, 0, TIMES))
    assert solution.queue_time("S0").caveat is None
    assert not solution.notes


@pytest.mark.parametrize("seed", range(4))
def test_a_speed_table_beside_more_stations_is_close_and_marked(seed):
    data = with_first_station(seed, 3, speed=[1, 2.5, 0.7, 3])
    solution = qn.solve(qn.Model.from_dict(data))
    error = np.abs(solution.time_cdf("S0", TIMES) - visit_cdf(data, 0, TIMES)).max()
    assert 1e-9 < error < 0.01
    assert "approximate" in solution.queue_time("S0").caveat
    assert any("'S0'" in note and "approximate" in note for note in solution.notes)
    assert solution.queue_time("S0").mean == close_to(solution.stations["response_time"]["S0"])


def test_the_time_at_an_open_single_server_is_exponential():
    solution = one_queue(0.9)
    times = [-1, 0, 3, 100, math.inf]
    assert solution.time_cdf("S", times) == close_to(
        [0, 0, 1 - math.exp(-0.3), 1 - math.exp(-10), 1]
    )
    assert solution.time_percentiles("S", [50, 99]) == close_to(10 * np.log([2, 100]))


def test_the_time_at_an_open_pool_follows_erlang_c():
    servers, load, times = 200, 190, np.array([0.01, 0.5, 3, 12])
    blocked = 1.0
    for k in range(1, servers + 1):
        blocked = load * blocked / (k + load * blocked)
    waits, spare = blocked / (1 - load / servers * (1 - blocked)), servers - load
    late = np.exp(-times) + waits * (np.exp(-times) - np.exp(-spare * times)) / (spare - 1)
    assert one_queue(load, servers=servers).time_cdf("S", times) == close_to(1 - late)


def test_the_time_at_a_delay_is_its_service_time():
    solution = one_queue(5, erlang(2, 2), discipline="delay")
    assert solution.time_cdf("S", [3]) == close_to([1 - 4 * math.exp(-3)])


def test_a_short_circuit_takes_no_time():
    solution = qn.solve(qn.Model.from_dict(load_cases("closed")["zero_service"]["model"]))
    assert solution.time_cdf("Drum", [0, 1]).tolist() == [1, 1]


def test_processor_sharing_is_refused_with_the_way_out():
    with pytest.raises(qn.ModelError, match=r"'S'.*simulation"):
        one_queue(0.5, discipline="ps").time_cdf("S", [1])


def two_stages(first, second, onward=1, back=0):
    return {
        "distribution": "stages",
        "means": [first, second],
        "entry": [1, 0],
        "next": [[0, onward], [back, 0]],
    }


def test_stages_whose_means_differ_in_the_last_digit_are_an_erlang():
    solution = one_queue(1, two_stages(0.3, 0.1 + 0.2), discipline="delay")
    times = np.array([0, 0.3, 3, 9])
    assert solution.time_cdf("S", 0.3 * times) == close_to(1 - (1 + times) * np.exp(-times))
    assert solution.time_cdf("S", [-1, 1e200, math.inf]).tolist() == [0, 1, 1]


def test_a_loop_through_a_very_short_stage_costs_no_digits():
    """Half the services skip the long stage, which then ends for good with chance 3/4."""
    solution = one_queue(1, two_stages(1e-7, 1e7, 0.5, 0.5), discipline="delay")
    times = np.array([0.3, 3, 9])
    assert solution.time_cdf("S", 1e7 * times) == close_to(1 - 0.5 * np.exp(-0.75 * times))


def test_a_stiff_chain_gives_the_mean_time_of_littles_law():
    solution = qn.solve(network(jobs(6, A=hyper(0.999, 1e-5, 1e4), B=erlang(2, 10))))
    assert solution.queue_time("A").mean == close_to(solution.stations["response_time"]["A"])


@pytest.mark.parametrize("method", ["convolution", "global-balance"])
def test_one_speed_scales_the_time_of_a_visit(method):
    solution = qn.solve(network(jobs(1, A=3, B=1), A={"speed": [2]}), method)
    assert solution.time_cdf("A", [3]) == close_to([1 - math.exp(-2)])


def test_a_preemptive_pool_interrupts_even_with_a_server_for_every_job():
    model = network(jobs(2, A=1, B=1), A={"discipline": "lcfs-pr", "servers": 2})
    with pytest.raises(qn.ModelError, match=r"'A'.*simulation"):
        qn.solve(model, "convolution").time_cdf("A", [1])


def test_each_class_keeps_its_own_mean_at_a_speed_table():
    model = network(jobs(1, A=1, B=1), arrivals(0.3, A=1), A={"speed": [2.5, 0.6]})
    solution = qn.solve(model)
    for name, figures in solution.to_dict()["stations"]["A"]["by_class"].items():
        assert solution.queue_time("A", name).mean == close_to(figures["response_time"])


def test_the_search_for_a_tiny_percentile_ends():
    assert one_queue(0.5).time_percentiles("S", [1e-300]) == close_to([0])


@pytest.mark.parametrize(
    ("station", "rate", "mean"),
    [({}, 0.9999, 1e4), ({"discipline": "delay"}, 3, 1), ({"speed": [1, 1 + 1e-14]}, 0.2, 1.25)],
)
def test_percentiles_keep_their_digits_at_both_ends(station, rate, mean):
    percents = [1e-7, 99.99999, 99.9999999999]
    expected = mean * np.array([-math.log1p(-1e-9), math.log(1e7), math.log(1e12)])
    found = one_queue(rate, **station).time_percentiles("S", percents)
    assert found == pytest.approx(expected, rel=1e-10, abs=0)


def test_the_density_of_two_equal_stages():
    times = np.array([0, 0.5, 8])
    stages = StageTime(np.array([1.0, 0]), np.eye(2, k=1), np.array([0, 1.0]))
    assert stages.density(times) == close_to(times * np.exp(-times))


def test_the_wait_at_a_closed_pool_is_that_of_the_departures_ahead():
    """The other two jobs are both at the pool with chance 1/5, and one of them must leave."""
    solution = qn.solve(network(jobs(3, A=1, B=1), A={"servers": 2}))
    assert solution.wait_cdf("A", TIMES) == close_to(1 - np.exp(-2 * np.array(TIMES)) / 5)


def test_the_wait_at_a_speed_table_depends_on_the_jobs_behind():
    """The other job is there half the time, and is then served at the speed for two."""
    solution = qn.solve(network(jobs(2, A=1, B=1), A={"speed": [1, 3]}))
    assert solution.wait_cdf("A", TIMES) == close_to(1 - np.exp(-3 * np.array(TIMES)) / 2)
