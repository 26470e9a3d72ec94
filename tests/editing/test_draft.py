import math

import numpy as np
import pytest

import qn
from qn.editing import DraftStages, Typo, to_draft, to_model
from qn.editing.classes import add_class, closed, opened, remove_class
from qn.editing.draft import OUTSIDE
from qn.editing.forms import with_form
from qn.editing.stages import add_stage, remove_stage, shape_with_variation, stages_of, with_stages
from qn.editing.stations import add_station, normalize, remove_station, with_route
from qn.editing.timings import Timing
from qn.model.distributions import mean_time
from tests.cases import close_to
from tests.formats.random_models import random_model
from tests.models import jobs, network

CPU, DRUM, DISK = range(3)
AT_CPU = Timing(0, "service", CPU)


def sample(stem="central_server"):
    return to_draft(qn.sample(stem))


def by_visits(visits):
    return to_draft(network(jobs(2, visits=visits, **dict.fromkeys(visits, 1))))


@pytest.mark.parametrize("seed", range(60))
def test_a_model_comes_back_from_its_draft_with_only_its_finish_written_out(seed):
    model = random_model(seed)
    back = to_model(to_draft(model), model.workspace)
    assert back.visits == close_to(model.visits)
    assert (back.thinking == model.thinking).all()

    def rest(model):
        written = [
            c.replace(completes_at=None, think_at=None) if c.routing else c for c in model.classes
        ]
        return written, model.stations, model.regions, model.workspace, model.description

    assert rest(back) == rest(model)


def test_writing_out_the_finish_does_not_turn_a_first_delay_into_think_time():
    data = qn.sample("three_tier").to_dict()
    del data["classes"][0]["completes_at"]
    model = to_model(to_draft(qn.Model.from_dict(data)))
    assert model.classes[0].completes_at == "Users"
    assert not model.thinking.any()


def test_a_new_name_reaches_the_routing_the_finish_and_the_regions():
    model = to_model(
        sample("time_sharing").with_station(0, name="Desks").with_station(1, name="Core")
    )
    assert model.classes[0].completes_at == "Desks"
    assert model.classes[0].routing["Desks"] == {"Core": 1}
    assert "Core" in model.regions[0].stations


def test_two_stations_can_swap_names_through_a_moment_when_they_share_one():
    halfway = sample().with_station(DRUM, name="Disk")
    with pytest.raises(qn.ModelError, match="2 stations are named 'Disk'"):
        to_model(halfway)
    service = to_model(halfway.with_station(DISK, name="Drum")).classes[0].service
    assert service == {"CPU": 28, "Disk": 40, "Drum": 280}


def test_a_typo_is_refused_with_its_own_message():
    with pytest.raises(qn.ModelError, match="Mend me"):
        to_model(with_route(sample(), 0, CPU, DISK, Typo("x", "Mend me")))


def test_a_new_station_leaves_the_others_visits_alone():
    assert to_model(add_station(sample())).visits[:, 0] == close_to([10, 7, 2, 0])


@pytest.mark.parametrize(("stem", "gone"), [("three_tier", 2), ("open_with_retries", 0)])
def test_removing_a_station_leaves_the_others_visits_alone(stem, gone):
    draft = sample(stem)
    expected = np.delete(to_model(draft).visits, gone, axis=0)
    assert to_model(remove_station(draft, gone)).visits == close_to(expected)


def test_every_station_but_the_last_can_be_removed():
    draft = remove_station(remove_station(sample(), CPU), DRUM)
    assert to_model(draft).classes[0].completes_at == "Disk"
    with pytest.raises(qn.ModelError, match="needs a station"):
        remove_station(draft, DISK)


def test_normalizing_scales_a_closed_row_to_one():
    draft = normalize(with_route(sample(), 0, CPU, DRUM, 0.2), 0)
    assert draft.classes[0].row(CPU) == {CPU: 0.2, DRUM: 0.4, DISK: 0.4}


def test_normalizing_never_scales_an_open_row_up():
    draft = sample("open_with_retries")
    assert normalize(draft, 0) == draft


def test_routing_becomes_visits_and_comes_back_as_it_was():
    draft = with_form(sample(), 0, "visits")
    assert to_model(draft).classes[0].visits == {"CPU": 10, "Drum": 7, "Disk": 2}
    assert to_model(with_form(draft, 0, "routing")) == to_model(sample())


