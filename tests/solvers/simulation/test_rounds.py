"""How long a simulation runs, what it claims, and what it refuses."""

import math
import subprocess
import sys
import threading

import numpy as np
import pytest

import qn
from qn.numerics.simulation.intervals import persistence, starts_apart
from qn.solvers.bounds import OverloadError
from qn.solvers.cost import Effort, Tail
from qn.solvers.methods import assess, solve_with_progress
from tests.models import DELAY, arrivals, geometric, hyper, jobs, network

RING = network(jobs(2, A=1, B=1))
STALLING = network(arrivals(0.5, Desk=hyper(0.999999, 1, 900)))


def simulate(model, precision=0.05, **effort):
    return qn.solve(model, "simulation", precision=precision, **effort)


def test_the_seed_settles_the_result_on_any_number_of_cores(monkeypatch):
    results = []
    for seed, cores in [(1, 1), (1, 5), (2, 5)]:
        monkeypatch.setattr("qn.solvers.simulation.runs._cores", lambda cores=cores: cores)
        results.append(simulate(qn.sample("search_page"), seed=seed).to_dict())
    assert results[0] == results[1]
    assert results[0]["classes"] != results[2]["classes"]
    assert results[2]["simulation"]["seed"] == 2


@pytest.mark.parametrize("precision", [0.05, 0.01])
def test_it_runs_until_the_margins_are_within_the_precision(precision):
    figures = simulate(network(arrivals(0.7, Desk=1)), precision).to_dict()["classes"]["C0"]
    assert (
        precision / 4 < figures["margin"]["response_time"] / figures["response_time"] <= precision
    )


def test_it_runs_until_a_percentile_is_within_the_precision():
    effort = Effort(precision=0.02, tails=(Tail((99,)),))
    model = network(arrivals(0.5, Desk=1))
    time = solve_with_progress(model, "simulation", effort=effort).time_of(effort.tails[0])
    assert 0.005 < time.margin(99) / time.percentile(99) <= 0.02
    assert time.percentile(99) == pytest.approx(2 * math.log(100), abs=2 * time.margin(99))
    assert time.margin(99.99999) is None


def test_most_intervals_hold_the_exact_mean_and_percentile():
    model, held = network(arrivals(0.5, Desk=1)), np.zeros(3)
    for seed in range(30):
        solution = simulate(model, 0.2, seed=seed)
        time, margin = solution.queue_time("Desk"), solution.margins.of("response_time", None)
        held += [
            abs(time.mean - 2) <= margin,
            abs(time.percentile(95) - 2 * math.log(20)) <= time.margin(95),
            abs(time.cdf(np.array([2.0]))[0] - (1 - math.exp(-1))) <= time.cdf_margin(2.0),
        ]
    assert (held >= 25).all()


def test_a_run_that_reaches_its_time_limit_says_so():
    solution = simulate(RING, 1e-5, time_limit=0.1)
    assert any("time limit of 0.1 s" in note for note in solution.notes)
    assert solution.margins.of("throughput", None) > 0
    assert assess(RING, "simulation", Effort(precision=1e-5, time_limit=0.1)).seconds < 0.2


def test_a_run_that_is_cut_short_before_it_settles_has_no_margins():
    result = simulate(network(arrivals(0.995, Desk=1)), time_limit=0.02).to_dict()
    assert result["classes"]["C0"]["margin"]["response_time"] is None
    assert any("before the queue at 'Desk' had settled" in note for note in result["notes"])


def test_the_points_of_a_sweep_meet_the_same_luck():
    """The step between points is a tenth of their margins, and still the curve only rises."""
    models = [network(arrivals(rate, A=1, B=0.5)) for rate in np.linspace(0.5, 0.505, 6)]
    times = [simulate(model, 0.2).means.response_time[0] for model in models]
    assert (np.diff(times) > 0).all()


