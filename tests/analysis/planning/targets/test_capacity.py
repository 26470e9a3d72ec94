import math
import re

import pytest

import qn
from qn.analysis.budget import Budget
from qn.analysis.planning.targets.capacity import capacity
from qn.analysis.planning.targets.load import Growth
from qn.analysis.planning.targets.one_station import fewest_servers, least_speedup
from qn.analysis.planning.targets.target import Target
from qn.model.edits import with_load
from tests.analysis.planning_models import CENTRAL, QUEUE, THRASHING, TIERS, two_classes
from tests.cases import close_to
from tests.models import DELAY, jobs, network


def loads_that_meet(model, target, up_to):
    figures = [target.measure.of(qn.solve(with_load(model, n))).value for n in range(1, up_to)]
    return [n for n, figure in enumerate(figures, start=1) if target.is_met(figure)]


@pytest.mark.parametrize(
    ("model", "target"),
    [
        (TIERS, Target("response_time", 3)),
        (TIERS, Target("utilization", 0.9)),
        (TIERS, Target("utilization", 0.5, station="Disk")),
        (THRASHING, Target("throughput", 1.0)),
        (THRASHING, Target("response_time", 2)),
        (two_classes({"population": 2}, {"population": 3}), Target("response_time", 9, "Red")),
        (two_classes({"population": 2}, {"arrival_rate": 0.5}), Target("response_time", 9, "Red")),
    ],
)
def test_the_loads_found_are_those_of_an_exhaustive_search(model, target):
    found = capacity(model, (target,), Growth(), Budget())
    listed = [n for low, high in found.ranges for n in range(int(low), int(high) + 1)]
    assert listed
    assert listed == loads_that_meet(model, target, 40)
    assert found.most == listed[-1]


def test_a_figure_that_equals_its_target_meets_it():
    # Two equal stations respond in N + 1.
    assert qn.most_load(network(jobs(1, A=1, B=1)), response_time=8).load == 7


def test_a_distant_limit_is_found():
    model = network(jobs(1, A=1, B=1))
    assert qn.most_load(model, response_time=5000.5).load == 4999


@pytest.mark.parametrize("limit", [0.501, 2, 1000])
def test_the_highest_arrival_rate_of_one_queue_is_the_textbook_one(limit):
    assert qn.most_load(QUEUE, response_time=limit).load == close_to(2 - 1 / limit)


@pytest.mark.parametrize("limit", [0.01, 0.8, 0.999])
def test_the_highest_arrival_rate_for_a_utilization_follows_the_utilization_law(limit):
    assert qn.most_load(QUEUE, utilization=limit).load == close_to(limit / 0.5)


def test_a_station_that_another_shields_sets_no_limit():
    found = capacity(CENTRAL, (Target("utilization", 0.6, station="CPU"),), Growth(), Budget())
    assert found.open_ended
    assert found.most is None


def test_delays_alone_set_no_limit():
    model = network(jobs(3, A=1), A=DELAY)
    assert qn.most_load(model, response_time=2).load == math.inf


def test_a_throughput_near_the_bound_needs_many_jobs():
    # Two equal stations finish N / (N + 1).
    found = capacity(network(jobs(1, A=1, B=1)), (Target("throughput", 0.999),), Growth(), Budget())
    assert found.ranges[0][0] == 999


@pytest.mark.parametrize(
    ("model", "target", "words"),
    [
        (CENTRAL, Target("response_time", 1000), "add up to 1.12 s"),
        (CENTRAL, Target("throughput", 0.002), "'Disk' is the bottleneck.* 1.79/s"),
        (QUEUE, Target("throughput", 3), "'Desk' is the bottleneck.* 2.00/s"),
        (CENTRAL, Target("utilization", 0.3), "50.0%"),
        (THRASHING, Target("throughput", 2), "best throughput"),
    ],
)
def test_a_target_out_of_reach_names_its_bound(model, target, words):
    assert re.search(words, capacity(model, (target,), Growth(), Budget()).obstacle)


@pytest.mark.parametrize("targets", [{}, {"utilization": 80}, {"response_time": -1}])
def test_a_target_that_makes_no_sense_is_refused(targets):
    with pytest.raises(qn.ModelError, match="target"):
        qn.most_load(CENTRAL, **targets)


@pytest.mark.parametrize("arrivals", [1, 7])
def test_the_least_speedup_of_one_queue_is_the_textbook_one(arrivals):
    found = least_speedup(
        with_load(QUEUE, arrivals), (Target("response_time", 0.1),), "Desk", Budget()
    )
    assert found.changes[0].speed == close_to((arrivals + 10) / 2)
    assert found.figures[0].value <= 0.1 * (1 + 1e-9)


def test_the_fewest_servers_for_a_utilization_follow_the_utilization_law():
    found = fewest_servers(with_load(QUEUE, 100), (Target("utilization", 0.3),), "Desk", Budget())
    assert 1 + found.changes[0].added_servers == math.ceil(50 / 0.3)


def test_a_target_that_is_met_needs_no_change():
    assert least_speedup(QUEUE, (Target("response_time", 5),), "Desk", Budget()).changes == ()


@pytest.mark.parametrize("remedy", [least_speedup, fewest_servers])
def test_upgrading_the_wrong_station_names_the_bottleneck(remedy):
    found = remedy(CENTRAL, (Target("response_time", 2000),), "Drum", Budget())
    assert not found.changes
    assert "'Disk' is the bottleneck" in found.obstacle
    assert "2.24 s" in found.obstacle  # 4 jobs, each needing 560 ms of it
