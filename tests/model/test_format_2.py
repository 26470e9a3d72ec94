"""Limits, paths and class switching, as a model reads and checks them."""

import re

import pytest

import qn
from qn.model.edits import with_load, with_probability
from tests.cases import close_to, load_cases
from tests.models import DELAY, PS, arrivals, erlang, geometric, jobs, network

CASES = load_cases("limits") | load_cases("paths")
READ_AND_WRITE = CASES["switching"]["model"]


def walking(*path, **keys):
    return network(arrivals(1, A=0.1, B=0.1, path=list(path), **keys))


def nested(depth):
    return "A" if not depth else {"all": [[nested(depth - 1)]]}


@pytest.mark.parametrize("name", [name for name in CASES if "expected" in CASES[name]])
def test_a_model_gives_its_file_back(name):
    assert qn.Model.from_dict(CASES[name]["model"]).to_dict() == CASES[name]["model"]


def test_a_model_is_written_in_the_lowest_format_that_holds_it():
    plain = qn.sample("central_server")
    assert qn.Model.from_dict(plain.to_dict() | {"format": 2}).to_dict() == plain.to_dict()
    assert qn.Model.from_dict(plain.to_dict() | {"format": 2}) == plain
    assert qn.Model.from_dict(READ_AND_WRITE | {"format": 1}).to_dict()["format"] == 2
    assert network(arrivals(1, A=0.5, priority=0)).to_dict()["format"] == 2


def test_a_path_makes_the_visits_that_its_steps_multiply_to():
    retried = {"again": 0.2, "steps": [{"one_of": [["A"], ["B"], []], "by": [0.5, 0.25, 0.25]}]}
    model = walking("A", {"repeat": 2.4, "steps": [retried]}, {"all": [["B"], ["B"]]})
    assert model.visits[:, 0] == close_to([1 + 3 * 0.5, 3 * 0.25 + 2])


def test_a_closed_path_thinks_at_its_first_step_and_an_open_one_does_not():
    way = {"Users": 1, "A": 1, "path": ["Users", "A"]}
    assert network(jobs(2, **way), Users=DELAY).thinking[:, 0].tolist() == [True, False]
    assert not network(arrivals(0.5, **way), Users=DELAY).thinking.any()


def test_a_thousand_shards_and_sixteen_levels_are_within_the_limits():
    assert walking({"all": [["A"]] * 1_000}).visits[0, 0] == 1_000
    assert walking(nested(16)).visits[0, 0] == 1


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ([3], "Step 1 of the path of class 'C0' is 3. Write a station's name"),
        (["A", {"repeat": -1, "steps": ["B"]}], "'repeat' in step 2 of the path"),
        ([{"repeat": 2, "step": ["A"]}], "unknown key, 'step'. Did you mean 'steps'?"),
        ([{"again": 1, "steps": ["A"]}], "is 1. Use a number below 1"),
        ([{"all": ["A", "B"]}], "Step 1.1 of the path of class 'C0' is \"A\". Write a list"),
        ([{"one_of": [["A"], ["B"]], "by": "random"}], "list of probabilities, 'round-robin' or"),
        ([{"one_of": [["A"], ["B"]], "by": [1]}], "2 branches, and 'by' lists 1"),
        ([{"one_of": [["A"], ["B"]], "by": [0.5, 0.7]}], "'by' sums to 1.2"),
        ([{"one_of": [["A"], []], "by": "shortest-queue"}], "Start each with a visit"),
        ([nested(17)], "more than 16 deep"),
        ([nested(200)], "more than 16 deep"),
        (["A"] * 20_001, "more than 20,000 steps"),
        ([{"all": [["A"]] * 10_001}], "10,001 branches at once, and the limit is 10,000"),
    ],
)
def test_a_bad_path_is_refused_with_its_place_and_remedy(path, message):
    with pytest.raises(qn.ModelError, match=re.escape(message)):
        walking(*path)


@pytest.mark.parametrize(
    ("keys", "station", "message"),
    [
        ({}, {"when_full": "block"}, "Station 'A': it has no 'capacity'"),
        ({}, {"capacity": 1, "when_full": "wait"}, "Use 'drop' or 'block'"),
        ({"patience": {"A": 1}}, PS, "'patience' names 'A', which shares its processor"),
        ({"patience": {"A": -1}}, {}, "The patience at 'A' of class 'C0' is -1"),
        ({"patience": {"A": geometric(2)}}, {}, "Only a service can be geometric"),
        ({"priority": 1.5}, {}, "'priority' of class 'C0' is 1.5. Write a whole number"),
        ({"interarrival": 1}, {}, "one of 'arrival_rate' and 'interarrival'"),
        ({"A": geometric(2)}, {"capacity": 2}, "slotted, which does not allow a limit"),
        ({"A": {"distribution": "gamma", "mean": 1, "cv": 0}}, {}, "'deterministic'"),
        ({"A": {"distribution": "uniform", "low": 2, "high": 1}}, {}, "'A' of class 'C0': 'low'"),
    ],
)
def test_a_bad_limit_or_distribution_is_refused_with_its_place_and_remedy(keys, station, message):
    with pytest.raises(qn.ModelError, match=re.escape(message)):
        network(arrivals(0.1, **{"A": 1} | keys), A=station)


def test_another_rate_keeps_the_shape_of_the_time_between_arrivals():
    model = network(arrivals(None, A=0.1, interarrival=erlang(3, 2)))
    assert model.loads.tolist() == [0.5]
    assert with_load(model, 4).to_dict()["classes"][0]["interarrival"] == erlang(3, 0.25)


def test_switching_jobs_are_followed_from_the_class_in_which_they_start():
    """As Read a job makes 1 / 0.7 turns at the CPU, and 4 in 7 then make 1 / 0.8 as Write."""
    model, read, write = qn.Model.from_dict(READ_AND_WRITE), 1 / 0.7, 4 / 7 / 0.8
    assert model.origins == [0]
    assert model.visits[1] == close_to([read + write, 0])
    assert model.demands[1] == close_to([0.2 * read + 0.6 * write, 0])
    assert model.by_class_there(model.visits, "visits")[1] == close_to([read, write])


def test_another_probability_keeps_the_shares_of_a_switch():
    changed = with_probability(qn.Model.from_dict(READ_AND_WRITE), "CPU", "Users", 0.65)
    assert changed.classes[0].routing["CPU"]["Disk"] == close_to({"Read": 0.15, "Write": 0.2})


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (jobs(2, {"A": {"A": {"C0": 1}}}, A=1), "Give 'population' to only one"),
        (jobs(2, A=1, path=["A"]), "switches into 'C1', which has no routing"),
        ({"service": {"A": 1}, "routing": {"A": {"A": {"C0": 0.5}}}}, "'A' as 'C1' sums to 0.5"),
        ({"service": {}, "routing": {"A": {"A": {"C0": 1}}}}, "'C1': Jobs visit 'A' with no"),
    ],
)
def test_a_bad_switch_is_refused_with_its_place_and_remedy(other, message):
    with pytest.raises(qn.ModelError, match=re.escape(message)):
        network(jobs(1, {"A": {"A": {"C1": 1}}}, A=1), other)