def test_progress_rises_on_the_calling_thread_and_can_cancel():
    seen = []

    def progress(done, _step):
        seen.append((done, threading.get_ident()))
        if len(seen) == 70:
            raise KeyboardInterrupt

    before = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        solve_with_progress(RING, "simulation", progress, Effort(precision=1e-4))
    assert seen == sorted(seen)
    assert 0 < seen[-1][0] < 1
    assert {thread for _, thread in seen} == {threading.get_ident()}
    assert threading.active_count() == before


def test_a_stall_that_is_too_rare_to_see_takes_away_the_margin():
    result = simulate(STALLING, time_limit=0.1).to_dict()
    assert result["classes"]["C0"]["margin"]["response_time"] is None
    assert result["stations"]["Desk"]["margin"]["queue_length"] is None
    assert any("'Desk' depend on long times" in n for n in result["notes"])


def test_a_rare_stall_with_a_small_effect_widens_the_margin():
    model = network(arrivals(0.5, Desk=hyper(1 - 1e-8, 1, 2500)))
    exact = 1 + 0.5 * (1 + 1e-8 * 2500**2) / 0.5
    figures = simulate(model, 0.01, time_limit=0.3).to_dict()["classes"]["C0"]
    assert abs(figures["response_time"] - exact) <= figures["margin"]["response_time"] < 0.2


def test_a_time_that_is_rare_at_each_of_many_shards_is_not_rare_for_the_job():
    shards = {f"S{number}": 1 for number in range(200)}
    path = [{"all": [[name] for name in shards]}]
    solution = simulate(network(jobs(1, **shards, path=path)), 0.02, time_limit=1)
    slowest = sum(1 / k for k in range(1, 201))
    margin, time = solution.margins.of("response_time", None), solution.time_of(Tail(()))
    assert abs(time.mean - slowest) <= 2 * margin <= 0.04 * slowest
    assert abs(time.percentile(95) + math.log(1 - 0.95 ** (1 / 200))) <= 2 * time.margin(95)


def test_the_end_of_a_start_up_is_seen_though_it_touches_only_one_batch():
    steady = np.random.default_rng(1).normal(100, 0.1, (16, 8, 2))
    steady[:, 0, 1] -= 4
    assert (persistence(steady) < 0.5).all()
    assert starts_apart(steady).tolist() == [False, True]


def test_a_buffer_that_takes_long_to_fill_is_measured_only_when_it_is_full():
    """Arrivals at 1.5 times the service rate leave 1 / (1.5 - 1) places free."""
    station = simulate(network(arrivals(1.5, A=1), A={"capacity": 700})).to_dict()["stations"]["A"]
    assert abs(station["queue_length"] - 698) <= station["margin"]["queue_length"]


def test_a_run_is_planned_by_its_slowest_queue_even_if_that_has_a_capacity():
    """M/M/1 relaxes in about 2 / (1 - load)^2 services, unless a short buffer cuts that off."""
    seconds = [
        assess(network(arrivals(0.95, A=1), A={"capacity": room}), "simulation").seconds
        for room in (None, 1_000, 5)
    ]
    assert seconds[0] == pytest.approx(seconds[1])
    assert seconds[1] > 20 * seconds[2]


@pytest.mark.parametrize(
    ("servers", "shape", "is_finite"), [(1, 2, False), (2, 1.4, False), (4, 1.8, True)]
)
def test_a_mean_wait_that_is_infinite_has_no_margin(servers, shape, is_finite):
    """Scheller-Wolf: below a load of 1, it is finite only if servers * (shape - 1) > 1."""
    service = {"distribution": "pareto", "mean": 1, "shape": shape}
    solution = simulate(network(arrivals(0.5, A=service), A={"servers": servers}), time_limit=0.1)
    assert math.isfinite(solution.margins.of("response_time", None)) == is_finite


def test_a_rare_route_to_a_slow_station_is_a_stall_too():
    path = ["Fast", {"repeat": 1e-8, "steps": ["Slow"]}]
    model = network(arrivals(1, Fast=1, Slow=1e8, path=path), Fast=DELAY, Slow=DELAY)
    assert assess(model, "simulation").refusal is not None


