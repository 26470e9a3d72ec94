"""The editors, as a person uses them."""

import qn

OPENING = qn.sample("central_server")


def test_a_new_time_unit_converts_the_numbers_and_offers_to_relabel(dashboard):
    dashboard.open().click("Name and time unit")
    dashboard.enter("Time unit", "seconds")
    assert "converted from ms to s" in dashboard.text()
    assert dashboard.field("Time of Disk").input_value() == "0.28"
    dashboard.click("Only relabel, and keep the numbers")
    assert dashboard.model() == OPENING.replace(time_unit="s")


def test_the_routing_stays_until_its_loss_is_accepted(dashboard):
    dashboard.open(OPENING).click("Custom network")
    dashboard.click("Visits")
    assert "would lose the routing" in dashboard.text()
    dashboard.click("Keep as it is")
    assert "would lose" not in dashboard.text()
    assert dashboard.field("From CPU to Disk").input_value() == "0.2"
    dashboard.click("Demands")
    dashboard.click("Change anyway")
    assert dashboard.field("Demand of Disk").input_value() == "560"
