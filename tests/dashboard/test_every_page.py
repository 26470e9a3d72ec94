"""Every page answers or says why not, whatever the model and whatever the address holds."""

import re
from dataclasses import replace
from itertools import product

import pytest

from qn.analysis.budget import ROUGH, Budget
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


OVERLOADED = dict.fromkeys(
    ("explore", "queues", "norton", "upgrades", "compare", "formulas"), "is overloaded"
)
NO_FORMULAS = {"formulas": "no product form"}
NO_PRODUCT_FORM = NO_FORMULAS | {"norton": "no product form"}
ONE_STATION = {"norton": "another to replace"}
# By model, the views that can't answer, with words of their reason. Every other view must answer.
REFUSALS = {
    "bursty_cpu": NO_FORMULAS,
    "call_centre": NO_FORMULAS | ONE_STATION,
    "fan_out": NO_PRODUCT_FORM,
    "load_balancers": NO_PRODUCT_FORM,
    "load_shedding": NO_FORMULAS | ONE_STATION,
    "mixed": {"formulas": "closed models and open ones"},
    "production_line": NO_PRODUCT_FORM,
    "search_page": NO_PRODUCT_FORM,
    "three_tier": {"formulas": "too large"},
    "time_sharing": NO_PRODUCT_FORM,
    "no jobs": dict.fromkeys(("queues", "upgrades", "compare", "formulas"), "no jobs")
    | {"norton": "needs jobs", "speeds": "No job spends time", "plan": "load is 0"},
    "one station": ONE_STATION,
    "only a delay": ONE_STATION,
    "200 stations": {"formulas": "too large"},
    "overloaded": OVERLOADED,
    "mixed and overloaded": OVERLOADED,
    "slotted": NO_PRODUCT_FORM,
    "too large for exact": {"norton": "the limit", "formulas": "too large"},
}


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    short = replace(ROUGH, precision=0.5, time_limit=0.02)
    monkeypatch.setattr(Budget, "_effort", lambda *_: short)


def check(page, view, model, parameters, reason=None):
    app = drawn(page, model, **parameters | {"view": view, "lesson": view})
    text = text_of(app)
    answers = "qn-answer" in text or (view == "formulas" and len(app.code) > 0)
    if reason is None:
        assert answers, (page, view, text)
    else:
        assert not answers, (page, view)
        assert re.search(f'class="qn-notice[^<]*{reason}', text), (page, view, text)
    assert not re.search(r"<b>x</b>|\b(nan|inf)\b", text), (page, view)


def cases():
    """The pages that search are slow where each step is a simulation or a large solve."""
    dear = ("fan_out", "load_balancers", "load_shedding", "time_sharing", "too large for exact")
    for name, page in product(MODELS, PAGES):
        is_slow = name in dear and page in ("what-if", "plan")
        yield pytest.param(name, page, marks=[pytest.mark.slow] * is_slow)


@pytest.mark.parametrize(("name", "page"), list(cases()))
def test_every_view_answers_or_says_why_not(name, page):
    for view in [view for of, view in VIEWS if of == page]:
        # The lessons share one guard against models that don't suit them.
        if page != "learn" or view == "buzen" or name in ("one station", "markup", "bursty_cpu"):
            reason = REFUSALS.get(name, {}).get(view or page) if page != "learn" else None
            check(page, view, MODELS[name], {}, reason)


@pytest.mark.parametrize(("page", "view"), VIEWS)
def test_nonsense_in_the_address_is_ignored(page, view):
    for text in NONSENSE:
        check(page, view, sample("central_server"), dict.fromkeys(PARAMETERS, text))


def test_no_page_is_left_out():
    assert {page for page, _ in VIEWS} == set(PAGES)


def test_a_class_goes_by_its_name_in_the_address():
    assert "of class Public arrive" in shown("explore", sample("mixed"), **{"class": "Public"})


def test_a_distribution_that_no_formula_gives_is_simulated():
    text = shown("queues", sample("three_tier"), time="job")
    assert re.search("Exact</b> queue lengths, .*Simulated</b> times", text)


def test_an_overloaded_model_is_swept_over_its_arrival_rate():
    assert "as the arrival rate goes from" in shown("what-if", AWKWARD["overloaded"], view="sweep")


def test_a_what_if_answer_names_the_method():
    text = shown("what-if", sample("bursty_cpu"), view="sweep")
    assert "The model is solved by global balance." in text
