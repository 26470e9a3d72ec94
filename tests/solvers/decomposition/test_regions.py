import numpy as np
import pytest

import qn
from qn.model.edits import with_station
from qn.solvers.methods import choose
from tests.cases import close_to
from tests.models import DELAY, arrivals, network


def pooled(limit, **load):
    """Two equal stations in a region: with n jobs inside they finish n / (n + 1) a time unit."""
    service = {"A": 1, "B": 1} | ({"Users": 8} if "population" in load else {})
    job_class = {"name": "Jobs", "service": service, "visits": dict.fromkeys(service, 1)} | load
    return network(job_class, Users=DELAY, regions=[{"stations": ["A", "B"], "max_jobs": limit}])


@pytest.mark.parametrize(
    "load", [{"population": 9, "completes_at": "Users"}, {"arrival_rate": 0.6}]
)
def test_a_region_is_a_birth_and_death_chain_with_a_capped_rate(load):
    present = np.arange(400 if "arrival_rate" in load else 10)
    inside = np.minimum(present, 3)
    births = 0.6 + 0 * present if "arrival_rate" in load else (9 - present) / 8
    chances = np.cumprod([1, *(births[:-1] * (inside[1:] + 1) / inside[1:])])
    chances /= chances.sum()
    throughput, waiting = chances @ births, chances @ (present - inside)

    solution = qn.solve(pooled(3, **load), "decomposition")
    result = solution.to_dict()
    assert not solution.exact
    assert any("approximate" in note for note in solution.notes)
    assert result["classes"]["Jobs"]["throughput"] == close_to(throughput)
    assert result["classes"]["Jobs"]["response_time"] == close_to(chances @ present / throughput)
    assert result["regions"][0]["wait_time"] == close_to(waiting / throughput)
    assert result["stations"]["A"]["queue_length"] == close_to(chances @ inside / 2)
    assert solution.marginal("A") == close_to(
        [chances @ ((k <= inside) / (inside + 1)) for k in range(4)]
    )


def test_a_region_that_cannot_fill_changes_nothing():
    model = pooled(9, population=9)
    solution = qn.solve(model)
    assert solution.exact
    assert solution.to_dict()["regions"][0]["waiting"] == 0
    assert solution.stations.equals(qn.solve(model.replace(regions=None)).stations)


@pytest.mark.parametrize("method", ["auto", "decomposition", "simulation"])
def test_an_overloaded_region_is_refused_with_its_highest_rate(method):
    with pytest.raises(qn.ModelError, match=r"'A' and 'B' is overloaded.*below 0\.75"):
        qn.solve(pooled(3, arrival_rate=0.8), method)


def test_a_method_that_would_ignore_a_region_refuses_it():
    with pytest.raises(qn.ModelError, match="region 1"):
        qn.solve(pooled(3, population=9), "convolution")


def test_a_region_with_room_for_all_but_one_job_can_fill():
    solution = qn.solve(pooled(8, population=9))
    assert solution.method == "global-balance"
    assert solution.means.waiting[0] > 0


def test_a_station_of_one_speed_in_a_region_keeps_the_utilization_law():
    model = with_station(pooled(3, arrival_rate=0.6), "A", speed=[2])
    assert qn.solve(model, "decomposition").stations["utilization"]["A"] == close_to(0.3)


def test_a_rare_slow_path_is_far_off_and_the_note_says_so():
    """With one job inside, this is M/G/1, whose response time is 206."""
    job_class = arrivals(0.4, {"Cache": {"Disk": 0.01}}, Cache=1, Disk=100)
    model = network(job_class, regions=[{"stations": ["Cache", "Disk"], "max_jobs": 1}])
    assert choose(model) != "decomposition"
    solution = qn.solve(model, "decomposition")
    assert solution.means.response_time == close_to([10])
    assert any("20 times too low" in note for note in solution.notes)
