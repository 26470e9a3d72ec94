"""Every view of the What if and Studies pages draws, on ordinary models and on awkward ones."""

import pytest

from qn.model.edits import with_load, with_service_time
from tests.analysis.planning_models import CENTRAL, QUEUE, two_classes
from tests.dashboard.drawing import drawn, shown, text_of
from tests.models import DELAY, jobs, network

STALE = {
    "speeds": {"Tape": 2, "Disk": "fast"},
    "scenarios": {"Old": {"Tape": {"speed": 2}}},
    "prices": {"Disk": {"server_price": -1}, "CPU": []},
    "target": {"measure": "utilization", "limit": 0.5, "station": "Tape"},
}
AWKWARD = {
    "no jobs": with_load(CENTRAL, 0),
    "only a delay": network(jobs(3, A=1), A=DELAY),
    "overloaded": with_load(QUEUE, 5),
    "mixed and overloaded": two_classes({"population": 3}, {"arrival_rate": 9}),
    "stale workspace": CENTRAL.replace(workspace=STALE),
}


REFUSALS = {
    ("no jobs", "speeds"): "No job spends time",
    ("no jobs", "upgrades"): "has no jobs",
    ("overloaded", "upgrades"): "overloaded",
    ("mixed and overloaded", "upgrades"): "overloaded",
}


@pytest.mark.parametrize("view", ["speeds", "sweep", "upgrades"])
@pytest.mark.parametrize("name", AWKWARD)
def test_a_view_answers_unless_it_has_a_known_reason_not_to(name, view):
    app = drawn("what-if", AWKWARD[name], view=view, station="Gone", vary2="nonsense")
    if (name, view) in REFUSALS:
        assert REFUSALS[name, view] in text_of(app)
    else:
        assert "qn-answer" in text_of(app)


def test_a_stale_scenario_names_the_station_that_is_gone():
    text = shown("what-if", AWKWARD["stale workspace"])
    assert "'Tape', which the model no longer has" in text
    assert (
        "skipped: 'speed of Tape', 'speed of Disk', 'prices of Disk', 'prices of CPU' and" in text
    )


def test_a_sweep_that_would_be_slow_waits_to_be_asked_for():
    app = drawn("what-if", with_load(CENTRAL, 2_000_000), view="sweep")
    assert app.button(key="start-sweep").label.startswith("Work it out")


def test_load_balancing_starts_from_the_model_on_screen():
    text = shown("studies", with_service_time(CENTRAL, "Disk", 120))
    assert "0.1175" in text
    assert "71.9% busy, against 68.3%" in text


@pytest.mark.parametrize("study", ["balancing", "paging", "buffers"])
def test_a_study_of_another_kind_of_model_starts_from_the_sample(study):
    text = shown("studies", QUEUE, view=study, pages="-3", memory="x", overhead="7")
    assert "starts from the Central server sample" in text
    assert "qn-answer" in text
