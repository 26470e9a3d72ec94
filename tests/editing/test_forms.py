"""Changing how a class's way is described, and whether it is open."""

import pytest

import qn
from qn.editing import to_draft, to_model
from qn.editing.classes import closed, opened
from qn.editing.forms import with_form
from qn.editing.losses import losses
from qn.editing.stations import remove_station
from qn.editing.time_unit import converted
from tests.cases import close_to
from tests.editing.corpus import EVERY_TIME, models
from tests.models import DELAY, arrivals, jobs, network

FORMS = ["routing", "visits", "path"]
PLAIN = [m for m in models() if not m.journeys and m.time_unit != "ticks" and not m.workspace]


@pytest.mark.parametrize("form", FORMS)
def test_another_form_keeps_the_visits_and_the_think_time(form):
    changed = 0
    for model in PLAIN:
        try:
            after = to_model(with_form(to_draft(model), 0, form))
        except qn.ModelError as error:
            assert "don't say where a job finishes" in str(error)  # noqa: PT017
            continue
        changed += 1
        assert getattr(after.classes[0], form) is not None
        assert after.visits == close_to(model.visits)
        assert (after.thinking == model.thinking).all()
    assert changed > 0.9 * len(PLAIN)


@pytest.mark.parametrize(
    "job_class", [jobs(2, U=5, A=1, B=2, completes_at="U"), arrivals(0.1, U=5, A=1)]
)
@pytest.mark.parametrize("form", ["visits", "path"])
def test_stations_that_are_passed_in_turn_lose_nothing_in_any_form(job_class, form):
    model = network(job_class, U=DELAY)
    there = with_form(draft := to_draft(model), 0, form)
    back = with_form(to_draft(to_model(there)), 0, "routing")
    assert to_model(back) == model
    assert [*losses(draft, there), *losses(there, back)] == []


@pytest.mark.parametrize("form", ["routing", "visits"])
def test_leaving_a_path_says_that_its_forks_go(form):
    draft = to_draft(qn.sample("search_page"))
    (lost,) = losses(draft, with_form(draft, 0, form))
    assert "forks" in lost


def test_a_path_stays_as_it_is_when_its_class_is_closed_and_opened():
    model = qn.sample("search_page")
    shut = closed(to_draft(model), 0)
    assert to_model(shut).classes[0].path == model.classes[0].path
    assert to_model(opened(shut, 0).with_class(0, load=0.15)) == model


def test_patience_goes_with_its_station_and_is_said_to_go_with_its_line():
    draft = to_draft(network(arrivals(1, A=1, B=1, patience={"A": 2, "B": 3})))
    assert to_model(remove_station(draft, 0)).classes[0].patience == {"B": 3}
    shared = draft.with_station(1, discipline="ps")
    assert list(losses(draft, shared)) == ["the patience of 'C0' at 'B'"]
    assert to_model(shared).classes[0].patience == {"A": 2}


def test_a_new_unit_reaches_patience_arrivals_and_every_distribution():
    first, second = to_model(converted(to_draft(EVERY_TIME), "us")).to_dict()["classes"]
    assert (first["interarrival"]["mean"], second["interarrival"]) == close_to((49_000, 49_000))
    assert first["patience"]["A"] == 3_000
    assert first["patience"]["G"]["values"] == close_to([100, 0, 700])
    assert (first["service"]["B"]["low"], first["service"]["B"]["high"]) == close_to((100, 700))
    assert first["service"]["F"] == {"distribution": "pareto", "mean": 300, "shape": 1.5}
