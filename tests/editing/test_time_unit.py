from dataclasses import replace

import pytest

import qn
from qn.editing import DraftStages, to_draft, to_model
from qn.editing.stages import with_stages
from qn.editing.time_unit import converted
from qn.editing.timings import Timing
from qn.model.units import SECONDS
from tests.cases import close_to

OPENING = to_draft(qn.sample("central_server"))


def test_milliseconds_become_seconds_as_a_person_would_write_them():
    model = to_model(converted(OPENING, "s"))
    assert model.time_unit == "s"
    assert model.classes[0].service == {"CPU": 0.028, "Drum": 0.04, "Disk": 0.28}
    assert converted(converted(OPENING, "s"), "ms") == OPENING


@pytest.mark.parametrize("stem", ["mixed", "open_with_retries", "bursty_cpu", "thrashing"])
def test_a_converted_model_gives_the_same_answers_in_the_new_unit(stem):
    model = qn.sample(stem)
    before, after = qn.solve(model).means, qn.solve(to_model(converted(to_draft(model), "h"))).means
    assert after.throughput / 3600 == close_to(before.throughput / SECONDS[model.time_unit])
    assert after.response_time * 3600 == close_to(before.response_time * SECONDS[model.time_unit])


def test_unfinished_stages_are_converted_too():
    draft = with_stages(OPENING, Timing(0, "service", 0), DraftStages({0: 10.0, 1: 30.0}, {}))
    assert converted(draft, "s").classes[0].shapes["service", 0].means == {0: 0.01, 1: 0.03}


@pytest.mark.parametrize(
    ("draft", "unit", "reason"),
    [
        (OPENING, "ticks", "only between ns, us"),
        (replace(OPENING, time_unit="ticks"), "s", "only between ns, us"),
        (replace(OPENING, is_slotted=True), "s", "counts slots"),
    ],
)
def test_what_has_no_conversion_is_refused_with_the_reason(draft, unit, reason):
    with pytest.raises(qn.ModelError, match=reason):
        converted(draft, unit)
