"""What is refused before any method runs, and the bounds, where jobs are lost or blocked."""

import pytest

import qn
from qn.model.edits import with_station
from qn.solvers.bounds import bounds, check_stable
from qn.solvers.local_balance import obstacles
from tests.cases import close_to
from tests.models import DELAY, PS, arrivals, by_visits, jobs, network


def blocking(capacity):
    return {"capacity": capacity, "when_full": "block"}


def ring(population):
    return network(jobs(population, A=1, B=1, C=1), A=blocking(2), B=blocking(3), C=blocking(1))


def test_a_ring_deadlocks_just_when_its_jobs_can_fill_it():
    check_stable(ring(5))
    with pytest.raises(qn.ModelError, match="deadlock: 'A', 'B' and 'C' can all be full"):
        check_stable(ring(6))


def test_the_smallest_cycle_is_the_one_that_deadlocks():
    routing = {"A": {"B": 0.5, "C": 0.5}, "B": {"A": 1}, "C": {"A": 1}}
    with pytest.raises(qn.ModelError, match="deadlock: 'A' and 'C'"):
        qn.solve(
            network(jobs(4, routing, A=1, B=1, C=1), A=blocking(2), B=blocking(3), C=blocking(1))
        )


def test_a_line_by_visits_and_a_station_that_feeds_itself_do_not_deadlock():
    limits = dict.fromkeys("ABC", blocking(1))
    line = qn.solve(network(by_visits(arrivals(0.1, A=1, B=1, C=1)), **limits))
    routed = qn.solve(network(arrivals(0.1, A=1, B=1, C=1), **limits))
    assert line.means.throughput == pytest.approx(routed.means.throughput, rel=0.03)
    again = network(arrivals(1, {"A": {"A": 0.5}}, A=0.5), A=blocking(1))
    assert qn.solve(again).classes.loc["C0", "loss"] == close_to(0.5)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (network(arrivals(0.1, A=1, B=1), A=PS, B=blocking(1)), "held at 'A', which shares"),
        (network(arrivals(0.1, A=1, Z=0, B=1), A=PS, B=blocking(1)), "held at 'A', which shares"),
        (
            network(arrivals(0.1, A=1, B=1, path=[{"all": [["A"], ["A"]]}, "B"]), B=blocking(1)),
            "held at a fork or a join",
        ),
        (network(arrivals(2, A=0.1, B=1), B=blocking(1)), "'B' is overloaded"),
        (network(arrivals(2, A=1, B=0.1), B={"capacity": 1}), "'A' is overloaded"),
        (network(jobs(3, A=1, B=1, patience={"B": 1})), "lost at 'B'.*block"),
        (network(jobs(3, U=0, B=1, completes_at="U"), U=DELAY, B={"capacity": 1}), "time above 0"),
    ],
)
def test_a_job_with_nowhere_to_go_is_refused(model, message):
    with pytest.raises(qn.ModelError, match=message):
        qn.solve(model)


def test_limits_that_are_never_reached_keep_the_product_form():
    idle = {"priority": 3, "patience": {"B": 1}}
    limited = network(
        jobs(3, A=1, B=2, **idle), A={"capacity": 3, "discipline": "priority"}, B={"servers": 3}
    )
    plain = network(jobs(3, A=1, B=2), B={"servers": 3})
    assert not obstacles(limited)
    assert qn.solve(limited).exact
    assert qn.solve(limited).means.queue_length == close_to(qn.solve(plain).means.queue_length)


def test_the_bounds_of_a_fork_follow_its_slowest_branch_and_only_the_sure_visits():
    found = bounds(with_station(qn.sample("search_page"), "Web", capacity=None))
    assert (found.bottleneck, found.max_throughput) == ("Search", close_to(4 / 15))
    assert found.min_response_time == close_to(6 + 15 + 6)


def test_the_shortest_queue_can_use_all_of_two_unequal_servers():
    step = {"one_of": [["A"], ["B"]], "by": "shortest-queue"}
    model = network(arrivals(4, A=0.25, B=1, path=[step]))
    check_stable(model)
    assert (bounds(model).max_throughput, bounds(model).min_response_time) == close_to((5, 0.25))


def test_a_cycle_does_not_deadlock_where_the_jobs_that_fill_it_give_up():
    def looping(capacity):
        calls = arrivals(2, {"A": {"B": 1}, "B": {"A": 0.5}}, A=1, B=1, patience={"A": 2})
        return network(calls, A=blocking(capacity), B=blocking(1))

    exact, simulated = qn.solve(looping(2)), qn.solve(looping(2), "simulation", precision=0.02)
    assert exact.exact
    assert simulated.means.throughput == pytest.approx(exact.means.throughput, rel=0.04)
    with pytest.raises(qn.ModelError, match="deadlock"):
        qn.solve(looping(1))


def test_a_class_that_gets_all_of_a_stations_speed_is_within_its_bound():
    station = {"discipline": "priority-preemptive", "speed": [1, 2]}
    model = network(jobs(1, A=1, priority=1), jobs(1, A=1), A=station)
    assert qn.solve(model).means.response_time[0] == close_to(0.5)
    assert bounds(model).min_response_time == close_to(0.5)


def test_the_jobs_that_escape_a_later_loss_can_be_quicker_than_their_mean_service():
    way = arrivals(1, A=5, B=1, C=0.01, path=["B", "A", "B", "C"])
    model = network(way, A=DELAY | {"capacity": 3}, B={"capacity": 1}, C=DELAY | {"capacity": 1})
    assert 0 < bounds(model).min_response_time <= qn.solve(model).means.response_time[0] < 7
