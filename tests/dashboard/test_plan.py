from html import unescape

import pytest

import qn
from qn.analysis.forecast.outlook import promise_of
from tests.dashboard.drawing import drawn, finished, shown, text_of
from tests.models import arrivals, network

DESK = network(arrivals(5, Desk=0.1), time_unit="s")


def pasted(text):
    app = drawn("plan", DESK, view="load-test")
    app.session_state["qn-load-test"].start_over(text)
    return finished(app.run())


@pytest.mark.parametrize("name", ["central_server", "three_tier", "mixed", "open_with_retries"])
def test_a_sample_gets_an_answer(name):
    text = shown("plan", qn.sample(name))
    assert "The promise" in text.partition("qn-answer")[2]
    assert "qn-problem" not in text


def test_the_call_centre_starts_on_its_own_question():
    model = qn.sample("call_centre")
    assert promise_of(model)[0].describe("s") == "at least 80.0% answered within 20.0 s at Agents"

    def answered(agents):
        data = model.to_dict()
        data["stations"][0]["servers"] = agents
        solution = qn.solve(qn.Model.from_dict(data))
        return solution.wait_cdf("Agents", [20])[0] * (1 - solution.classes["loss"].item())

    fewest = next(agents for agents in range(1, 40) if answered(agents) >= 0.8)
    assert f"Fewest servers at Agents</span><b>{fewest}</b>" in shown("plan", model)


def test_a_throughput_that_rises_and_falls_has_both_ends():
    target = {"target": {"measure": "throughput", "limit": 1}}
    assert "it is broken again" in shown("plan", qn.sample("thrashing").replace(workspace=target))


def test_a_column_of_unclear_scale_is_asked_about_and_then_fitted():
    app = pasted("Throughput,Web,Disk\n10,20,0.3\n20,40,0.6")
    assert "a fraction or a percentage?" in text_of(app)
    answered = finished(app.button(key="answer-0").click().run())
    assert "'Disk' would be full at an estimated 33.3/s" in unescape(text_of(answered))


def test_a_table_of_several_curves_asks_which():
    app = pasted("Site,Users,RPS\na,10,50\na,20,50\nb,10,70\nb,20,70")
    assert "2 curves" in text_of(app)
    assert "tops out at 70.0/s" in text_of(finished(app.button(key="answer-1").click().run()))


def test_one_load_asks_for_more():
    assert "one load only" in text_of(pasted("Users,RPS\n10,50"))
