"""Every page answers or says why not, whatever the model and whatever the address holds."""

import re

import pytest

from qn.dashboard.frame import PAGES
from qn.dashboard.samples import samples
from qn.formats.samples import sample
from tests.browser.driver import ROOT
from tests.dashboard.awkward import AWKWARD, VIEWS
from tests.dashboard.drawing import drawn, shown, text_of

MODELS = {**samples(), **AWKWARD}
NONSENSE = ["", "-1", "nan", "1e999", "9" * 5000, "²", "[[", '[{"a": 1}]', "<b>x</b>"]
MANUAL = (ROOT / "docs" / "dashboard.md").read_text(encoding="utf-8")
PARAMETERS = set(
    re.findall(r"`(\w+)`", MANUAL.partition("## The address\n")[2].partition("\n## ")[0])
)


def check(page, view, model, parameters):
    app = drawn(page, model, **parameters | {"view": view, "lesson": view})
    text = text_of(app)
    assert "qn-answer" in text or "qn-notice" in text or app.button, (page, view)
    assert not re.search(r"<b>x</b>|\b(nan|inf)\b", text), (page, view)


@pytest.mark.parametrize("name", MODELS)
def test_every_view_answers_or_says_why_not(name):
    for page, view in VIEWS:
        # The lessons share one guard against models that don't suit them.
        if page != "learn" or view == "buzen" or name in ("one station", "markup", "bursty_cpu"):
            check(page, view, MODELS[name], {})


@pytest.mark.parametrize(("page", "view"), VIEWS)
def test_nonsense_in_the_address_is_ignored(page, view):
    for text in NONSENSE:
        check(page, view, sample("central_server"), dict.fromkeys(PARAMETERS, text))


def test_no_page_is_left_out():
    assert {page for page, _ in VIEWS} == set(PAGES)


def test_a_class_goes_by_its_name_in_the_address():
    assert "of class Public arrive" in shown("explore", sample("mixed"), **{"class": "Public"})


def test_a_distribution_that_needs_a_simulation_offers_one():
    app = drawn("queues", sample("time_sharing"))
    assert "Use the method &#x27;simulation&#x27;" in text_of(app)
    assert [button.label for button in app.button] == ["Estimate it by simulation"]


def test_an_overloaded_model_is_swept_over_its_arrival_rate():
    assert "as the arrival rate goes from" in shown("what-if", AWKWARD["overloaded"], view="sweep")


def test_a_what_if_answer_names_the_method():
    text = shown("what-if", sample("bursty_cpu"), view="sweep")
    assert "The model is solved by global balance." in text
