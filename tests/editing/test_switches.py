"""Class switches, as stations and classes come and go."""

import numpy as np
import pytest

import qn
from qn.dashboard.editors.sheets.routing import row_sum, switch_sheet
from qn.dashboard.editors.sheets.sheet import enter
from qn.editing import to_draft, to_model
from qn.editing.classes import add_class, closed, opened, remove_class
from qn.editing.forms import with_form
from qn.editing.losses import losses
from qn.editing.stations import normalize, remove_station, with_route
from tests.cases import close_to
from tests.models import jobs, network

USERS, CPU, DISK = range(3)
READ = {
    "Users": {"CPU": 1},
    "CPU": {"Disk": {"Read": 0.3, "Write": 0.4}, "Users": 0.3},
    "Disk": {"CPU": 1},
}
WRITE = {"Disk": {"Disk": 0.5, "CPU": {"Read": 0.5}}}
MODEL = network(
    jobs(3, READ, name="Read", completes_at="Users", Users=5, CPU=1, Disk=2),
    {"name": "Write", "service": {"Disk": 3}, "routing": WRITE},
)
DRAFT = to_draft(MODEL)


def test_a_switch_counts_in_the_sum_of_its_row_and_is_normalized_with_it():
    assert to_model(DRAFT) == MODEL
    draft = with_route(DRAFT, 0, CPU, USERS, 0.1)
    assert row_sum(draft, 0, CPU).text == "0.8"
    row = to_model(normalize(draft, 0)).classes[0].routing["CPU"]
    assert row == {"Disk": {"Read": 0.375, "Write": 0.5}, "Users": 0.125}


def test_a_switch_follows_the_renaming_of_its_class_and_its_station():
    model = to_model(DRAFT.with_class(1, name="Put").with_station(DISK, name="SSD"))
    assert model.classes[0].routing["CPU"]["SSD"] == {"Read": 0.3, "Put": 0.4}


@pytest.mark.parametrize("gone", [CPU, DISK])
def test_removing_a_station_where_jobs_switch_leaves_the_others_visits_alone(gone):
    draft = remove_station(DRAFT, gone)
    visits = to_model(remove_class(draft, 1) if gone == DISK else draft).visits[:, 0]
    assert visits == close_to(np.delete([1, 10 / 3, 1 + 8 / 3], gone))


def test_jobs_keep_their_class_when_the_one_that_they_took_is_removed():
    assert to_model(remove_class(DRAFT, 1)).classes[0].routing["CPU"] == {"Disk": 0.7, "Users": 0.3}


def test_switches_keep_their_class_when_an_earlier_one_is_removed():
    other = jobs(1, name="Other", Users=1)
    longer = network(other, *(c.to_dict() for c in MODEL.classes))
    assert to_model(remove_class(to_draft(longer), 0)) == MODEL


def test_a_copy_of_a_switching_class_is_a_class_of_its_own():
    assert to_model(add_class(DRAFT, 1)).visits[:, 2] == close_to([1, 10 / 3, 7 / 3])


def test_switching_into_a_closed_class_takes_its_population_and_says_so():
    before = add_class(to_draft(network(jobs(2, A=1, B=2))), 0)
    before = switch_sheet(with_route(before, 0, 0, 1, 0.5), 0).add(with_route(before, 0, 0, 1, 0.5))
    after = enter(switch_sheet(before, 0), before, 0, "source", [["A", "B", "Class 2", "50%"]])
    assert list(losses(before, after)) == ["the population of 'Class 2'"]
    after = switch_sheet(after, 1).add(with_route(after, 1, 1, 0, 0.0))
    after = enter(switch_sheet(after, 1), after, 0, "source", [["B", "A", "C0", "1"]])
    model = to_model(after)
    assert [c.population for c in model.classes] == [2, None]
    assert model.classes[1].routing["B"] == {"A": {"C0": 1}}


def test_switching_jobs_are_opened_once_the_user_has_said_where_they_leave():
    draft = opened(DRAFT, 0)
    with pytest.raises(qn.ModelError, match="can never leave"):
        to_model(draft)
    model = to_model(with_route(draft, 0, CPU, USERS, 0.0))
    assert model.is_open_class.all()
    assert model.visits[:, 0] == close_to([1, 10 / 3, 11 / 3])
    assert to_model(closed(draft, 0).with_class(0, load=3)) == MODEL


@pytest.mark.parametrize("index", [0, 1])
def test_only_routing_can_switch(index):
    with pytest.raises(qn.ModelError, match="Remove those switches first"):
        with_form(DRAFT, index, "path")
