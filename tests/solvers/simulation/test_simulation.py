import math

import numpy as np
import pytest

import qn
from qn.solvers.methods import assess, solve_with_progress
from tests.cases import load_cases

BURSTY = {"distribution": "hyperexponential", "probabilities": [0.8, 0.2], "means": [0.25, 1.5]}


def network(stations, *classes, **more):
    classes = [{"name": f"Class {number}"} | keys for number, keys in enumerate(classes)]
    return qn.Model.from_dict({"format": 1, "stations": stations, "classes": classes, **more})


def one_queue(service, rate=1, regions=(), **station):
    jobs = {"arrival_rate": rate, "service": {"Desk": service}, "entry": {"Desk": 1}, "routing": {}}
    return network([{"name": "Desk", **station}], jobs, regions=regions)


def cycle(population, first=1, second=1, **station):
    jobs = {
        "population": population,
        "service": {"A": first, "B": second},
        "routing": {"A": {"B": 1}, "B": {"A": 1}},
    }
    return network([{"name": "A", **station}, {"name": "B"}], jobs)


def simulate(model, events=40_000, **options):
    return solve_with_progress(model, "simulation", events=events, **options)


def assert_covers(solution, figure, expected):
    """Two half-widths make a 99.9% interval, which must also be narrow enough to mean much."""
    found, margin = (
        x.classes.get(figure, x.stations.get(figure)) for x in (solution.figures, solution.margins)
    )
    assert np.all(np.abs(found - expected) <= 2 * margin + 1e-12)
    assert np.all(margin <= 0.15 * np.max(expected))


@pytest.mark.parametrize(
    ("station", "service", "jobs"),
    [
        ({}, 0.5, 1),
        ({}, {"distribution": "erlang", "stages": 4, "mean": 0.5}, 0.5 + 0.25 * 1.25),
        ({}, BURSTY, 0.5 + 1.0),
        ({"discipline": "ps"}, BURSTY, 1),
        ({"discipline": "lcfs-pr"}, BURSTY, 1),
        ({"discipline": "delay"}, BURSTY, 0.5),
        ({"servers": 2}, 1, 4 / 3),
        ({"speed": [1, 2]}, 1, 4 / 3),
        ({"discipline": "ps", "servers": 2}, {**BURSTY, "means": [0.5, 3]}, 4 / 3),
        ({"discipline": "lcfs-pr", "speed": [1, 2]}, {**BURSTY, "means": [0.5, 3]}, 4 / 3),
    ],
)
def test_one_queue_holds_what_its_closed_form_says(station, service, jobs):
    assert_covers(simulate(one_queue(service, **station), 80_000), "queue_length", jobs)


@pytest.mark.parametrize("name", ["hyper_fcfs", "branching_lcfs"])
def test_staged_service_agrees_with_the_markov_chain(name):
    case = load_cases("stages")[name]
    solution = simulate(qn.Model.from_dict(case["model"]))
    stations = case["expected"]["stations"].values()
    assert_covers(solution, "utilization", [station["utilization"] for station in stations])
    assert_covers(solution, "queue_length", [[station["queue_length"]] for station in stations])


def test_a_mixed_network_agrees_with_its_closed_form():
    batch = {"population": 2, "service": {"CPU": 1}, "visits": {"CPU": 1}}
    calls = {"arrival_rate": 1, "service": {"CPU": 0.5}, "visits": {"CPU": 0.5}}
    solution = simulate(network([{"name": "CPU", "discipline": "ps"}], batch, calls))
    assert_covers(solution, "throughput", [0.75, 1])
    assert_covers(solution, "queue_length", [[2, 3 * 0.25 / 0.75]])
    assert solution.marginal("CPU", "Class 0") == pytest.approx([0, 0, 1])


def test_the_response_time_of_one_queue_is_exponential():
    expected = [math.log(2), math.log(10)]
    solution = simulate(one_queue(0.5))
    assert solution.response_percentiles([50, 90]) == pytest.approx(expected, rel=0.05)
    assert solution.time_percentiles("Desk", [50, 90]) == pytest.approx(expected, rel=0.05)


def test_a_whole_job_leaves_out_its_think_time():
    model = cycle(1, first=100, discipline="delay")
    model = model.replace(classes=[model.classes[0].replace(completes_at="A")])
    assert simulate(model).response_percentiles([50]) == pytest.approx([math.log(2)], rel=0.05)


def test_a_job_that_ends_on_a_link_takes_the_time_that_littles_law_gives():
    solution = simulate(qn.Model.from_dict(load_cases("stages")["hyper_ps"]["model"]))
    assert solution.distributions.response_time(0).mean == pytest.approx(
        4 * 280 * 57 / 26, rel=0.05
    )


