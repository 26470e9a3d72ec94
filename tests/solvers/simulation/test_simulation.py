"""The simulator against closed forms. The shared cases are in ../test_format_2_cases.py."""

import math

import numpy as np
import pytest

import qn
from qn.analysis.lessons.playback import record
from qn.model.distributions import distribution_of
from tests.cases import load_cases
from tests.models import DELAY, LOOPING, PS, arrivals, case, erlang, hyper, jobs, network

BURSTY = hyper(0.8, 0.25, 1.5)
LCFS_PR = {"discipline": "lcfs-pr"}


def fixed(mean):
    return {"distribution": "deterministic", "mean": mean}


def simulate(model, precision=0.02):
    return qn.solve(model, "simulation", precision=precision)


def assert_covers(solution, group, figure, expected):
    """Two margins make a 99.9% interval, which must also be narrow enough to mean much."""
    found, margin = (getattr(f, group)[figure] for f in (solution.figures, solution.margins))
    assert np.all(np.abs(found - expected) <= 2 * margin + 1e-12)
    assert np.all(margin <= 0.06 * np.max(expected))


@pytest.mark.parametrize(
    ("station", "service", "present"),
    [
        ({}, erlang(4, 0.5), 0.5 + 0.25 * 1.25),
        ({}, BURSTY, 0.5 + 1.0),
        ({"discipline": "lcfs"}, BURSTY, 0.5 + 1.0),
        ({"discipline": "random"}, BURSTY, 0.5 + 1.0),
        (PS, BURSTY, 1),
        (LCFS_PR, BURSTY, 1),
        (DELAY, BURSTY, 0.5),
        ({"speed": [1, 2]}, 1, 4 / 3),
        ({"discipline": "random", "speed": [1, 2]}, 1, 4 / 3),
        (PS | {"servers": 2}, hyper(0.8, 0.5, 3), 4 / 3),
        (LCFS_PR | {"servers": 2}, hyper(0.8, 0.5, 3), 4 / 3),
        (LCFS_PR | {"speed": [1, 2]}, hyper(0.8, 0.5, 3), 4 / 3),
    ],
)
def test_one_queue_holds_what_its_closed_form_says(station, service, present):
    solution = simulate(network(arrivals(1, Desk=service), Desk=station))
    assert_covers(solution, "stations", "queue_length", present)


@pytest.mark.parametrize(
    ("discipline", "factor"), [("fcfs", 1), ("random", 1 / (1 - 0.3)), ("lcfs", 1 / (1 - 0.6))]
)
def test_the_order_of_service_sets_the_second_moment_of_the_wait(discipline, factor):
    """Takács: against first come, first served it is 1 / (1 - load / 2) or 1 / (1 - load)."""
    solution = simulate(network(arrivals(0.6, Desk=1), Desk={"discipline": discipline}), 0.01)
    times = np.linspace(0, 300, 30_001)
    second = np.trapezoid(2 * times * (1 - solution.wait_cdf("Desk", times)), times)
    assert second == pytest.approx(factor * 2 * 0.6 / 0.4**2, rel=0.06)


@pytest.mark.parametrize("name", ["hyper_fcfs", "branching_lcfs"])
def test_staged_service_agrees_with_the_markov_chain(name):
    stations = load_cases("stages")[name]["expected"]["stations"].values()
    solution = simulate(case(name))
    for figure in ("utilization", "queue_length"):
        assert_covers(solution, "stations", figure, [station[figure] for station in stations])


def test_a_mixed_network_agrees_with_its_closed_form():
    calls = arrivals(1, CPU=0.5, visits={"CPU": 0.5})
    solution = simulate(network(jobs(2, CPU=1), calls, CPU=PS))
    assert_covers(solution, "classes", "throughput", [0.75, 1])
    assert_covers(solution, "by_class", "queue_length", [[2, 3 * 0.25 / 0.75]])
    assert solution.marginal("CPU", "C0") == pytest.approx([0, 0, 1])


def test_two_equal_stations_hold_any_count_equally_often():
    solution = simulate(network(jobs(3, A=1, B=1)))
    assert solution.marginal("A") == pytest.approx([1 / 4] * 4, abs=0.01)
    assert solution.arrival_distribution("A") == pytest.approx([1 / 3] * 3, abs=0.01)


