import numpy as np
import pytest

import qn
from qn.model.edits import with_load, with_speedup, with_station
from qn.numerics import one_class
from tests.cases import assert_matches, close_to, load_cases
from tests.enumeration import Enumeration, padded, random_model
from tests.models import erlang, jobs, network

CLOSED = load_cases("closed")
SHAPES = [{}, {"closed": 2}, {"closed": 0, "open_": 2}, {"open_": 1}, {"closed": 2, "open_": 1}]


@pytest.fixture
def central_server():
    return qn.Model.from_dict(CLOSED["central_server"]["model"])


@pytest.mark.parametrize("name", [name for name in CLOSED if "norton_rates" in CLOSED[name]])
def test_composite_rates_are_the_known_ones(name):
    model = qn.Model.from_dict(CLOSED[name]["model"])
    for station, rates in CLOSED[name]["norton_rates"].items():
        assert qn.norton(model, [station]).rates == close_to(rates)


@pytest.mark.parametrize("seed", range(4))
def test_rates_by_class_are_the_throughputs_of_the_shorted_network(seed):
    data = random_model(seed, closed=2, most_jobs=3)
    for job_class in data["classes"]:
        job_class["routing"] = next(c for c in data["classes"] if c["name"] == "C0")["routing"]
        job_class["service"] = {f"S{i}": job_class["service"].get(f"S{i}") or 1 for i in range(4)}
    for station in data["stations"]:
        station["discipline"] = station["discipline"].replace("fcfs", "ps")
    rates = qn.norton(qn.Model.from_dict(data), ["S2", "S0"]).rates
    for load in np.ndindex(rates[0].shape):
        for job_class, count in zip(data["classes"], load, strict=True):
            job_class["population"] = count
            job_class["service"] |= {"S0": 0, "S2": 0}
        states = Enumeration(data)
        for v, job_class in enumerate(data["classes"]):
            at_s1 = states.chances @ states.departures(1, v)
            assert rates[v][load] == close_to(at_s1 * states.visits[2, v] / states.visits[1, v])
            assert rates[job_class["name"]] is rates[v]


def test_the_composite_source_of_an_open_network_counts_retries():
    equivalent = qn.norton(qn.sample("open_with_retries"), ["Store"])
    assert equivalent.rates[0] == close_to(30 / 0.8)


@pytest.mark.parametrize("kept", [["S0"], ["S3", "S0"], ["S2", "S3"]], ids="+".join)
@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_the_equivalent_network_gives_the_full_networks_distributions(seed, shape, kept):
    model = qn.Model.from_dict(random_model(seed, **shape))
    full, reduced = qn.solve(model), qn.norton(model, kept).solve()
    expected, found = full.to_dict(), reduced.to_dict()
    assert list(reduced.stations.index) == kept
    assert_matches(expected["stations"], found["stations"])
    for name, figures in found["classes"].items():
        if figures["response_time"] is None:
            assert any("left out" in note for note in reduced.notes)
            del figures["response_time"]
        assert_matches(expected["classes"][name], figures)
    for name in kept:
        for job_class in (None, "C0"):
            for method in (qn.Solution.marginal, qn.Solution.arrival_distribution):
                ours, theirs = padded(
                    method(reduced, name, job_class), method(full, name, job_class)
                )
                assert ours == close_to(theirs, absolute=2e-12)
        if model.stations[model.station_index(name)].discipline == "fcfs":
            assert reduced.time_cdf(name, [0.3, 4]) == close_to(full.time_cdf(name, [0.3, 4]))


def test_a_group_with_several_doors_says_what_still_holds(central_server):
    assert not qn.norton(central_server, ["CPU", "Disk"]).solve().notes
    (note,) = qn.norton(central_server, ["Drum", "Disk"]).solve().notes
    assert "still hold" in note


def test_changing_a_station_that_stayed_reuses_the_composite(central_server, monkeypatch):
    equivalent = qn.norton(central_server, ["Disk"])
    changed = with_station(with_speedup(central_server, "Disk", 2), "Disk", servers=2)
    expected = qn.solve(changed).to_dict()
    monkeypatch.delattr(one_class, "curves")
    found = equivalent.solve(changed).to_dict()
    assert_matches(expected, {key: found[key] for key in ("stations", "classes")})


