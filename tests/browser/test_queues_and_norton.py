import numpy as np
import pytest

from tests.cases import close_to, load_cases

CASE = load_cases("closed")["central_server"]


def test_the_queues_page_plots_the_known_distributions(dashboard):
    dashboard.open(page="queues")
    marginal, found = dashboard.traces("lengths")
    assert marginal["y"] == close_to(CASE["marginal"]["Disk"])
    assert found["y"] == close_to(CASE["arrival_distribution"]["Disk"])
    assert "95th percentile" in dashboard.text()

    dashboard.choose("Station", "CPU")
    assert dashboard.traces("tail")[0]["y"] == close_to(np.array([57, 26, 11, 4, 1]) / 57)
    assert dashboard.traces("joint")[0]["z"][0][0] == close_to(16 / 57)
    assert dashboard.rows("distribution")[2] == ["1", "0.263", "0.456", "0.269"]


def test_the_norton_page_overlays_the_networks_and_collapses_the_rest(dashboard):
    dashboard.open(page="norton")
    assert dashboard.traces("rates")[0]["y"] == close_to(
        1000 * np.array(CASE["norton_rates"]["CPU"])
    )
    for trace in dashboard.traces("overlay"):
        assert trace["y"] == close_to(CASE["marginal"]["CPU"])
    assert "can stand for 'Drum' and 'Disk'" in dashboard.text()

    dashboard.click("Collapse the rest")
    composite = dashboard.model().stations[1]
    assert (composite.name, composite.valid_up_to) == ("Composite", 4)
    assert composite.speed[1] == pytest.approx(9 / 7)
