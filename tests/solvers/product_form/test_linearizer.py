import tracemalloc

import numpy as np
import pytest

import qn
from benchmarks.linearizer_error import random_model as pools
from tests.cases import close_to
from tests.enumeration import random_model
from tests.models import DELAY, PS, jobs, network


@pytest.mark.parametrize("seed", range(12))
def test_throughput_at_server_pools_is_within_two_percent_of_exact(seed):
    exact, estimate = (qn.solve(pools(seed), method) for method in ("convolution", "linearizer"))
    assert estimate.means.throughput == pytest.approx(exact.means.throughput, rel=0.02)
    assert not estimate.exact
    assert "approximate" in estimate.notes[0]


@pytest.mark.parametrize(
    "shape", [{"closed": 1}, {"closed": 3}, {"closed": 2, "open_": 1}], ids=str
)
@pytest.mark.parametrize("seed", range(6))
def test_speed_tables_and_open_classes_are_within_five_percent_of_exact(seed, shape):
    model = qn.Model.from_dict(random_model(seed, most_jobs=12, **shape))
    exact, estimate = (qn.solve(model, method).means for method in ("convolution", "linearizer"))
    assert estimate.throughput == pytest.approx(exact.throughput, rel=0.05)
    np.testing.assert_allclose(estimate.utilization, exact.utilization, atol=0.05)


@pytest.mark.parametrize(("seed", "shape"), [(5, (20, 50, 500)), (9, (3, 5, 100_000))], ids=str)
def test_auto_settles_a_huge_lattice_within_capacity(seed, shape):
    model = pools(seed, *shape)
    solution = qn.solve(model)
    servers = np.array([station.servers for station in model.stations[1:]])
    assert solution.method == "linearizer"
    assert solution.means.queue_length.sum(axis=0) == close_to(model.loads)
    assert 0.99 < (model.demands[1:] @ solution.means.throughput / servers).max() <= 1 + 1e-12
    with pytest.raises(qn.ModelError, match="only means"):
        solution.marginal("S0")


def test_a_huge_pool_is_saturated_without_filling_the_memory():
    job_class = {"name": "C", "population": 1_000_000, "visits": {"Pool": 1, "Disk": 1}}
    model = qn.Model.from_dict(
        {
            "stations": [{"name": "Pool", "servers": 25_000}, {"name": "Disk"}],
            "classes": [job_class | {"service": {"Pool": 25_000, "Disk": 0.5}}],
        }
    )
    tracemalloc.start()
    throughput = qn.solve(model, "linearizer").means.throughput
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert throughput == pytest.approx([1], rel=1e-3)
    assert peak < 100e6


def thrashing(work):
    speed = [1 / (1 + (jobs / 14) ** 2) for jobs in range(60)]
    classes = [jobs(7 - n // 4, Users=10, Server=work, completes_at="Users") for n in range(8)]
    return network(*classes, Users=DELAY, Server=PS | {"speed": speed})


def test_a_station_that_can_thrash_is_refused():
    with pytest.raises(qn.ModelError, match=r"'Server' slows down.*thrash"):
        qn.solve(thrashing(0.1), "linearizer")


def test_a_station_that_is_far_from_thrashing_is_estimated_and_the_note_says_how_well():
    solution = qn.solve(thrashing(0.01), "linearizer")
    merged = thrashing(0.01).replace(classes=[thrashing(0.01).classes[0].replace(population=52)])
    exact = qn.solve(merged, "convolution").means.response_time[0]
    assert solution.means.response_time == pytest.approx([exact] * 8, rel=1e-3)
    assert "60% off" in solution.notes[0]


def test_classes_with_the_same_demands_are_solved_exactly_as_one():
    jobs_there = np.arange(1, 53)
    weights = np.append(
        1, np.cumprod((53 - jobs_there) * 0.01 * (1 + ((jobs_there - 1) / 14) ** 2))
    )
    chances = weights / weights.sum()
    queue, solution = chances[1:] @ jobs_there, qn.solve(thrashing(0.1))
    assert solution.exact
    assert solution.means.response_time == close_to([10 * queue / (52 - queue)] * 8)
    assert solution.means.queue_length[1] == close_to(queue * solution.model.loads / 52)
    assert solution.marginal("Server") == close_to(chances)
