"""Explore, run without a browser."""

import json
import subprocess
import sys

import plotly.graph_objects as go
import pytest
from streamlit.testing.v1 import AppTest

from qn.dashboard.samples import samples
from qn.formats.samples import sample
from qn.model.edits import with_load
from tests.browser.driver import ROOT
from tests.dashboard.awkward import AWKWARD
from tests.dashboard.drawing import data_of, finished, text_of


@pytest.fixture
def explore(monkeypatch):
    def run(model):
        monkeypatch.setattr("qn.dashboard.samples.named_model", model)
        app = AppTest.from_file(ROOT / "app.py", default_timeout=120).run()
        assert not app.exception, app.exception[0].stack_trace
        return app

    return run


def figures_of(app):
    return [json.loads(part["figure"]) for part in data_of(app) if "figure" in part]


@pytest.mark.parametrize("name", [*samples(), "no jobs", "one station", "200 stations"])
def test_a_model_gets_an_answer_its_method_and_four_valid_plots(explore, name):
    app = finished(explore(AWKWARD.get(name) or sample(name)))
    assert "qn-answer" in text_of(app)
    assert "qn-method" in text_of(app)
    assert "qn-problem" not in text_of(app)
    assert [bool(go.Figure(figure).data) for figure in figures_of(app)] == [True] * 4


def test_an_overloaded_model_is_refused_by_name_beside_its_editor(explore):
    app = explore(with_load(sample("open_with_retries"), 100))
    assert "Store&#x27; is overloaded" in text_of(app)


def test_long_work_waits_for_its_button(explore, monkeypatch):
    monkeypatch.setattr("qn.dashboard.solving.LIVE_SECONDS", 0)
    app = explore(sample("central_server"))
    assert "bottleneck" not in text_of(app)
    app.button(key="start-solve").click().run()
    assert "The bottleneck is Disk" in text_of(app)


def test_a_damaged_link_is_reported_and_the_opening_model_shown():
    app = AppTest.from_file(ROOT / "app.py", default_timeout=120)
    app.query_params["model"] = "1.eNqrVkrLL8pNLFGyMqwF"
    text = text_of(app.run())
    assert "damaged or cut short" in text
    assert "The bottleneck is Disk" in text


def test_the_first_screen_needs_no_slow_library():
    script = (
        "import sys; from streamlit.testing.v1 import AppTest;"
        f"app = AppTest.from_file({str(ROOT / 'app.py')!r}, default_timeout=120).run();"
        "print(len(app.exception), [m for m in ('pandas', 'scipy', 'sympy') if m in sys.modules])"
    )
    run = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert run.stdout.strip() == "0 []"