def test_a_station_that_is_hardly_visited_gets_no_margin():
    solution = simulate(network(jobs(1, A=1, B=1, visits={"A": 1, "B": 1e-7})))
    assert solution.to_dict()["stations"]["B"]["margin"]["queue_length"] is None
    assert any("fewer than 100 visits" in note for note in solution.notes)
    with pytest.raises(qn.ModelError, match="too few"):
        solution.time_cdf("B", [1])


def test_a_loss_that_was_never_seen_is_not_claimed_to_be_zero():
    result = simulate(network(arrivals(0.5, A=1, B=1), A={"capacity": 40})).to_dict()
    margins = {name: station["margin"]["loss"] for name, station in result["stations"].items()}
    assert margins == {"A": None, "B": 0}
    assert any("losses at 'A'" in note for note in result["notes"])


def test_a_station_that_was_never_seen_idle_is_not_claimed_to_be_always_busy():
    station = simulate(network(jobs(20, A=2, B=1))).to_dict()["stations"]["A"]
    assert 1 / (2**21 - 1) <= station["margin"]["utilization"] < 1e-3


def test_a_starved_class_does_not_hold_up_the_run():
    hog, starved = jobs(2, CPU=1, priority=1), jobs(1, CPU=1)
    model = network(hog, starved, CPU={"discipline": "priority-preemptive"})
    solution = simulate(model, time_limit=1)
    assert solution.means.throughput == pytest.approx([1, 0], abs=0.01)
    assert not any("time limit" in note for note in solution.notes)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (network(arrivals(0.9999, A=1)), "99.99% of its capacity"),
        (network(jobs(1_000_000, A=1, B=1)), "1,000,000 jobs"),
        (network(jobs(0, A=1)), "no jobs"),
        (network(jobs(2, A=1e-20, B=1)), "too short"),
        (network(jobs(1, A=1, visits={"A": 1e6})), "1,000,000 visits"),
        (network(arrivals(0.1, A=geometric(2))), "slotted"),
        (
            network(
                jobs(5, A=1, B=1, C=1),
                regions=[{"stations": list(names), "max_jobs": 1} for names in ("AB", "BC")],
            ),
            "overlap in part",
        ),
    ],
)
def test_a_model_that_a_bounded_run_cannot_answer_is_refused_at_once(model, words):
    assert words in assess(model, "simulation").refusal


@pytest.mark.parametrize(
    ("model", "place"),
    [
        (
            network(
                *[arrivals(0.6, A=1)] * 2, A=DELAY, regions=[{"stations": ["A"], "max_jobs": 1}]
            ),
            "region 1",
        ),
        (network(arrivals(3, Gate=1, Slow=1.4), Gate={"capacity": 1}), "'Slow'"),
        (network(arrivals(0.8, A=1, B=1), B={"capacity": 1, "when_full": "block"}), "'A'"),
        (
            network(
                arrivals(2.5, A=1, B=1, path=[{"one_of": [["A"], ["B"]], "by": "shortest-queue"}])
            ),
            "'[AB]'",
        ),
    ],
)
def test_a_queue_that_grows_without_end_is_refused_by_name(model, place):
    with pytest.raises(OverloadError, match=f"{place} grows without end"):
        simulate(model)


@pytest.mark.parametrize(
    "model",
    [
        network(jobs(60, A=0.1, B=1), A={"speed": [1] * 30 + [0.01]}),
        network(arrivals(0.3, A=1), A={"speed": [1] * 30 + [0.01], "capacity": 100}),
    ],
    ids=["closed", "open"],
)
def test_a_station_that_can_trap_its_jobs_is_refused(model, monkeypatch):
    monkeypatch.setattr("qn.solvers.simulation.rounds.MAX_SECONDS", 0.2)
    with pytest.raises(qn.ModelError, match="has not settled"):
        simulate(model, time_limit=0.2)


def test_assessing_a_simulation_does_not_import_numba():
    script = (
        "import sys, qn; from qn.solvers.methods import assess; "
        "assert assess(qn.sample('search_page'), 'simulation').applies; "
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=qn.__path__[0] + "/..")
