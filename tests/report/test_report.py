import base64
import csv
import html
import math
import re

import pytest

import qn
from qn.analysis.planning import evidence
from qn.report import report_html
from qn.solvers.cost import Effort
from tests.analysis.planning_models import CENTRAL, QUEUE
from tests.cases import close_to
from tests.models import arrivals, jobs, network


@pytest.fixture(autouse=True)
def short_simulations(monkeypatch):
    for name in ("FOR_A_PLOT", "_FOR_PERCENTILES"):
        monkeypatch.setattr(
            evidence, name, Effort(precision=0.3, time_limit=0.02, exact_seconds=0.1)
        )


def page_of(model, method="auto"):
    """Return the report without the charting library."""
    return report_html(qn.solve(model, method, time_limit=0.1)).partition("</main>")[0]


def downloads(page):
    found = re.findall(r'download="([^"]+)" href="data:[^,]+,([^"]*)"', page)
    return {html.unescape(name): base64.b64decode(data).decode("utf-8-sig") for name, data in found}


def test_the_report_has_the_answer_the_model_the_method_and_the_plots():
    page = page_of(CENTRAL)
    for words in ("Disk, 91.2% busy", "45.6%", "280 ms", "Exact, by convolution", "Assumptions"):
        assert words in page
    assert page.count("<figure>") == 5


def test_every_table_downloads_at_full_precision_and_so_does_the_model(tmp_path):
    files = downloads(page := page_of(CENTRAL))
    assert sum(name.endswith(".csv") for name in files) == page.count("<table>")
    cpu = next(csv.DictReader(files["stations.csv"].splitlines()))
    assert float(cpu["Utilization"]) == close_to(26 / 57)
    (tmp_path / "model.json").write_text(files["model.json"])
    assert qn.load(tmp_path / "model.json") == CENTRAL


def test_a_saved_target_and_scenarios_are_reported():
    # With the disk twice as fast, three equal demands of 280 ms give (4 + 2) x 280 ms.
    scenarios = {"Fast disk": {"Disk": {"speed": 2}}, "Stale": {"Tape": {"speed": 2}}}
    target = {"measure": "response_time", "limit": 2000}
    page = page_of(CENTRAL.replace(workspace={"scenarios": scenarios, "target": target}))
    rows = list(csv.DictReader(downloads(page)["scenarios.csv"].splitlines()))
    targets = csv.DictReader(downloads(page)["targets.csv"].splitlines())
    assert [row["Verdict"] for row in targets] == ["missed", "met"]
    assert float(rows[1]["Response time (ms)"]) == close_to(1680)
    assert "was not solved" in page


def test_a_right_to_left_name_is_isolated_wherever_it_is_shown():
    page = page_of(network(jobs(3, **{"Web": 1, "قاعدة": 2})))
    shown = re.sub("<[^>]*>", "", page)
    assert shown.count("\u2068قاعدة\u2069") == shown.count("قاعدة") > 2


def test_an_approximation_is_marked_beside_the_answer():
    page = page_of(CENTRAL, "linearizer")
    assert page.index("These figures are approximate.") < page.index("<figure>")


@pytest.mark.parametrize("name", qn.sample())
def test_every_sample_has_a_report_with_plots(name):
    assert page_of(qn.sample(name)).count("<figure>") >= 4


def test_an_empty_network_has_a_report():
    empty = CENTRAL.replace(classes=[CENTRAL.classes[0].replace(population=0)])
    assert "The network is empty." in page_of(empty)


def test_the_report_describes_every_feature_of_the_model():
    page = page_of(
        network(
            arrivals(
                None,
                A=1,
                B={"distribution": "lognormal", "mean": 0.5, "cv": 1.5},
                interarrival={"distribution": "deterministic", "mean": 4},
                patience={"A": 30},
                priority=7,
                path=["A", {"all": [["B"], ["A"]]}],
            ),
            A={"discipline": "priority", "capacity": 9},
        )
    )
    files = downloads(page)
    assert "holds 9 jobs, and then drops" in files["service.csv"]
    assert "lognormal, coefficient of variation 1.50" in files["service.csv"]
    assert "30 time units, exponential" in files["service.csv"]
    assert '(gaps: fixed)",7,' in files["workload.csv"]
    for words in ("parallel", "Simulated, by", "half-widths", "response time, simulated"):
        assert words in page
    assert "Exact" not in page


def test_the_report_has_switches_and_exact_percentiles():
    second = {"service": {"A": 0.1}, "routing": {"A": {}}}
    model = network(arrivals(1, {"A": {"A": {"C1": 0.5}}}, A=0.1), second)
    assert (
        "A,A,C1,0.5"
        in downloads(page_of(model))["routing_of_c0_(jobs_leave_with_what_a_row_lacks).csv"]
    )
    table = downloads(page_of(QUEUE))["percentiles_of_the_response_time,_exact.csv"]
    assert float(next(csv.DictReader(table.splitlines()))["99th (s)"]) == close_to(math.log(100))
