"""The fast path for one class, tied to the plain reference in logarithms and to closed forms."""

import math

import numpy as np
import pytest

from qn.errors import ModelError
from qn.numerics import lattice, one_class
from qn.numerics.closed import Network
from qn.numerics.lattice import mean_values
from qn.numerics.one_class import contour
from qn.solvers.cost import MAX_SECONDS
from qn.solvers.cost.one_class import pass_seconds
from tests.cases import close_to

ONE = np.ones(1)


def hard_network(seed):
    """Return demands over many orders of size, at pools, delays and tables that rise or fall."""
    rng = np.random.default_rng(seed)
    jobs, size = int(rng.choice([1, 2, 30, 400, 1500])), int(rng.integers(1, 7))
    kinds = [
        lambda: None,
        lambda: ONE,
        lambda: np.arange(1.0, rng.integers(3, 70)),
        lambda: np.exp(rng.normal(size=rng.integers(2, 40))),
        lambda: 1 / (1 + (np.arange(rng.integers(2, 120)) / rng.uniform(5, 40)) ** 2),
    ]
    speeds = tuple(kinds[rng.integers(5)]() for _ in range(size))
    demands = 10 ** rng.normal(scale=rng.choice([0, 0.3, 3]), size=(size, 1))
    demands[[table is None for table in speeds]] *= jobs * rng.choice([0.1, 1, 30])
    return Network(demands * 10.0 ** rng.integers(-6, 7), speeds), jobs


def network_with_factors(seed):
    """Return pools and tables that end on their top speed, some as long as the population."""
    rng = np.random.default_rng(seed)
    jobs, size = int(rng.choice([1, 2, 3, 30, 600])), int(rng.integers(2, 10))
    kinds = [
        lambda length: np.arange(1.0, length + 1),
        lambda length: 1 - 0.7 ** np.arange(1.0, length + 1),
        lambda length: np.append(rng.choice([0.2, 1, 3], size=length - 1), 3),
    ]
    lengths = np.maximum(rng.choice([2, 3, 17, 250, jobs - 1, jobs, jobs + 1], size=size), 2)
    tables = [kinds[rng.integers(3)](length) for length in lengths]
    loads = 10 ** rng.normal(scale=rng.choice([0, 0.1, 1, 20]), size=size)
    demands = [rng.choice([0, jobs / 2]), *(loads * [table[-1] for table in tables])]
    return Network(np.array(demands)[:, None], (None, *tables)), jobs


def assert_close(found, expected, absolute=0):
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=absolute)


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.parametrize("make", [hard_network, network_with_factors])
def test_the_tilted_path_matches_the_logarithms(make, seed):
    network, jobs = make(seed)
    rows = range(len(network.speeds))
    fast, plain = one_class.means(network, jobs), lattice.means(network, (jobs,))
    for figure in ("throughput", "queue_length", "not_empty", "stretch"):
        assert_close(getattr(fast, figure), getattr(plain, figure))
    fast, plain = one_class.curves(network, jobs, rows), lattice.curves(network, (jobs,), 0, rows)
    assert_close(fast.log_constant, plain.log_constant, 1e-11)
    for figure in ("throughput", "queue_length", "not_empty"):
        assert_close(getattr(fast, figure), getattr(plain, figure))
    assert_close(
        one_class.marginal(network, jobs, 0), lattice.marginal(network, (jobs,), 0), 1e-100
    )


def test_tied_stations_follow_the_closed_form_at_every_population():
    stations, jobs = 120, 50_000
    curves = one_class.curves(Network(np.ones((stations, 1)), (ONE,) * stations), jobs, [0])
    levels = np.arange(1, jobs + 1)
    assert_close(curves.throughput[0], levels / (levels + stations - 1))
    assert_close(curves.queue_length[0], levels / stations)
    assert curves.log_constant[-1] == close_to(math.log(math.comb(jobs + stations - 1, jobs)))


def test_a_million_users_at_one_server_follow_erlangs_loss_formula():
    jobs, think, idle = 1_000_000, 999_000.0, [1.0]
    for level in range(1, jobs + 1):
        idle.append(think * idle[-1] / (level + think * idle[-1]))
    network = Network(np.array([[think], [1.0]]), (None, ONE))
    assert one_class.means(network, jobs).throughput == close_to([1 - idle[-1]])
    assert one_class.marginal(network, jobs, 1)[0] == close_to(idle[-1], absolute=0)
    assert_close(one_class.curves(network, jobs).throughput[0], 1 - np.array(idle[1:]))