def test_a_change_inside_the_composite_is_refused(central_server):
    equivalent = qn.norton(central_server, ["Disk"])
    for changed in (with_speedup(central_server, "CPU", 2), with_load(central_server, 5)):
        with pytest.raises(qn.ModelError, match="Call norton again"):
            equivalent.solve(changed)
    with pytest.raises(qn.ModelError, match="'CPU' is inside the composite"):
        equivalent.solve().marginal("CPU")


def test_a_rest_that_is_empty_or_takes_no_time_is_refused(central_server):
    with pytest.raises(qn.ModelError, match="Every station stays"):
        qn.norton(central_server, ["CPU", "Drum", "Disk"])
    with pytest.raises(qn.ModelError, match="no time at 'Drum'"):
        qn.norton(qn.Model.from_dict(CLOSED["zero_service"]["model"]), ["CPU", "Disk"])


def test_without_local_balance_the_equivalent_is_marked_or_refused():
    case = load_cases("stages")["hyper_fcfs"]
    model = qn.Model.from_dict(case["model"])
    with pytest.raises(qn.ModelError, match=r"local balance.*'CPU'"):
        qn.norton(model, ["Disk"])
    reduced = qn.norton(model, ["CPU"]).solve()
    truth = case["expected"]["stations"]["CPU"]["utilization"]
    assert not reduced.exact
    assert reduced.stations["utilization"]["CPU"] != pytest.approx(truth, rel=0.01)

    rates = CLOSED["central_server"]["norton_rates"]["CPU"]
    own = case["model"]["classes"][0]
    routing = {"CPU": {"CPU": 0.1, "Rest": 0.9}, "Rest": {"CPU": 1}}
    pair = jobs(own["population"], routing, CPU=own["service"]["CPU"], Rest=1 / 0.9)
    by_hand = qn.solve(network(pair, Rest={"speed": rates}))
    assert reduced.marginal("CPU") == close_to(by_hand.marginal("CPU"))


@pytest.mark.parametrize("group", [["S0"], ["S1", "S2"], ["S0", "S3"], ["S0", "S1", "S2", "S3"]])
@pytest.mark.parametrize("finish", [None, "S1", ["S2", "S0"], "visits"], ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_collapsing_keeps_the_answer_up_to_the_population(seed, finish, group):
    data = random_model(seed)
    job_class = data["classes"][0] | {"think_at": []} if finish else data["classes"][0]
    if finish == "visits":
        job_class |= {"routing": None, "visits": {"S0": 2, "S1": 3, "S2": 0.5, "S3": 1}}
    data["classes"][0] = job_class | {"completes_at": "S1" if finish == "visits" else finish}
    model = qn.Model.from_dict(data)
    smaller = qn.collapse(model, group, "Group")
    for load in (1, job_class["population"]):
        expected, found = (qn.solve(with_load(m, load)).to_dict() for m in (model, smaller))
        inside = sum(expected["stations"].pop(name)["queue_length"] for name in group)
        assert found["exact"]
        assert found["stations"]["Group"]["queue_length"] == close_to(inside)
        assert_matches(found, {key: expected[key] for key in ("stations", "classes")})


def test_a_collapsed_model_is_marked_beyond_its_population(central_server):
    solution = qn.solve(with_load(qn.collapse(central_server, ["Drum", "Disk"], "Storage"), 5))
    assert not solution.exact
    assert any("'Storage' was made for up to 4 jobs" in note for note in solution.notes)


def test_think_time_inside_an_approximate_composite_is_not_response_time():
    users = jobs(3, Users=5, A=erlang(2, 1)) | {"completes_at": "Users"}
    model = network(users, Users={"discipline": "delay"})
    found = qn.norton(model, ["A"]).solve().means.response_time
    assert found == close_to(qn.solve(model).means.response_time)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda model: qn.norton(model.to_dict(), ["CPU"]), "norton needs a Model"),
        (lambda model: qn.norton(model, None), "list of their names"),
        (lambda model: qn.norton(model, ["CPU"]).solve(3), "needs a Model"),
        (lambda model: qn.collapse(model, ["CPU"], " "), "Give it a name"),
        (lambda model: qn.curves(model, up_to="3"), "can't end at '3'"),
        (lambda model: qn.solve(model).state_probability([4, 0, 0]), "station: jobs"),
        (lambda model: qn.solve(model).state_probability({"CPU": 10**30}), "can't hold"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_refused(central_server, call, words):
    with pytest.raises(qn.ModelError, match=words):
        call(central_server)
