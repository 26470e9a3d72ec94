import csv

import pytest

from tests.cases import close_to, load_cases

CASES = load_cases("stages")


@pytest.mark.slow
def test_the_methods_are_compared_and_the_culprit_is_named(dashboard):
    dashboard.open(CASES["hyper_fcfs"]["model"], page="methods")
    assert "response time 6.18% too low" in dashboard.text()
    headings, _, _, utilization, *_ = dashboard.rows("methods")
    cells = dict(zip(headings, utilization, strict=True))
    assert (cells["Global balance (exact)"], cells["If exponential"]) == ("42.8%", "45.6%")
    true = CASES["hyper_fcfs"]["expected"]["stations"]["CPU"]["utilization"]
    assert dashboard.traces("differences")[-1]["x"][0] == close_to(26 / 57 / true - 1)

    dashboard.page.get_by_role("button", name="Simulate").click()
    dashboard.finish()
    assert "±" in dashboard.rows("methods")[1][3]
    saved = list(csv.reader(dashboard.download("CSV").read_text(encoding="utf-8-sig").splitlines()))
    margin = next(n for n, heading in enumerate(saved[0]) if "95% margin" in heading)
    assert 0 < float(saved[1][margin]) < 0.1 * float(saved[1][margin - 1])
    assert dashboard.rows("percentiles")[0] == ["Class", "50%", "90%", "95%", "99%"]

    dashboard.click("Local balance")
    assert [row[1] for row in dashboard.rows("verdicts")[1:]] == [
        "Breaks it",
        "Keeps it",
        "Keeps it",
    ]
    assert min(dashboard.traces("residuals")[0]["x"]) > 0


def test_the_chain_and_the_product_form_agree_state_by_state(dashboard):
    dashboard.open(CASES["branching_lcfs"]["model"], page="methods", view="balance")
    assert "Local balance holds at every station." in dashboard.text()
    _, *states = dashboard.rows("states")
    assert [row[1] for row in states] == [row[2] for row in states]
    assert states[0][0] == "CPU: 0; Drum: 0; Disk: 4"
