"""Figures that a page simulates, and how it says so."""

import json
import math
import re

import pytest

import qn
from qn.dashboard.samples import GROUPS
from qn.dashboard.state import Work
from tests.cases import close_to
from tests.dashboard.drawing import data_of, drawn, finished, shown, text_of
from tests.models import PS, arrivals, jobs, network

DESK = network(arrivals(1, Desk=0.5), time_unit="s")


def tile(text, name):
    """Return a tile's figure, and the words under it."""
    return re.search(f"{name}</span><b>(.*?)</b><small>(.*?)</small>", text).groups()


def test_explore_gives_the_exact_percentiles_of_one_queue():
    text = shown("explore", DESK)
    assert tile(text, "99th percentile") == (f"{math.log(100):.2f} s", "exact")
    assert "imulated" not in text


def test_simulated_percentiles_stand_beside_exact_means_and_never_under_their_badge():
    text = shown("explore", network(arrivals(1, Desk=0.5), Desk=PS, time_unit="s"))
    assert tile(text, "Response time") == ("1.00 s", "exact")
    assert tile(text, "95th percentile")[1].startswith("simulated ± ")
    assert re.search("Exact</b> means, by .*Simulated</b> percentiles", text)


def test_the_opening_screen_simulates_nothing():
    app = drawn("explore", qn.sample("central_server"))
    assert not app.session_state["qn-runs"].by_work
    assert "percentile" not in text_of(app)


@pytest.mark.parametrize(
    ("time", "share"),
    [("wait", 1 - 0.5 * math.exp(-2)), ("visit", 1 - math.exp(-2)), ("job", 1 - math.exp(-2))],
)
def test_queues_gives_the_share_within_a_typed_time(time, share):
    text = shown("queues", DESK, time=time, within="2000 ms")
    assert tile(text, "Within 2.00 s") == (f"{share:.1%}", "exact")


def test_a_simulated_share_has_a_margin_that_reaches_the_true_one():
    text = shown("queues", DESK, time="job", within="2", method="simulation")
    share, known = tile(text, "Within 2.00 s")
    margin = float(re.fullmatch(r"simulated ± (.*)%", known)[1])
    assert abs(float(share[:-1]) - 100 * (1 - math.exp(-2))) < 2.5 * margin < 10


def test_one_click_checks_an_approximation_by_simulation():
    classes = [jobs(25, A=1 + n / 10, B=1, C=0.5) for n in range(7)]
    app = drawn("explore", network(*classes, A=PS, B=PS, C=PS))
    assert "Approximate</b> by Linearizer" in text_of(app)
    next(button for button in app.button if button.label == "Check by simulation").click().run()
    assert re.search(
        r"Simulated</b> Throughput is .* ± .* the approximation is", text_of(finished(app))
    )


def test_the_headline_says_how_many_jobs_are_lost_and_where():
    model = network(arrivals(1, Desk=1), Desk={"capacity": 3}, time_unit="s")
    text = shown("explore", model)
    assert "25.0% of jobs are lost there." in text  # each of four states is as likely
    assert "Jobs arrive at 1.00 per second; the 75.0% that finish take 2.00 s." in text


def test_loss_is_drawn_beside_utilization():
    app = drawn("explore", network(arrivals(1, Desk=1), Desk={"capacity": 1}, time_unit="s"))
    (plot,) = (part for part in data_of(app) if part.get("key") == "utilization")
    (lost,) = (line for line in json.loads(plot["figure"])["data"] if line["name"] == "Jobs lost")
    assert lost["y"] == close_to([load / (1 + load) for load in lost["x"]])  # Erlang B


@pytest.mark.parametrize("time", ["wait", "visit", "job"])
def test_a_share_within_a_time_says_that_it_leaves_out_the_lost_jobs(time):
    model = network(arrivals(1, Desk=1), Desk={"capacity": 3}, time_unit="s")
    assert "That leaves out the 25.0% that are lost." in shown("queues", model, time=time)


def test_a_simulation_names_no_single_bottleneck_among_equals():
    text = shown("explore", qn.sample("load_balancers"))
    assert re.search(r"The bottleneck is [^.]+\.\d% busy, as (is|are) ", text)


@pytest.mark.parametrize(
    ("stem", "is_theory"), [("central_server", True), ("three_tier", False), ("mixed", False)]
)
def test_only_a_lecturers_model_gets_the_words_of_the_theory(stem, is_theory):
    titles = " ".join(part.get("title", "") for part in data_of(drawn("explore", qn.sample(stem))))
    assert ["marginal" in titles, "composite" in titles] == [is_theory] * 2
    assert ("Response time by load" in titles) != is_theory


def test_a_curve_that_is_on_its_way_leaves_the_last_one_in_view_and_says_so(monkeypatch):
    monkeypatch.setattr("qn.dashboard.pages.explore.results._AT_ONCE_SECONDS", -1)
    app = drawn("explore", DESK)
    session = app.session_state["qn-session"]
    slower = network(arrivals(1, Desk=0.6), time_unit="s")
    session.history = session.history.record(Work(slower), None)

    def out_of_date(app):
        return [p["key"] for p in data_of(app) if p.get("title", "").startswith("Out of date")]

    assert out_of_date(app.run()) == ["utilization", "response"]
    assert out_of_date(finished(app)) == []


def test_every_sample_is_in_one_group_of_the_menu():
    assert sorted(stem for group in GROUPS.values() for stem in group) == qn.sample()
