import pytest

import qn
from qn.model.edits import with_load

CENTRAL = qn.sample("central_server")


def test_a_link_opens_a_lesson_on_a_model_and_the_table_steps_both_ways(dashboard):
    dashboard.open(with_load(CENTRAL, 3), page="learn", lesson="buzen", step="8")
    dashboard.click("Next")
    assert "g(3, 3) = 4 + 2 × 11 = 26" in dashboard.text()
    assert dashboard.page.locator(".st-key-buzen-table .qn-second").inner_text() == "11"
    dashboard.click("Back")
    assert [row[-1] for row in dashboard.rows("buzen-table")[1:]] == ["1", "4", "11", ""]
    with dashboard.page.expect_download() as download:
        dashboard.page.locator(".st-key-csv-buzen-table button").click()
    assert "2,0,1,3,11" in download.value.path().read_text(encoding="utf-8-sig")

    cell = dashboard.page.locator(".st-key-buzen-table td").first
    size = "cell => parseFloat(getComputedStyle(cell).fontSize)"
    usual = cell.evaluate(size)
    assert "Jobs in the model" in dashboard.text()
    dashboard.click("Present")
    assert cell.evaluate(size) > 1.25 * usual
    assert "Jobs in the model" not in dashboard.text()


def test_the_run_plays_in_the_browser_and_settles_on_the_marginal(dashboard):
    dashboard.open(page="learn", lesson="run")
    dashboard.page.get_by_label("Speed").fill("6")
    dashboard.page.wait_for_function(
        "parseInt(document.querySelector('.qn-playback output').textContent) > 5"
    )
    dashboard.choose("Histogram of", "Disk")
    dashboard.click("Skip to the end")
    bars = dashboard.page.locator(".qn-playback rect")
    shares = bars.evaluate_all("bars => bars.map(bar => +bar.dataset.share)")
    assert shares == pytest.approx([5 / 57, 8 / 57, 12 / 57, 16 / 57, 16 / 57], abs=0.03)


def test_a_student_gets_a_check_and_keeps_each_answer(dashboard):
    dashboard.open(page="learn", lesson="practice", seed="1")
    dashboard.enter("Your answer", "312")
    assert "Not yet" in dashboard.text()
    dashboard.field("Your answer").fill("626/2")
    dashboard.click("Check")
    assert "Right: 313" in dashboard.text()
    dashboard.click("Next")
    assert dashboard.field("Your answer").input_value() == ""
    dashboard.click("Back")
    assert dashboard.field("Your answer").input_value() == "626/2"


@pytest.mark.slow
def test_flows_part_when_the_service_turns_hyperexponential(dashboard):
    dashboard.open(page="learn", lesson="balance")
    assert "They match: in 20/57 = out 20/57" in dashboard.text()
    dashboard.choose("Service", "Hyperexponential FCFS at CPU")
    assert "They part" in dashboard.text()
    dashboard.click("7 Variability")
    dashboard.slide("Coefficient of variation", 11)
    first_come, sharing = dashboard.traces("disciplines")[3:]
    assert sharing["y"] == pytest.approx([4 * 0.28 * 57 / 26])
    assert first_come["y"][0] > 1.05 * sharing["y"][0]
