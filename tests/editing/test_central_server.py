import pytest

import qn
from qn.editing import to_draft, to_model
from qn.editing.central_server import (
    CentralServer,
    add_device,
    recognize,
    remove_device,
    roles_in,
    with_branch,
    with_memory_limit,
    with_terminals,
)
from qn.model.edits import with_class
from tests.cases import close_to

OPENING = qn.sample("central_server")
DRAFT = to_draft(OPENING)
ROLES = roles_in(DRAFT)


def test_the_opening_model_is_a_cpu_with_two_devices():
    assert recognize(OPENING) == CentralServer("CPU", ("Drum", "Disk"), None)


def test_terminals_with_a_memory_limit_are_a_central_server():
    found = recognize(qn.sample("time_sharing"))
    assert found == CentralServer("CPU", ("Disk 1", "Disk 2"), "Terminals")


@pytest.mark.parametrize(
    "model",
    [
        qn.sample("three_tier"),
        qn.sample("open_with_retries"),
        with_class(OPENING, None, completes_at="Disk"),
        OPENING.replace(regions=[{"stations": ["Disk"], "max_jobs": 1}]),
    ],
)
def test_what_the_central_server_editor_could_not_show_is_not_recognized(model):
    assert recognize(model) is None


def test_a_job_finishes_with_exactly_what_the_devices_leave():
    routing = to_model(with_branch(DRAFT, ROLES, 2, 0.1)).classes[0].routing
    assert routing["CPU"] == {"CPU": 0.2, "Drum": 0.7, "Disk": 0.1}


@pytest.mark.parametrize("chance", [0.3, 0.5])
def test_devices_that_leave_nothing_are_refused_but_stay_in_the_editor(chance):
    draft = with_branch(DRAFT, ROLES, 2, chance)
    assert roles_in(draft) == ROLES
    with pytest.raises(qn.ModelError, match="no job would ever finish"):
        to_model(draft)
    assert to_model(with_branch(draft, ROLES, 2, 0.2)) == OPENING


def test_adding_and_removing_a_device_gives_the_model_back():
    draft = add_device(DRAFT, ROLES)
    assert recognize(to_model(draft)).devices == ("Drum", "Disk", "Device 3")
    assert to_model(remove_device(with_branch(draft, ROLES, 3, 0.05), ROLES, 3)) == OPENING


def test_terminals_add_think_time_and_leave_the_demands_alone():
    model = to_model(with_terminals(DRAFT, ROLES, wanted=True))
    assert model.demands[:, 0] == close_to([280, 280, 560, 5000])
    assert model.thinking[:, 0].tolist() == [False, False, False, True]


def test_the_memory_limit_covers_new_devices_and_goes_with_the_terminals():
    draft = with_terminals(DRAFT, ROLES, wanted=True)
    draft = with_memory_limit(draft, roles_in(draft), 2)
    (region,) = to_model(add_device(draft, roles_in(draft))).regions
    assert (region.stations, region.max_jobs) == (("CPU", "Drum", "Disk", "Device 3"), 2)
    assert to_model(with_terminals(draft, roles_in(draft), wanted=False)) == OPENING