@pytest.mark.parametrize(
    "visits", [{"A": 10, "B": 7, "C": 2}, {"A": 3, "B": 1}, {"A": 2, "B": 5, "C": 4}]
)
def test_routing_made_from_visits_gives_those_visits(visits):
    model = to_model(with_form(by_visits(visits), 0, "routing"))
    assert model.classes[0].routing is not None
    assert model.visits[:, 0] == close_to(list(visits.values()))


def test_visits_that_no_routing_keeps_are_refused_rather_than_rescaled():
    with pytest.raises(qn.ModelError, match="where a job finishes"):
        with_form(by_visits({"A": 0.5, "B": 0.25}), 0, "routing")


def test_an_opened_class_keeps_its_visits_and_runs_at_half_load():
    model = to_model(opened(sample(), 0))
    assert model.visits[:, 0] == close_to([10, 7, 2])
    assert model.loads[0] == pytest.approx(0.5 / 560, rel=0.01)


def test_a_class_that_is_opened_and_closed_again_is_as_it_was():
    job_class = to_model(closed(opened(sample(), 0), 0)).classes[0]
    assert job_class.completes_at == ("CPU", "CPU")
    assert job_class.routing["CPU"] == close_to({"CPU": 0.1, "Drum": 0.7, "Disk": 0.2})


def test_a_new_class_copies_another_and_can_be_removed():
    draft = add_class(sample(), 0)
    model = to_model(draft)
    assert model.class_names == ("Jobs", "Class 2")
    assert model.demands[:, 1] == close_to([280, 280, 560])
    assert remove_class(draft, 1) == sample()


@pytest.mark.parametrize("variation", [0.08, 0.3, 0.5, 0.8, 0.95, 1.2, 3, 100])
def test_a_fitted_service_has_mean_one_and_the_variation_asked_for(variation):
    shape = shape_with_variation(variation)
    assert (mean_time(shape), shape.squared_variation**0.5) == close_to((1, variation))


def test_a_variation_typed_to_three_digits_is_taken_for_its_erlang():
    assert [shape_with_variation(typed).stages for typed in (0.577, 0.0707)] == [3, 200]


def test_a_variation_of_a_half_is_four_erlang_stages_with_the_same_mean():
    service = to_model(AT_CPU.with_shape(sample(), shape_with_variation(0.5))).to_dict()["classes"][
        0
    ]["service"]
    assert service["CPU"] == {"distribution": "erlang", "stages": 4, "mean": 28}


@pytest.mark.parametrize("variation", [0, 0.05, -1, 101, math.nan])
def test_a_variation_out_of_range_is_refused(variation):
    with pytest.raises(qn.ModelError, match="coefficient of variation"):
        shape_with_variation(variation)


def test_a_new_mean_keeps_the_shape_of_a_distribution():
    draft = sample("bursty_cpu")
    draft = draft.with_class(0, times={**draft.classes[0].times, CPU: 56.0})
    assert to_model(draft).classes[0].service["CPU"].means == close_to((20, 380))


def test_stages_set_the_mean_once_they_are_finished():
    stages = add_stage(stages_of(sample(), AT_CPU))
    unfinished = with_stages(sample(), AT_CPU, DraftStages(stages.means, {OUTSIDE: {0: 0.5}}))
    with pytest.raises(qn.ModelError, match=r"'CPU'.*sums to 0\.5"):
        to_model(unfinished)
    routing = {OUTSIDE: {0: 1.0}, 0: {1: 1.0}}
    in_a_row = with_stages(unfinished, AT_CPU, DraftStages(stages.means, routing))
    assert to_model(in_a_row).service_times[CPU, 0] == close_to(56)


def test_removing_a_stage_renumbers_those_after_it():
    stages = DraftStages(
        {0: 1.0, 1: 2.0, 2: 3.0}, {OUTSIDE: {2: 1.0}, 0: {1: 0.5, 2: 0.25}, 2: {0: 0.1}}
    )
    expected = DraftStages({0: 1.0, 1: 3.0}, {OUTSIDE: {1: 1.0}, 0: {1: 0.25}, 1: {0: 0.1}})
    assert remove_stage(stages, 1) == expected
