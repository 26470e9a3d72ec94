import pytest

import qn
from qn.dashboard.editors.sheets.central_server import device_sheet
from qn.dashboard.editors.sheets.distributions import spread_sheet, stage_sheet
from qn.dashboard.editors.sheets.routing import matrix_sheet, row_sum, sources
from qn.dashboard.editors.sheets.sheet import enter
from qn.dashboard.editors.sheets.stations import arrival_sheet, station_sheet
from qn.editing import to_draft, to_model
from qn.editing.classes import opened
from qn.editing.draft import OUTSIDE
from qn.editing.forms import with_form
from qn.editing.stations import remove_station
from qn.editing.timings import Timing
from tests.cases import close_to

DRAFT = to_draft(qn.sample("central_server"))
STATIONS = station_sheet(DRAFT, 0, as_rates=False, as_demands=False)
CPU, DRUM, DISK = range(3)
AT_CPU = Timing(0, "service", CPU)


def rows_that_are_off(draft, index):
    return [source for source in sources(draft, index) if row_sum(draft, index, source).fault]


def cell(sheet, draft, row, key):
    return next(field for field in sheet.fields if field.key == key).read(draft, row)


@pytest.mark.parametrize(("text", "time"), [("0,25", 0.25), ("1/3", 1 / 3), ("0.5 s", 500)])
def test_a_time_is_read_as_people_type_it(text, time):
    assert to_model(enter(STATIONS, DRAFT, DISK, "time", [[text]])).service_times[DISK, 0] == time


@pytest.mark.parametrize(
    ("key", "text"),
    [("time", "fast"), ("time", "-1"), ("servers", "2.7"), ("servers", "0"), ("servers", "1; 0")],
)
def test_a_bad_cell_keeps_its_text_and_is_named(key, text):
    draft = enter(STATIONS, DRAFT, DISK, key, [[text]])
    shown = cell(STATIONS, draft, DISK, key)
    assert shown.text == text
    assert "'Disk'" in shown.fault
    with pytest.raises(qn.ModelError, match=f"'Disk' is '{text}'"):
        to_model(draft)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("3", {"servers": 3}),
        ("1; 1,8", {"speed": [1, 1.8]}),
        ("1, 2, 2.5", {"speed": [1, 2, 2.5]}),
        ("2;", {"speed": [2]}),
    ],
)
def test_the_servers_cell_takes_a_count_or_a_speed_table_and_reads_its_own_text(text, keys):
    draft = enter(STATIONS, DRAFT, DISK, "servers", [[text]])
    assert to_model(draft).to_dict()["stations"][DISK] == {"name": "Disk", **keys}
    again = cell(STATIONS, draft, DISK, "servers").text
    assert enter(STATIONS, DRAFT, DISK, "servers", [[again]]) == draft


def test_a_rate_is_per_second_in_a_model_timed_in_milliseconds():
    sheet = station_sheet(DRAFT, 0, as_rates=True, as_demands=False)
    assert cell(sheet, DRAFT, DRUM, "rate").text == "25"
    assert to_model(enter(sheet, DRAFT, DRUM, "rate", [["50"]])).service_times[DRUM, 0] == close_to(
        20
    )


def test_an_arrival_rate_takes_a_unit():
    draft = opened(DRAFT, 0)
    assert (
        to_model(enter(arrival_sheet(draft, 0), draft, 0, "rate", [["60/min"]])).loads[0] == 0.001
    )


def test_a_demand_sets_the_time_and_keeps_the_visits():
    draft = with_form(DRAFT, 0, "visits")
    sheet = station_sheet(draft, 0, as_rates=False, as_demands=True)
    model = to_model(enter(sheet, draft, DISK, "demand", [["100"]]))
    assert (model.visits[DISK, 0], model.service_times[DISK, 0]) == (2, 50)


def test_a_pasted_block_adds_the_rows_that_it_needs():
    block = [["Fast disk", "90", "10%", "1"], ["Tape", "1 s", "0,05", "2"]]
    model = to_model(enter(device_sheet(DRAFT, as_rates=False), DRAFT, DISK, "name", block))
    assert model.classes[0].routing["CPU"] == {
        "CPU": 0.15,
        "Drum": 0.7,
        "Fast disk": 0.1,
        "Tape": 0.05,
    }
    assert (model.classes[0].service["Tape"], model.stations[3].servers) == (1000, 2)


def test_a_pasted_block_that_does_not_fit_is_refused_whole():
    with pytest.raises(qn.ModelError, match="room for 2 and 3"):
        enter(matrix_sheet(DRAFT, 0), DRAFT, DRUM, "to0", [["1", "0", "0"]] * 3)


def test_a_late_edit_of_a_removed_station_changes_nothing():
    draft = remove_station(DRAFT, DRUM)
    assert enter(STATIONS, draft, DRUM, "time", [["1"]]) == draft


def test_only_the_row_that_misses_one_is_marked():
    sheet = matrix_sheet(DRAFT, 0)
    draft = enter(sheet, DRAFT, CPU, "to2", [["0.1"]])
    assert rows_that_are_off(draft, 0) == [CPU]
    assert cell(sheet, draft, CPU, "sum").text == "0.9"


def test_an_open_row_may_fall_short_but_the_arrivals_may_not():
    draft = opened(DRAFT, 0)
    draft = enter(matrix_sheet(draft, 0), draft, OUTSIDE, "to0", [["0.5"]])
    assert rows_that_are_off(draft, 0) == [OUTSIDE]


def test_two_stages_in_a_row_show_the_variation_of_an_erlang():
    stages = stage_sheet(DRAFT, AT_CPU)
    draft = stages.add(DRAFT)
    draft = enter(stage_sheet(draft, AT_CPU), draft, 0, "to1", [["1"]])
    sheet = spread_sheet(draft, AT_CPU)
    assert [field.read(draft, CPU).text for field in sheet.fields] == ["56", "0.7071", "Stages"]