def test_a_large_pool_before_a_saturated_server_follows_erlangs_delay_formula():
    servers, offered, blocked = 2_000, 1_950.0, 1.0
    for level in range(1, servers + 1):
        blocked = offered * blocked / (level + offered * blocked)
    waits = blocked / (1 - offered / servers * (1 - blocked))
    network = Network(np.array([[1.0], [offered]]), (ONE, np.arange(1.0, servers + 1)))
    found = one_class.means(network, 100_000).queue_length[1, 0]
    assert found == close_to(offered + waits * offered / (servers - offered))


def test_a_huge_saturated_pool_feeds_a_server_as_a_poisson_source_would():
    network = Network(np.array([[0.5], [20_000.0]]), (ONE, np.arange(1.0, 20_001)))
    assert one_class.means(network, 100_000).queue_length[:, 0] == close_to([1, 99_999])


def test_a_pool_that_is_nearly_always_idle_keeps_its_digits():
    network = Network(np.array([[1.0], [1e-60]]), (None, np.arange(1.0, 5)))
    assert_close(one_class.means(network, 700).queue_length[1], 700e-60)
    assert_close(one_class.curves(network, 700, [1]).queue_length[0], np.arange(1, 701) * 1e-60)


def test_a_valley_too_deep_for_plain_floats_is_still_crossed():
    speeds = np.concatenate([np.full(200, 1000.0), np.full(200, 0.001)])
    network = Network(np.array([[1.0], [1.0]]), (speeds, speeds))
    # Nearly all the weight is on the two states with every job at one station.
    marginal = one_class.marginal(network, 400, 0)
    assert marginal[0] == close_to(marginal[-1])
    assert marginal[0] == close_to((1 - 1e-6) / 2)
    assert one_class.means(network, 400).queue_length[:, 0] == close_to([200, 200])
    assert_close(one_class.curves(network, 400, [0]).queue_length[0], np.arange(1, 401) / 2)


@pytest.mark.parametrize("seed", range(12))
def test_the_generating_function_matches_mean_value_analysis(seed):
    rng = np.random.default_rng(seed)
    stations, jobs = int(rng.integers(20, 90)), int(rng.choice([400, 3000]))
    demands = rng.uniform(0.1, 1, stations) ** rng.choice([0, 1, 30])
    think_time = jobs * demands.max() * rng.choice([0.9, 1.1, 50])
    network = Network(np.append(think_time, demands)[:, None], (None, *[ONE] * stations))
    found, expected = contour.means(network, jobs), mean_values.means(network, (jobs,))
    assert_close(found.throughput, expected.throughput)
    assert_close(found.queue_length, expected.queue_length)


@pytest.mark.parametrize("population", [(7, 5), (3, 4, 2), (2, 400), (150, 1, 1)])
@pytest.mark.parametrize("spread", [1, 30])
def test_the_lattice_matches_mean_value_analysis_in_plain_floats_and_in_logarithms(
    population, spread
):
    demands = np.random.default_rng(spread).uniform(0.1, 1, (4, len(population))) ** spread
    demands[0, 0] = demands[1, -1] = 0
    network = Network(demands, (None, ONE, ONE, ONE))
    expected = mean_values.means(network, population)
    # A table of equal speeds is a fixed-rate station that takes the way of a load-dependent one.
    found = lattice.means(Network(demands, (None, ONE, np.ones(3), np.ones(9))), population)
    assert_close(found.throughput, expected.throughput)
    assert_close(found.queue_length, expected.queue_length)


def test_the_lattice_refuses_a_pass_that_is_priced_just_past_the_time_limit():
    network, population = Network(np.ones((1, 1)), (np.arange(1.0, 15_101),)), (1_000_000,)
    assert MAX_SECONDS < pass_seconds(network, population) < 1.01 * MAX_SECONDS
    with pytest.raises(ModelError, match="would take too long"):
        lattice.log_constants(network, population)
