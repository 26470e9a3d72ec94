"""Every lesson draws, on models that suit it and on models that don't."""

import pytest

from qn.dashboard.pages.learn import LESSONS
from qn.formats.samples import sample
from qn.model.edits import with_load, with_service_time, with_station
from tests.dashboard.drawing import drawn, text_of

CENTRAL = sample("central_server")
UNTIDY = with_station(with_service_time(with_load(CENTRAL, 2), "Drum", 41.37), "CPU", servers=2)


@pytest.mark.parametrize("lesson", LESSONS)
@pytest.mark.parametrize("step", ["3", "999"])
def test_a_lesson_uses_the_model_on_screen_whatever_the_link_says(lesson, step):
    app = drawn("learn", UNTIDY, lesson=lesson, step=step, station="Gone", seed="²")
    assert "small sample" not in text_of(app)


@pytest.mark.parametrize("lesson", [name for name in LESSONS if name != "practice"])
def test_a_large_model_is_offered_a_small_one(lesson):
    app = drawn("learn", with_load(CENTRAL, 5000), lesson=lesson)
    assert "this model has 5,000" in text_of(app)
    assert "Open the sample" in app.button(key="try-sample").label


@pytest.mark.parametrize("page", ["learn", "studies"])
def test_a_feature_that_is_not_covered_is_named_and_the_sample_is_shown(page):
    text = text_of(drawn(page, with_station(CENTRAL, "Disk", capacity=2, when_full="block")))
    assert "not cover a limit on the jobs present" in text
    assert "sample" in text


def test_a_formula_is_offered_as_python_and_as_latex():
    model = with_load(CENTRAL, 1).replace(workspace={"symbols": ["CPU"]})
    python, latex = (block.value for block in drawn("methods", model, view="formulas").code)
    assert eval(python, {"s_CPU": 28}) == pytest.approx(1 / (280 + 280 + 560))
    assert r"s_{\mathrm{CPU}}" in latex
