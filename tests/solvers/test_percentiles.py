import math

import pytest

import qn
from tests.cases import close_to
from tests.models import PS, arrivals, by_visits, erlang, jobs, network

QUEUE = network(arrivals(1, Desk=0.5))


def test_the_time_at_one_open_server_is_exponential_and_exact():
    table = qn.percentiles(QUEUE, [50, 99.9])
    assert table.loc[99.9, ["time", "margin", "exact"]].tolist() == [
        close_to(math.log(1000)),
        0,
        True,
    ]
    assert table.loc[50, "time"] == close_to(math.log(2))
    assert qn.solve(QUEUE, "mva").response_percentiles(50) == close_to(math.log(2))


def test_the_wait_at_one_open_server_has_its_mean_and_its_distribution():
    solution = qn.solve(QUEUE)
    assert solution.stations.loc["Desk", "wait_time"] == close_to(0.5)
    assert solution.wait_cdf("Desk", [0, 1]) == close_to([0.5, 1 - 0.5 / math.e])


def test_a_wait_that_the_method_does_not_give_is_simulated_and_says_so(caplog):
    """Erlang: in M/D/1, P(wait <= t) = (1 - load) exp(rate t), up to one service time."""
    solution = qn.solve(network(arrivals(0.5, Desk={"distribution": "deterministic", "mean": 1})))
    assert solution.exact
    assert solution.wait_cdf("Desk", [0, 1]) == pytest.approx([0.5, 0.5 * math.e**0.5], abs=0.01)
    assert "not exact" in caplog.text


def test_a_station_without_a_line_has_no_wait():
    solution = qn.solve(network(arrivals(1, CPU=0.5), CPU=PS))
    assert solution.to_dict()["stations"]["CPU"]["wait_time"] is None
    with pytest.raises(qn.ModelError, match="'CPU' shares its processor, so a visit has no wait"):
        solution.wait_cdf("CPU", [1])


def test_what_no_formula_gives_is_simulated_to_the_precision_and_follows_the_seed():
    model = network(arrivals(1, CPU=0.5), CPU=PS)
    table, again, other = (
        qn.percentiles(model, 95, station="CPU", seed=s, precision=0.03) for s in (1, 1, 2)
    )
    time, margin, exact = table.loc[95]
    assert not exact
    assert 0 < margin <= 0.03 * time
    assert table.equals(again)
    assert not table.equals(other)
    assert qn.solve(model).response_percentiles([95]) == close_to(
        qn.percentiles(model, 95)["time"].to_numpy()
    )


def test_auto_simulates_rather_than_approximate_and_by_name_the_chain_keeps_the_old_draw():
    assert (
        qn.solve(network(arrivals(1, A=erlang(2, 0.5), B=0.5)), precision=0.1).method
        == "simulation"
    )
    model = network(by_visits(jobs(3, A=erlang(3, 1), B=1, C=1)))
    in_a_ring = qn.solve(network(jobs(3, A=erlang(3, 1), B=1, C=1)))
    assert qn.solve(model).means.throughput == close_to(in_a_ring.means.throughput)
    drawn = qn.solve(model, "global-balance")
    assert not drawn.exact
    assert any("in proportion" in note for note in drawn.notes)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"percents": [100]}, "no percentile 100"),
        ({"percents": ["slow"]}, "not a number"),
        ({"job_class": "C9"}, "no class named 'C9'"),
        ({"station": "Dsk"}, "Did you mean 'Desk'"),
        ({"seed": -1}, "The seed is -1"),
        ({"precision": 5}, "such as 0.01"),
        ({"time_limit": 0}, "The time limit is 0"),
    ],
)
def test_a_bad_argument_is_refused_with_the_remedy(keywords, message):
    with pytest.raises(qn.ModelError, match=message):
        qn.percentiles(QUEUE, **keywords)


def test_with_several_classes_a_whole_jobs_class_must_be_named():
    with pytest.raises(qn.ModelError, match="Pass job_class: one of 'C0' and 'C1'"):
        qn.percentiles(network(arrivals(1, A=0.1), arrivals(1, A=0.1)))
