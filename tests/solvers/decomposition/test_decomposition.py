import numpy as np
import pytest

import qn
from qn.solvers.bounds import peak_speeds
from tests.cases import close_to
from tests.models import arrivals, case, erlang, hyper, jobs, network

BURSTY = hyper(0.9, 0.5, 5.5)
BURSTY_SECOND_MOMENT = 2 * (0.9 * 0.5**2 + 0.1 * 5.5**2)
DELAY = {"discipline": "delay"}


def decomposed(model):
    return qn.solve(model, "decomposition")


@pytest.mark.parametrize("load", [0.01, 0.7, 0.9999])
@pytest.mark.parametrize(
    ("service", "second_moment"), [(BURSTY, BURSTY_SECOND_MOMENT), (erlang(4, 1), 1.25)]
)
def test_one_open_queue_gives_the_value_of_pollaczek_and_khinchine(load, service, second_moment):
    solution = decomposed(network(arrivals(load, A=service)))
    assert solution.means.response_time == close_to([1 + load * second_moment / (2 - 2 * load)])
    assert (solution.method, solution.exact) == ("decomposition", False)
    assert "approximate" in solution.notes[0]


def test_open_classes_of_unequal_means_share_one_wait():
    wait = (0.5 * 2 * 1**2 + 0.05 * 2 * 6**2) / (2 * (1 - 0.8))
    solution = decomposed(network(arrivals(0.5, A=1), arrivals(0.05, A=6)))
    assert solution.means.response_time == close_to([wait + 1, wait + 6])


def test_retries_count_as_one_longer_service():
    second_moment = 2 * BURSTY_SECOND_MOMENT + 4  # of a geometric number of services, mean 2
    solution = decomposed(network(arrivals(0.3, {"A": {"A": 0.5}}, A=BURSTY)))
    assert solution.means.response_time == close_to([2 + 0.3 * second_moment / (2 * 0.4)])


@pytest.mark.parametrize(
    "pool", [{"servers": 2}, {"speed": [1, 2]}, {"servers": 2, "discipline": "ps"}]
)
def test_an_exponential_pool_ahead_of_the_culprit_keeps_erlangs_value(pool):
    solution = decomposed(network(arrivals(0.5, A=3, B=BURSTY), A=pool))
    assert solution.means.queue_length[0, 0] == pytest.approx(1.5 / (1 - 0.75**2), rel=1e-3)
    assert solution.means.queue_length[1, 0] == close_to(0.5 + 0.25 * BURSTY_SECOND_MOMENT)


def test_one_staged_queue_against_a_delay_is_the_chains_own_answer():
    model = network(jobs(12, Z=15, A=BURSTY), Z=DELAY)
    assert decomposed(model).marginal("A") == close_to(qn.solve(model).marginal("A"))


@pytest.mark.parametrize(
    "model",
    [
        case("hyper_fcfs"),
        case("erlang_two_servers"),
        case("geometric"),
        network(jobs(12, A=BURSTY, B=erlang(3, 0.8), C=hyper(0.5, 0.2, 1.6))),
        network(jobs(4, Z=6, A=0.4), jobs(3, Z=10, A=erlang(2, 2)), Z=DELAY),
    ],
)
def test_throughput_is_within_ten_percent_of_global_balance(model):
    exact = qn.solve(model, "global-balance").means.throughput
    assert decomposed(model).means.throughput == pytest.approx(exact, rel=0.1)


def test_a_mixed_model_is_within_fifteen_percent_of_simulation():
    classes = jobs(6, Z=20, A=BURSTY, B=2), arrivals(0.3, A=erlang(2, 1), B=2)
    model = network(*classes, Z=DELAY, B={"servers": 2})
    simulated = qn.solve(model, "simulation", precision=0.03).means.response_time
    assert decomposed(model).means.response_time == pytest.approx(simulated, rel=0.15)


@pytest.mark.parametrize("population", [1, 40, 100_000])
@pytest.mark.parametrize("others", [0, 1, 2])
def test_large_models_respect_capacity_and_littles_law(population, others):
    classes = [
        jobs(population, Z=50, A=erlang(10, 8), B=BURSTY, C=erlang(2, 1.5)),
        jobs(population, Z=10, A=20, B=0.1, C=1),
        arrivals(0.2, A=erlang(2, 5), B=2),
    ][: others + 1]
    model = network(*classes, jobs(0, B=1), Z=DELAY, A={"servers": 16}, C={"speed": [1, 1.8, 2]})
    if population == 1 and not others:
        assert qn.solve(model).exact
        return
    means, closed = decomposed(model).means, ~model.is_open_class
    assert (model.demands @ means.throughput <= peak_speeds(model) * (1 + 1e-12)).all()
    assert means.queue_length.sum(axis=0)[closed] == close_to(model.loads[closed])
    assert (means.queue_length[:3] >= model.demands[:3] * means.throughput * (1 - 1e-6)).all()
    if population >= 300:
        assert np.nanmax(means.utilization) > 0.97


def test_a_large_ring_warns_that_the_starting_order_matters():
    solution = decomposed(network(jobs(30, A=1, B=2), jobs(30, A=6, B=2)))
    assert "starting order" in solution.notes[-1]


def test_a_product_form_model_has_nothing_to_approximate():
    with pytest.raises(qn.ModelError, match="Local balance holds"):
        decomposed(case("hyper_ps"))


def test_a_job_that_comes_straight_back_makes_one_longer_service():
    """Beside one exponential station, the station's own chain is the whole model's."""
    routing = {"A": {"A": 0.75, "B": 0.25}, "B": {"A": 1}}
    model = network(jobs(4, routing, A=BURSTY, B=3))
    assert decomposed(model).marginal("A") == close_to(qn.solve(model).marginal("A"))


def test_times_whose_squares_overflow_are_refused():
    far = {"population": 3, "service": {"A": erlang(2, 1e-99), "B": 1e99}}
    model = network(*[far | {"visits": {"A": 1e99, "B": 1}}] * 2)
    with pytest.raises(qn.ModelError, match="too far apart"):
        decomposed(model)


def test_any_service_enters_by_its_variance_unless_that_is_infinite():
    fixed = decomposed(network(arrivals(0.5, A={"distribution": "deterministic", "mean": 1})))
    assert fixed.means.response_time == close_to([1.5])
    with pytest.raises(qn.ModelError, match="'A' is infinite"):
        decomposed(network(arrivals(0.5, A={"distribution": "pareto", "mean": 1, "shape": 2})))


@pytest.mark.parametrize(
    ("settings", "words"), [({"capacity": 2}, "'capacity'"), ({"discipline": "random"}, "'random'")]
)
def test_what_decomposition_was_not_taught_is_refused_by_name(settings, words):
    with pytest.raises(qn.ModelError, match=words):
        decomposed(network(arrivals(0.5, A=BURSTY), A=settings))
