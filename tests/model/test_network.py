import copy
import pickle
import re

import pytest

import qn
from tests.cases import close_to, load_cases

CASES = load_cases("closed") | load_cases("classes") | load_cases("stages")


def central_server(*path, value=None):
    """Return the central-server file with the value at `path` replaced."""
    data = place = copy.deepcopy(CASES["central_server"]["model"])
    for step in path[:-1]:
        place = place[step]
    if path:
        place[path[-1]] = value
    return data


def routed(routing, **job_class):
    job_class = job_class or {"population": 2}
    job_class |= {"name": "Jobs", "service": dict.fromkeys("ABCD", 1), "routing": routing}
    return qn.Model.from_dict({"stations": [{"name": s} for s in "ABCD"], "classes": [job_class]})


@pytest.mark.parametrize("name", [name for name in CASES if "expected" in CASES[name]])
def test_a_model_gives_its_file_back(name):
    data = CASES[name]["model"] | {"workspace": {"list": [1, 2.0, None, {"é": True}]}}
    model = qn.Model.from_dict(data)
    assert model.to_dict() == data
    assert {model, qn.Model.from_dict(data), pickle.loads(pickle.dumps(model))} == {model}


def test_a_model_cannot_be_changed():
    data = central_server("workspace", value={"notes": {"a": [1]}})
    model = qn.Model.from_dict(data)
    data["classes"][0]["service"]["CPU"] = 1
    model.to_dict()["workspace"]["notes"]["a"].append(2)
    with pytest.raises(TypeError, match="frozen"):
        model.classes[0].routing["CPU"]["CPU"] = 1
    with pytest.raises(ValueError, match="frozen"):
        model.name = "Other"
    assert model.to_dict() == central_server("workspace", value={"notes": {"a": [1]}})


CLASS, CPU = ("classes", 0), ("stations", 0)
ENDLESS = {"distribution": "stages", "means": [1, 1], "entry": [1, 0], "next": [[0, 0.5], [0, 1]]}


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("format",), 3, "format 3.*Upgrade"),
        (("nmae",), "x", "unknown key, 'nmae'. Did you mean 'name'"),
        ((*CPU, "server"), 2, "Station 'CPU' has an unknown key.*'servers'"),
        ((*CPU, "servers"), 2.5, "'servers' of station 'CPU' is 2.5.*whole number"),
        ((*CPU, "servers"), True, "'servers' of station 'CPU' is true"),
        ((*CPU, "discipline"), "fifo", "\"fifo\". Use 'fcfs'"),
        ((*CPU, "speed"), [1, 0], "entry 2 of 'speed' of station 'CPU' is 0"),
        (CPU, {"name": "CPU", "speed": [1], "servers": 2}, "'CPU'.*Keep one"),
        (CPU, {"name": "CPU", "discipline": "delay", "servers": 2}, "'CPU': a delay"),
        ((*CPU, "name"), "Disk", "2 stations are named 'Disk'"),
        ((*CLASS, "arrival_rate"), 1, "either 'population'"),
        ((*CLASS, "population"), -1, "'population' of class 'Jobs' is -1"),
        ((*CLASS, "service"), {"CPU": 1, "Drum": 1}, "'Disk' with no service time"),
        ((*CLASS, "service"), {"CPU": 0, "Drum": 0, "Disk": 0}, "infinitely fast"),
        ((*CLASS, "service", "CPU"), float("nan"), "'CPU' of class 'Jobs' is NaN"),
        ((*CLASS, "service", "CPU"), "28", "without quotes"),
        ((*CLASS, "service", "CPU"), 1e200, "between 1e-100 and 1e.100"),
        ((*CLASS, "service", "CPU"), {"distribution": "erlang", "stage": 2}, "mean 'stages'"),
        ((*CLASS, "service", "CPU"), ENDLESS, "'CPU'.*stage 2 never ends"),
        ((*CLASS, "service", "CPU"), {"distribution": "geometric", "mean": 2}, "'Drum' is not"),
        ((*CLASS, "routing", "CPU", "CPU"), {"Other": 0.1}, "'Other', which is not a class"),
        ((*CLASS, "routing", "CPU", "CPU"), 0.2, "'CPU' sums to 1.1"),
        ((*CLASS, "completes_at"), ["Drum", "Disk"], "link from 'Drum' to 'Disk'"),
        ((*CLASS, "think_at"), ["CPU"], "'CPU', which is not a delay"),
        (("regions",), [{"stations": ["Dsk"], "max_jobs": 1}], "Region 1.*mean 'Disk'"),
        (("workspace",), {"a": [float("inf")]}, "'workspace'.*finite"),
    ],
)
def test_a_fault_is_named_with_its_place_and_remedy(path, value, message):
    with pytest.raises(qn.ModelError, match=message):
        qn.Model.from_dict(central_server(*path, value=value))


@pytest.mark.parametrize(
    ("routing", "job_class", "message"),
    [
        ({"A": {"B": 1}}, {}, "from 'B' sums to 0, not 1"),
        ({"A": {"B": 1}, "B": {"A": 1}, "C": {"D": 1}, "D": {"C": 1}}, {}, "'A' and 'B', another"),
        ({"A": {"A": 0.5, "B": 0.5}, "B": {"B": 1}}, {}, "leave 'A' for good, and end up at 'B'"),
        ({"A": {"B": 1}, "B": {"B": 1}}, {"population": 1, "completes_at": "A"}, "return to 'A'"),
        ({"A": {"B": 0.5}, "B": {"B": 1}}, {"arrival_rate": 1, "entry": {"A": 1}}, "'B' can never"),
        ({"A": {"A": 1 - 1e-10}}, {"arrival_rate": 1, "entry": {"A": 1}}, "'A' can never leave"),
        ({}, {"arrival_rate": 1, "entry": {"A": 0.5}}, "entry row sums to 0.5"),
    ],
)
def test_routing_without_one_steady_state_is_refused(routing, job_class, message):
    with pytest.raises(qn.ModelError, match=re.escape(message)):
        routed(routing, **job_class)


def test_a_closed_row_of_rounded_thirds_is_normalized_with_a_note():
    model = routed({"A": dict.fromkeys("BCD", 0.333), **{name: {"A": 1} for name in "BCD"}})
    assert model.visits[:, 0] == close_to([1, 1 / 3, 1 / 3, 1 / 3])
    assert "0.999, and was normalized" in qn.solve(model).notes[0]


def test_an_open_row_is_never_scaled_up():
    assert routed({"A": {"A": 0.999}}, arrival_rate=0, entry={"A": 1}).visits[0, 0] == close_to(
        1000
    )


def test_jobs_are_counted_at_the_first_station_that_they_keep_returning_to():
    model = routed({"A": {"B": 1}, "B": {"C": 1}, "C": {"C": 0.75, "B": 0.25}})
    assert model.visits[:, 0] == close_to([0, 1, 4, 0])
    assert "'A' and 'D'" in model.notes[0]


def test_a_rarely_visited_station_keeps_its_relative_accuracy():
    model = routed({"A": {"A": 1, "B": 1e-30}, "B": {"A": 1, "C": 1e-30}, "C": {"A": 1}})
    assert model.visits[2, 0] == close_to(1e-60, absolute=0)


def test_visits_are_rescaled_to_the_station_where_jobs_complete():
    data = central_server(*CLASS, "routing")
    data["classes"][0] |= {"visits": {"CPU": 10, "Drum": 7, "Disk": 2}, "completes_at": "Disk"}
    assert qn.Model.from_dict(data).visits[:, 0] == close_to([5, 3.5, 1])
