import pytest

import qn
from qn.analysis.balance.check import chain_report
from tests.cases import close_to
from tests.models import LOOPING, arrivals, case, erlang, hyper, jobs, network

PRIORITY = {"discipline": "priority"}
RETRYING = {"A": {"A": 0.25, "B": 0.75}, "B": {"A": 1}}


def test_the_check_names_the_station_and_its_fault():
    assert "not exponential" in qn.check_local_balance(case("hyper_fcfs")).breaches["CPU"]
    assert list(qn.check_local_balance(case("fcfs_unequal_classes")).breaches) == ["A"]
    assert not qn.check_local_balance(case("geometric")).holds


def test_a_region_that_fills_breaks_local_balance():
    model = case("hyper_ps").replace(regions=[{"stations": ["Disk"], "max_jobs": 2}])
    assert list(qn.check_local_balance(model).breaches) == ["Disk"]


@pytest.mark.parametrize(
    "model",
    [
        case("hyper_ps"),
        case("branching_lcfs"),
        network(jobs(2, A=1, B=2), jobs(2, A=1, B=2)),
        network(
            jobs(2, RETRYING, A=1, B=2), jobs(1, A=1, B=2), A={"discipline": "priority-preemptive"}
        ),
        network(jobs(2, RETRYING, A=1, B=2), jobs(2, A=1, B=2), B={"servers": 2}),
        network(jobs(3, A=hyper(0.5, 2, 2), B=LOOPING), B={"servers": 3}),
        network(jobs(2, A=LOOPING, B=1), jobs(2, A=erlang(2, 3), B=1), A={"discipline": "ps"}),
    ],
)
def test_every_residual_vanishes_where_local_balance_holds(model):
    check = qn.check_local_balance(model)
    assert check.holds
    assert set(check.residuals()["residual"]) == {0}


def test_residuals_show_at_the_innocent_stations_too():
    residuals = qn.check_local_balance(case("hyper_fcfs")).residuals()["residual"]
    assert [(station, stage) for station, _, stage in residuals.index] == [
        ("CPU", 1),
        ("CPU", 2),
        ("Drum", 1),
        ("Disk", 1),
    ]
    assert residuals.min() > 0.01


def test_residuals_of_an_open_or_large_model_are_refused():
    with pytest.raises(qn.ModelError, match="closed model"):
        qn.check_local_balance(network(arrivals(0.5, A=1))).residuals()
    with pytest.raises(qn.ModelError, match="45,451 states"):
        qn.check_local_balance(network(jobs(300, A=1, B=1, C=1))).residuals()


@pytest.mark.parametrize("discipline", ["ps", "lcfs-pr", "delay"])
def test_the_stage_level_product_form_gives_every_state_of_the_chain(discipline):
    classes = jobs(2, RETRYING, A=LOOPING, B=1), jobs(1, A=erlang(2, 3), B=2)
    model = network(*classes, A={"discipline": discipline}, B={"discipline": "ps"})
    states = chain_report(model, listed=1000).likeliest
    assert sum(state.probability for state in states) == close_to(1)
    assert [s.product_form for s in states] == close_to([s.probability for s in states])


def test_a_stack_counts_its_order_and_a_shared_processor_does_not():
    def probability(discipline):
        model = network(arrivals(0.25, A=hyper(0.5, 1, 3)), A={"discipline": discipline})
        return qn.stage_probability(model, {"A": [2, 1, 2]})

    stack = 0.5 * (0.25 * 1.5) ** 2 * (0.25 * 0.5)
    assert (probability("lcfs-pr"), probability("ps")) == close_to((stack, 3 * stack))


@pytest.mark.parametrize(
    ("name", "state", "words"),
    [
        ("hyper_fcfs", {"CPU": [1]}, "no product form"),
        ("hyper_ps", {"CPU": [3], "Disk": 3}, "no stage 3"),
        ("hyper_ps", {"CPU": ["first"]}, "pair of its class and its stage"),
        ("hyper_ps", {"CUP": [1]}, "Did you mean 'CPU'"),
    ],
)
def test_a_state_that_makes_no_sense_is_refused(name, state, words):
    with pytest.raises(qn.ModelError, match=words):
        qn.stage_probability(case(name), state)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (network(arrivals(1, A=1, B=0.1), A={"capacity": 3}), "can be full"),
        (network(arrivals(1, A=1, B=0.1, patience={"A": 2})), "give up"),
        (network(arrivals(None, A=1, B=0.1, interarrival=erlang(2, 3))), "Poisson"),
        (network(arrivals(0.1, A=1, B=1, path=[{"all": [["A"], ["A"]]}, "B"])), "fork"),
        (network(jobs(1, A=1, B=1, priority=1), jobs(2, A=1, B=1), A=PRIORITY), "in priority"),
    ],
)
def test_each_feature_that_breaks_local_balance_is_named_at_its_station(model, words):
    check = qn.check_local_balance(model)
    assert (check.holds, list(check.breaches)) == (False, ["A"])
    assert words in check.breaches["A"]
    with pytest.raises(qn.ModelError, match=words):
        qn.stage_probability(model, {"A": 1})


@pytest.mark.parametrize(("first", "holds"), [(0, True), (1, False)])
def test_the_residuals_show_whether_priorities_differ(first, holds):
    classes = jobs(2, RETRYING, A=1, B=2, priority=first), jobs(2, A=1, B=2)
    residuals = qn.check_local_balance(network(*classes, A=PRIORITY)).residuals()["residual"]
    assert (residuals.max() == 0) == holds


def test_the_residuals_of_a_model_that_blocks_are_refused_by_name():
    model = network(jobs(3, A=1, B=1), B={"capacity": 1, "when_full": "block"})
    with pytest.raises(qn.ModelError, match="'capacity'"):
        qn.check_local_balance(model).residuals()
