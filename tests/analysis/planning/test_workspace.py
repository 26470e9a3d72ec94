import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qn
from qn.analysis.planning import workspace
from qn.analysis.planning.targets.cheapest import Offer
from qn.analysis.planning.targets.target import Target
from qn.analysis.planning.whatif.scenarios import Change, Scenario
from qn.analysis.renaming import follow_renames
from tests.analysis.planning_models import CENTRAL, two_classes
from tests.cases import close_to

SCENARIO = Scenario("Fast", (Change("Disk", 2), Change("CPU", added_servers=1)))
STORED = {
    "speeds": {"Drum": 1.5},
    "scenarios": {"Fast": {"Disk": {"speed": 2}, "CPU": {"added_servers": 1}}},
    "prices": {"Disk": {"server_price": 300, "speed_price": 500, "speed": 3}},
    "promise": [
        {"measure": "response_time", "limit": 2000, "time_unit": "ms", "percentile": 99},
        {
            "measure": "service_level",
            "limit": 0.8,
            "time_unit": "ms",
            "station": "CPU",
            "within": 20,
        },
    ],
}


@pytest.mark.parametrize("extension", ["json", "xlsx"])
def test_choices_are_stored_in_the_documented_form_and_survive_saving(tmp_path, extension):
    offer = Offer("Disk", 300, speed_price=500, speed=3)
    promise = (
        Target("response_time", 2000, percentile=99),
        Target("service_level", 0.8, None, "CPU", within=20),
    )
    model = workspace.with_scenario(workspace.with_trial_speed(CENTRAL, "Drum", 1.5), SCENARIO)
    qn.save(
        workspace.with_promise(workspace.with_offer(model, offer), promise),
        tmp_path / f"m.{extension}",
    )
    loaded = qn.load(tmp_path / f"m.{extension}")
    assert loaded.to_dict()["workspace"] == STORED
    assert workspace.trial_changes(loaded) == (Change("Drum", 1.5),)
    assert workspace.scenarios(loaded) == (SCENARIO,)
    assert workspace.offers(loaded) == (offer,)
    assert workspace.saved_promise(loaded) == promise


def test_a_target_keeps_its_meaning_in_another_unit():
    model = CENTRAL.replace(workspace=STORED, time_unit="s")
    time, share = workspace.saved_promise(model)
    assert [time.limit, share.limit, share.within] == close_to([2, 0.8, 0.02])


def test_an_older_files_target_with_no_class_is_for_the_first():
    model = two_classes({"population": 1}, {"population": 1})
    model = model.replace(workspace={"target": {"measure": "response_time", "limit": 5}})
    assert workspace.saved_promise(model) == (Target("response_time", 5, "Red"),)
    assert workspace.saved_promise(workspace.with_promise(model, ())) == ()


def test_an_edit_carries_every_choice_along_and_keeps_what_it_cannot_read():
    stored = {
        "speeds": {"Drum": 1.5, "Disk": "fast"},
        "scenarios": {"Fast": {"Disk": {"speed": 2}}, "Odd": 3},
        "target": {"measure": "response_time", "limit": 2000, "class": "Jobs", "owner": "Ann"},
        "symbols": ["Disk", ["CPU", "Disk"]],
        "later": {"Disk": 1},
    }
    model = follow_renames(CENTRAL.replace(workspace=stored), {"Disk": "D"}, {"Jobs": "J"}, "ms")
    assert model.to_dict()["workspace"] == {
        "speeds": {"Drum": 1.5, "D": "fast"},
        "scenarios": {"Fast": {"D": {"speed": 2}}, "Odd": 3},
        "target": stored["target"] | {"class": "J", "time_unit": "ms"},
        "symbols": ["D", ["CPU", "D"]],
        "later": {"Disk": 1},
    }


def test_choices_for_a_station_that_is_gone_are_reported_and_kept():
    stale = {"speeds": {"Tape": 2}, "scenarios": {"Old": {"Tape": {"speed": 2}}, "Odd": 3}}
    model = workspace.with_scenario(CENTRAL.replace(workspace=stale), SCENARIO)
    assert workspace.unusable(model) == ["scenario Odd", "speed of Tape"]
    assert list(model.workspace["scenarios"]) == ["Old", "Odd", "Fast"]
    with pytest.raises(qn.ModelError, match="'Tape', which the model no longer has"):
        workspace.scenarios(model)[0].apply(model)


KEYS = "Disk speed added_servers server_price most_servers measure limit class station time_unit"
WORDS = st.sampled_from([*KEYS.split(), "utilization", "throughput", "s"])
VALUES = st.recursive(
    WORDS | st.none() | st.booleans() | st.integers() | st.floats(-1e300, 1e300),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(WORDS, inner, max_size=4),
    max_leaves=8,
)


@settings(derandomize=True, max_examples=50, deadline=None)
@given(VALUES)
def test_any_workspace_can_be_read_and_written_over(value):
    model = CENTRAL.replace(
        workspace=dict.fromkeys([*STORED.keys() - {"promise"}, "target"], value)
    )
    assert all(change.speed > 0 for change in workspace.trial_changes(model))
    assert all(offer.most_servers >= 0 for offer in workspace.offers(model))
    assert ("target" in workspace.unusable(model)) == (not workspace.saved_promise(model))
    assert SCENARIO in workspace.scenarios(workspace.with_scenario(model, SCENARIO))