def test_two_equal_stations_hold_any_count_equally_often():
    solution = simulate(cycle(3))
    assert solution.marginal("A") == pytest.approx([1 / 4] * 4, abs=0.02)
    assert solution.arrival_distribution("A") == pytest.approx([1 / 3] * 3, abs=0.02)


def test_a_region_around_a_delay_is_a_queue_with_that_many_servers():
    regions = [{"stations": ["Desk"], "max_jobs": 5}, {"stations": ["Desk"], "max_jobs": 2}]
    solution = simulate(one_queue(1, regions=regions, discipline="delay"))
    assert_covers(solution, "response_time", 4 / 3)
    assert solution.means.waiting.sum() == pytest.approx(1 / 3, rel=0.15)
    assert solution.distributions.response_time(0).mean == pytest.approx(4 / 3, rel=0.05)


def test_a_job_with_no_service_time_passes_a_busy_station():
    slow = {"population": 3, "service": {"Desk": 1}, "visits": {"Desk": 1}}
    quick = {"arrival_rate": 1, "service": {"Desk": 0}, "visits": {"Desk": 1}}
    solution = simulate(network([{"name": "Desk"}], slow, quick))
    assert solution.response_percentiles([99], "Class 1") == [0]
    assert_covers(solution, "response_time", [3, 0])


def test_a_station_that_was_never_seen_idle_is_not_claimed_to_be_always_busy():
    exact = [1 - 1 / (2**21 - 1), 0.5]
    assert_covers(simulate(cycle(20, first=2)), "utilization", exact)


def test_the_seed_settles_the_result():
    first, again, other = (simulate(cycle(2), 10_000, seed=seed).to_dict() for seed in (1, 1, 2))
    assert first == again
    assert first["classes"] != other["classes"]
    assert not first["exact"]


def test_progress_rises_with_the_replications():
    seen = []
    solve_with_progress(cycle(2), "simulation", lambda done, _: seen.append(done), events=10_000)
    assert seen == sorted(seen)
    assert sorted(set(seen)) == [number / 10 for number in range(10)]


def test_a_long_simulation_reports_at_least_every_thousand_events():
    seen = []
    solve_with_progress(cycle(2), "simulation", lambda *said: seen.append(said), events=150_000)
    assert len(seen) >= 150


def test_a_station_that_is_hardly_visited_gets_no_interval():
    jobs = {"population": 1, "service": {"A": 1, "B": 1}, "visits": {"A": 1, "B": 1e-7}}
    solution = simulate(network([{"name": "A"}, {"name": "B"}], jobs), 10_000)
    assert solution.to_dict()["stations"]["B"]["margin"]["queue_length"] is None
    assert any("fewer than 100 visits" in note for note in solution.notes)
    with pytest.raises(qn.ModelError, match="too few"):
        solution.time_cdf("B", [1])


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (one_queue(0.999), "99.9% of its capacity"),
        (cycle(1_000_000), "1,000,000 jobs"),
        (cycle(0), "no jobs"),
        (cycle(2, first=1e-20), "too short"),
        (cycle(2, {**BURSTY, "probabilities": [1, 1e-7], "means": [1, 1e7]}), "'A'"),
        (one_queue({"distribution": "geometric", "mean": 2}, rate=0.1), "slotted"),
    ],
)
def test_a_model_that_a_bounded_run_cannot_answer_is_refused_at_once(model, words):
    assert words in assess(model, "simulation").refusal


def test_regions_that_could_deadlock_are_refused():
    jobs = {"population": 5, "service": dict.fromkeys("ABC", 1), "visits": dict.fromkeys("ABC", 1)}
    regions = [{"stations": list(names), "max_jobs": 1} for names in ("AB", "BC")]
    model = network([{"name": name} for name in "ABC"], jobs, regions=regions)
    assert "overlap in part" in assess(model, "simulation").refusal


@pytest.mark.parametrize(
    "model",
    [
        one_queue(1.2, regions=[{"stations": ["Desk"], "max_jobs": 1}], discipline="delay"),
        cycle(60, first=0.1, speed=[1] * 30 + [0.01]),
    ],
    ids=["an overloaded region", "a station that traps its jobs"],
)
def test_a_queue_that_never_settles_is_refused(model, monkeypatch):
    monkeypatch.setattr("qn.solvers.simulation.method.MAX_EVENTS", 60_000)
    with pytest.raises(qn.ModelError, match="has not settled"):
        simulate(model, 10_000)
