"""What follows an edit of the draft."""

import pytest
import streamlit as st

from qn.dashboard import state
from qn.dashboard.editors.sheets.routing import matrix_sheet
from qn.dashboard.editors.sheets.sheet import enter
from qn.formats.samples import sample


def workspace(disk, jobs):
    return {
        "speeds": {disk: 2},
        "scenarios": {"Disk": {disk: {"speed": 3}}, "Unreadable": 7},
        "prices": {disk: {"server_price": 5}},
        "target": {"measure": "utilization", "limit": 0.5, "station": disk, "class": jobs},
        "symbols": [disk, ["CPU", disk]],
        "mine": {"Disk": "Disk"},
    }


@pytest.fixture(autouse=True)
def session(monkeypatch):
    monkeypatch.setattr(st, "session_state", {})
    state.start_session(sample("central_server").replace(workspace=workspace("Disk", "Jobs")))


def test_saved_choices_follow_a_rename_even_through_an_unfinished_edit():
    state.set_parameter("station", "Disk")
    for name in ("", "Drum", "SSD"):
        state.edit(lambda draft, name=name: draft.with_station(2, name=name))
    state.edit(lambda draft: draft.with_class(0, name="Batch"))
    assert state.current_model().to_dict()["workspace"] == workspace("SSD", "Batch")
    assert state.parameter("station") == "SSD"


def test_two_stations_that_swap_names_keep_their_own_prices():
    state.edit(lambda draft: draft.with_station(2, name="Drum"))
    state.edit(lambda draft: draft.with_station(1, name="Disk"))
    assert state.current_model().to_dict()["workspace"] == workspace("Drum", "Jobs")


def test_without_the_move_at_which_jobs_finished_they_finish_at_its_station():
    state.edit(lambda draft: enter(matrix_sheet(draft, 0), draft, 0, "to0", [["", "0.5", "0.5"]]))
    assert state.work().fault is None
    assert state.current_model().classes[0].completes_at == "CPU"