def test_a_long_queue_keeps_its_whole_distribution():
    found = simulate(network(arrivals(0.9, Desk=1)), 0.05).marginal("Desk")
    assert found[40:].sum() == pytest.approx(0.9**40, rel=0.3)
    assert found[:5] == pytest.approx(0.1 * 0.9 ** np.arange(5), rel=0.05)


def test_the_times_of_two_classes_at_a_station_are_pooled():
    solution = simulate(network(arrivals(3, Hop=1), arrivals(1, Hop=fixed(2)), Hop=DELAY))
    expected = [0.75 * (1 - math.exp(-1.99)), 0.75 * (1 - math.exp(-2)) + 0.25]
    assert solution.time_cdf("Hop", [1.99, 2]) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("time", [0.3, 2 / 3, 200])
def test_a_fixed_time_is_not_blurred_by_the_histogram(time):
    solution = simulate(network(arrivals(0.2 / time, Desk=fixed(time))))
    assert solution.time_percentiles("Desk", [50]) == pytest.approx([time], rel=1e-6)
    assert solution.time_cdf("Desk", [0.999 * time, time]) == pytest.approx([0, 0.8], abs=0.01)


def test_a_region_around_a_delay_is_a_queue_with_that_many_servers():
    regions = [{"stations": ["Desk"], "max_jobs": most} for most in (5, 2)]
    solution = simulate(network(arrivals(1, Desk=1), Desk=DELAY, regions=regions))
    assert_covers(solution, "classes", "response_time", 4 / 3)
    assert solution.means.waiting.sum() == pytest.approx(1 / 3, rel=0.1)


def test_a_fork_inside_a_region_holds_one_place():
    """So the region is one server, whose service is the longer of two exponential times."""
    path = [{"all": [["A"], ["B"]]}]
    regions = [{"stations": ["A", "B"], "max_jobs": 1}]
    solution = simulate(network(arrivals(0.4, A=1, B=1, path=path), regions=regions))
    assert_covers(solution, "classes", "response_time", 1.5 + 0.4 * 3.5 / (2 * (1 - 0.6)))


def test_the_branches_of_a_fork_that_reaches_outside_a_region_each_take_a_place():
    path = [{"all": [["In"], ["In"], ["Out"]]}]
    regions = [{"stations": ["In"], "max_jobs": 1}]
    model = network(jobs(1, In=fixed(2), Out=fixed(1), path=path), In=DELAY, regions=regions)
    assert_covers(simulate(model), "classes", "response_time", 4)


def test_a_job_is_lost_if_one_of_its_branches_is():
    path = [{"all": [["Gate"], ["Slow"]]}, "After"]
    model = network(
        arrivals(1, Gate=1, Slow=3, After=1, path=path),
        Gate={"capacity": 1},
        Slow=DELAY,
        After=DELAY,
    )
    solution = simulate(model)
    assert_covers(solution, "classes", "loss", 0.5)
    assert_covers(solution, "stations", "throughput", [0.5, 1, 0.5])
    assert_covers(solution, "classes", "response_time", 1 + 3 - 0.75 + 1)


def test_a_thousand_branches_wait_for_the_slowest():
    model = network(jobs(1, Shard=1, path=[{"all": [["Shard"]] * 1000}]), Shard=DELAY)
    slowest = sum(1 / k for k in range(1, 1001))
    assert_covers(simulate(model), "classes", "response_time", slowest)


def test_a_timeout_loses_the_jobs_that_would_wait_longer():
    """Barrer: at a load of 1, the share that is lost is 1 / (2 + timeout)."""
    solution = simulate(network(arrivals(1, Desk=1, patience={"Desk": fixed(2)})))
    assert_covers(solution, "classes", "loss", 1 / 4)
    assert solution.wait_cdf("Desk", [2]) == pytest.approx([1], abs=1e-6)


def test_a_preempted_job_resumes_at_the_pace_of_the_speed_table():
    """The urgent class never sees the other, and a flat table only changes the unit of time."""
    station = {"discipline": "priority-preemptive", "speed": [2, 2]}
    model = network(arrivals(0.3, Desk=2, priority=1), arrivals(0.3, Desk=2), Desk=station)
    assert_covers(simulate(model), "classes", "response_time", [1 / 0.7, 1 / (0.7 * 0.4)])


