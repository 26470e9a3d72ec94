from html import unescape

import qn
from qn.analysis.budget import Budget
from qn.analysis.forecast.forecast import forecast
from qn.analysis.forecast.outlook import with_plan
from qn.analysis.planning.targets.target import Target
from qn.report import report_html
from qn.report.page import plan_html
from tests.formats.load_tests.inputs import fitted
from tests.models import arrivals, network


def test_the_report_opens_with_the_decision():
    name = "<b>Desk"
    model = with_plan(
        network(arrivals(5, **{name: 0.1}), time_unit="s"), (Target("response_time", 0.5),)
    )
    page = report_html(qn.solve(model))
    # It takes 1 / (10 - rate), so 8 a second fit, and 5 x 1.05^10 is 8.14.
    opening = unescape(page).index(
        f"room for 60.0% more load. The promise breaks in 10 months, at {name}."
    )
    assert (
        opening < unescape(page).index(f"add 1 server to {name}") < unescape(page).index("Results")
    )
    assert name not in page


def test_a_model_with_no_promise_has_no_decision():
    assert "The promise" not in report_html(qn.solve(qn.sample("central_server")))


def test_the_warning_of_a_poor_fit_is_on_the_first_page_and_no_figure_is_exact():
    rows = "Users,RPS,Latency (ms); 10,100,100; 20,100,200; 30,70,429; 40,100,400; 50,100,500"
    model = with_plan(fitted(rows).model, (Target("response_time", 0.41),))
    first, _, rest = report_html(qn.solve(model)).partition("The evidence")
    assert "fits its load test poorly" in first
    assert "beyond the tested load" in first
    assert ", exact<" not in rest


def test_a_system_that_is_overloaded_today_gets_its_plan():
    model = with_plan(
        network(arrivals(15, Desk=0.1), time_unit="s"), (Target("utilization", 0.95),)
    )
    page = plan_html(forecast(model, Budget()))
    assert "The promise is broken today, at Desk." in page
    assert "add 2 servers to Desk" in page  # 1.5 x 1.05^12 = 2.69 servers' work
