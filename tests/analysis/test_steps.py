import pytest

import qn
from qn.analysis.steps import longest, spans
from qn.charts.steps import steps_figure
from tests.cases import close_to
from tests.models import DELAY, arrivals, jobs, network


def test_each_step_of_a_path_takes_its_visits_times_the_time_of_an_mm1_queue():
    path = ["Web", {"repeat": 2, "steps": ["DB"]}, "Web"]
    found = spans(qn.solve(network(arrivals(1, Web=0.25, DB=0.1, path=path))), 0)
    assert [span.name for span in found] == ["Web", "DB", "Web"]
    assert [span.start for span in found] == close_to([0, 0.5, 0.75])
    assert [span.working for span in found] == close_to([0.25, 0.2, 0.25])
    assert [span.waiting for span in found] == close_to([0.25, 0.05, 0.25])
    assert [span.start for span in longest(found, 2)] == close_to([0, 0.75])


def test_twenty_shards_take_one_row_and_leave_room_for_the_other_steps():
    shards = {f"Shard {n}": 1 + n // 20 for n in range(1, 21)}
    path = ["Web", {"all": [[name] for name in shards]}]
    model = network(arrivals(0.01, Web=0.1, path=path, **shards))
    web, shard, _ = spans(qn.solve(model, precision=0.1), 0)
    assert (web.name, shard.name, shard.branches) == ("Web", "Shard 20", 20)


def test_think_time_is_left_out():
    model = network(jobs(1, Users=9, CPU=2, completes_at="Users"), Users=DELAY)
    (span,) = spans(qn.solve(model), 0)
    assert (span.name, span.waiting, span.working) == ("CPU", 0, close_to(2))


def test_the_slowest_of_three_branches_takes_five_sixths_longer_than_their_mean():
    model = network(arrivals(1, Shard=6, path=[{"all": [["Shard"]] * 3}]), Shard=DELAY)
    solution = qn.solve(model)
    shard, join = spans(solution, 0)
    assert (shard.branches, join.name) == (3, "Wait for the slowest branch")
    assert (shard.end, join.end) == pytest.approx((6, 6 * (1 + 1 / 2 + 1 / 3)), rel=0.03)
    assert steps_figure(solution, 0)["layout"]["yaxis"]["ticktext"][0] == "Shard, 3 at once"
