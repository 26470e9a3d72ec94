"""What is solved ahead for Explore's sliders."""

import json
import re

import pytest

import qn
from qn.dashboard.editors.sliders import Knob
from qn.dashboard.pages.explore.positions import Focus, positions, track
from qn.dashboard.widgets.ahead import changes
from qn.editing import to_draft, to_model
from qn.model.edits import with_load, with_service_time
from tests.cases import close_to
from tests.models import arrivals, network

CENTRAL, ON_CPU = qn.sample("central_server"), Focus(0, "CPU", 12, True)
LEVEL, DISK = Knob(0), Knob(0, 2)


def test_a_position_holds_the_sentence_the_figures_and_all_four_plots():
    (two,) = positions(LEVEL.at_rest(CENTRAL), LEVEL, ON_CPU, (2,))
    assert "Disk, 72.7% busy" in two.texts["headline"]  # 2 * 4 / 11
    assert "36.4%" in two.texts["tiles"]
    assert list(two.figures) == ["utilization", "marginal", "composite", "network"]
    assert two.figures["marginal"]["data"][0]["y"] == close_to([7 / 11, 3 / 11, 1 / 11])


def test_a_track_outlasts_its_own_slider_and_no_other_edit():
    own = track(CENTRAL, DISK, ON_CPU)
    assert track(with_service_time(CENTRAL, "Disk", 100), DISK, ON_CPU) == own
    assert track(with_service_time(CENTRAL, "Drum", 100), DISK, ON_CPU) != own
    assert track(with_load(CENTRAL, 5), DISK, ON_CPU) != own
    assert track(CENTRAL, DISK, Focus(0, "Drum", 12, True)) != own


@pytest.mark.parametrize("stem", qn.sample())
def test_a_position_is_of_the_model_that_its_edit_will_make(stem):
    model = qn.sample(stem)
    draft = to_draft(model)
    for column in model.origins:
        edits = {Knob(column): draft.with_class(column, load=3)}
        for row, station in enumerate(draft.stations):
            if model.service_times[row, column]:
                edits[Knob(column, row)] = draft.with_cell(column, "times", station, 3)
        for knob, edited in list(edits.items())[:7]:
            ahead, made = knob.turned(knob.at_rest(model), 3), to_model(edited, model.workspace)
            assert rounded(ahead) == rounded(made), knob


def rounded(model):
    return json.loads(
        json.dumps(model.to_dict()), parse_float=lambda text: float(f"{float(text):.12g}")
    )


def test_exact_percentiles_are_solved_ahead_and_an_overload_is_left_to_the_page():
    desk = network(arrivals(1, Desk=0.5), time_unit="s")
    light, overloaded = positions(desk, LEVEL, Focus(0, "Desk", 12, False), (1.0, 3.0))
    assert re.search(r"95th percentile</span><b>3.00 s", light.texts["tiles"])  # ln 20 / (2 - 1)
    assert overloaded is None


def test_nothing_is_simulated_ahead():
    focus = Focus(0, "Front end", 12, False)
    assert list(positions(qn.sample("fan_out"), LEVEL, focus, (0.1,))) == [None]


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ({"a": [1], "b": 2}, {"a": [1], "b": None}, {"b": [None]}),
        ([{"y": [1]}, {"y": [2]}], [{"y": [1]}, {"y": [3]}], {1: {"y": [[3]]}}),
        ({"a": 1}, {"b": 1}, [{"b": 1}]),
        ([{"y": 1}], [{"y": 1}, {"y": 2}], [[{"y": 1}, {"y": 2}]]),
    ],
)
def test_only_what_changes_is_sent(before, after, expected):
    assert changes(before, after) == expected