def test_a_job_that_comes_just_as_another_leaves_finds_room():
    regular = arrivals(None, A=fixed(0.1), B=fixed(0.1), interarrival=fixed(0.1))
    solution = simulate(network(regular, A={"capacity": 1}, B={"capacity": 1}))
    assert solution.to_dict()["classes"]["C0"]["loss"] == 0


def test_a_job_with_no_service_time_passes_a_busy_station():
    solution = simulate(network(jobs(3, Desk=1), arrivals(1, Desk=0)))
    assert solution.distributions.response_time(1).percentile(99) == 0
    assert_covers(solution, "classes", "response_time", [3, 0])


def test_a_job_is_blocked_across_a_station_where_it_needs_no_time():
    full = {"capacity": 1, "when_full": "block"}
    solution = simulate(network(jobs(2, A=1, Wire=0, B=1), B=full))
    assert_covers(solution, "stations", "blocked", [1 / 3, 0, 0])


def test_visits_are_made_whole_and_the_fraction_by_chance():
    model = network(
        arrivals(1, A=fixed(1), B=fixed(10), visits={"A": 2.25, "B": 1}), A=DELAY, B=DELAY
    )
    solution = simulate(model)
    shares = solution.distributions.response_time(0).cdf(np.array([11.9, 12, 12.9, 13]))
    assert shares == pytest.approx([0, 0.75, 0.75, 1], abs=0.01)
    assert any("whole visits" in note for note in solution.notes)


def test_visits_fall_evenly_over_the_job_with_ties_in_the_order_of_the_stations():
    model = network(jobs(1, A=1, B=1, C=1, visits={"A": 1, "B": 3, "C": 2}))
    assert "BCABCB" * 2 in "".join("ABC"[row] for row in record(model, 1, 20).targets)


def test_jobs_that_never_get_into_a_region_are_left_out_with_a_note():
    solution = simulate(network(jobs(4, A=1), regions=[{"stations": ["A"], "max_jobs": 2}]))
    assert_covers(solution, "classes", "response_time", 2)
    assert any("wait outside it for ever" in note for note in solution.notes)


@pytest.mark.parametrize("has_formula", [True, False])
@pytest.mark.parametrize(
    "service",
    [
        1.0,
        erlang(3, 1),
        LOOPING,
        {"distribution": "uniform", "low": 1, "high": 3},
        {"distribution": "pareto", "mean": 1, "shape": 3},
        {"distribution": "samples", "values": [0, 0.5, 0.5, 2]},
        *({"distribution": k, "mean": 1, "cv": 2} for k in ("gamma", "lognormal", "weibull")),
    ],
)
def test_the_times_that_are_drawn_have_their_distribution(service, has_formula, monkeypatch):
    """The bound is five deviations of a binomial share. The clock can't tell tiny times from 0."""
    if not has_formula:  # as for a new distribution, which the kernel was never taught
        monkeypatch.setattr("qn.solvers.simulation.layout.choices._formula", lambda _: None)
    model = network(jobs(1, Hop=service), Hop=DELAY)
    times = np.array([1e-4, 0.01, 0.1, 0.5, 1, 2, 4, 8])
    solution = simulate(model, 0.01)
    count = solution.distributions.count(0, None)
    exact = distribution_of(model.classes[0].service["Hop"]).cdf(times)
    error = np.abs(solution.time_cdf("Hop", times) - exact)
    assert (error <= 5 * np.sqrt(exact * (1 - exact) / count) + 1e-9).all()


@pytest.mark.parametrize("discipline", ["fcfs", "lcfs", "random"])
def test_exponential_patience_loses_as_many_in_any_order(discipline):
    """With patience as long as service, the number present is Poisson, as at a delay."""
    model = network(arrivals(5, Desk=1, patience={"Desk": 1}), Desk={"discipline": discipline})
    solution = simulate(model)
    assert_covers(solution, "stations", "queue_length", 5)
    assert_covers(solution, "classes", "throughput", 1 - math.exp(-5))


def test_a_job_waits_outside_a_region_that_keeps_its_station_from_filling():
    model = network(
        jobs(3, Users=1, Desk=1, completes_at="Users"),
        Users=DELAY,
        Desk={"capacity": 1, "when_full": "block"},
        regions=[{"stations": ["Desk"], "max_jobs": 1}],
    )
    assert_covers(simulate(model), "regions", "waiting", (6 + 2 * 6) / 16)
