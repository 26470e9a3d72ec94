"""The editors, as a person uses them."""

import math

import pytest

import qn
from tests.cases import close_to
from tests.models import jobs, network

OPENING = qn.sample("central_server")
LEVEL = "Multiprogramming level"
PASTE = """(box, text) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text/plain", text);
  box.dispatchEvent(new ClipboardEvent("paste", { clipboardData }));
}"""


def plotted(dashboard, key, name):
    return next(trace for trace in dashboard.traces(key) if trace["name"] == name)


def constant(jobs):
    """G(n) when the CPU's row is 0.2, 0.4, 0.4, for demands per visit to the CPU."""
    states = [(a, b, jobs - a - b) for a in range(jobs + 1) for b in range(jobs + 1 - a)]
    return sum(28**cpu * 16**drum * 112**disk for cpu, drum, disk in states)


def marked(dashboard):
    mark = plotted(dashboard, "utilization", "Now")
    return mark["x"][0], mark["y"][0]


@pytest.mark.slow
def test_a_new_unit_converts_and_a_new_form_asks_before_it_loses(dashboard):
    dashboard.open().click("Name and time unit")
    dashboard.enter("Time unit", "seconds")
    assert "converted from ms to s" in dashboard.text()
    assert dashboard.field("Time of Disk").input_value() == "0.28"
    dashboard.click("Only relabel, and keep the numbers")
    assert dashboard.model() == OPENING.replace(time_unit="s")

    dashboard.click("Custom network")
    dashboard.click("Visits")
    assert "would lose the routing" in dashboard.text()
    dashboard.click("Keep as it is")
    assert "would lose" not in dashboard.text()
    assert dashboard.field("From CPU to Disk").input_value() == "0.2"
    dashboard.click("Demands")
    dashboard.click("Change anyway")
    assert dashboard.field("Demand of Disk").input_value() == "560"


def test_a_bad_routing_row_is_named_kept_and_mended(dashboard):
    dashboard.open(station="CPU").click("Custom network")
    dashboard.enter("From CPU to Drum", "20%")
    assert "Routing from 'CPU' sums to 0.5" in dashboard.text()
    assert "Out of date" in dashboard.text()
    assert marked(dashboard) == close_to((4, 26 / 57))

    dashboard.go_to("Queues")
    assert "an edit on Explore is unfinished" in dashboard.text()
    dashboard.go_to("Explore")
    assert dashboard.field("From CPU to Drum").input_value() == "0.2"
    dashboard.click("Normalize rows")
    assert marked(dashboard) == close_to((4, 28 * constant(3) / constant(4)))

    dashboard.field("From Drum to CPU").evaluate(PASTE, "1\t0\t0\r\n0,5\t1/2\t\r\n")
    assert dashboard.settle().model().classes[0].routing["Disk"] == {"CPU": 0.5, "Drum": 0.5}
    dashboard.page.keyboard.press("Control+z")
    assert dashboard.settle().field("From Disk to CPU").input_value() == "1"

    dashboard.enter("Name of Disk", "<b>x</b> **a**")
    assert dashboard.field("From CPU to <b>x</b> **a**").input_value() == "0.4"
    dashboard.click("Remove Drum")
    assert dashboard.model().station_names == ("CPU", "<b>x</b> **a**")
    assert "<b>x</b> **a**" in dashboard.text()
    dashboard.click("Undo")
    dashboard.click("Central server")
    assert dashboard.field("Probability of Drum").input_value() == "0.4"


@pytest.mark.slow
def test_terminals_a_memory_limit_and_staged_service_keep_the_workspace(dashboard):
    model = qn.sample("central_server").replace(workspace={"mine": [1, 2]})
    dashboard.open(model).click("Terminals")
    dashboard.enter("Users", 1)
    assert marked(dashboard) == close_to((1, 280 / (5000 + 1120)))
    dashboard.enter("Users", 3)
    dashboard.enter(LEVEL, 2)
    assert "Wait to enter" in dashboard.text()
    dashboard.click("Distributions of times")
    dashboard.enter("Coefficient of variation", "0,5")
    density = plotted(dashboard, "density", "This time")
    time = density["x"][60]
    assert density["y"][60] == pytest.approx(time**3 * math.exp(-time / 7) / (6 * 7**4), rel=1e-3)
    edited = dashboard.model()
    assert (edited.regions[0].max_jobs, edited.classes[0].service["CPU"].stages) == (2, 4)
    assert (edited.workspace, edited.description) == (model.workspace, model.description)


@pytest.mark.slow
def test_a_second_class_can_be_added_opened_and_removed(dashboard):
    dashboard.open(station="CPU").click("Custom network")
    dashboard.click("Classes of job")
    dashboard.click("Add a class")
    assert marked(dashboard) == close_to((1, 57 / 120))
    dashboard.page.get_by_role("radio", name="Open").click()
    dashboard.settle().click("Change anyway")
    assert dashboard.model().is_open_class.tolist() == [False, True]
    dashboard.choose("Class", "Jobs")
    dashboard.click("Remove this class")
    dashboard.enter("Arrival rate", "1")
    assert marked(dashboard) == close_to((1, 0.28))
    dashboard.enter("Arrival rate", "2")
    assert "'Disk' is overloaded" in dashboard.text()


def test_six_columns_of_routing_fit_and_the_keyboard_keeps_its_place(dashboard):
    names = ["Users", "Load balancer", "Web server", "Application", "Cache", "Database"]
    page = dashboard.open(network(jobs(3, **dict.fromkeys(names, 1)))).page
    parts = page.locator(".st-key-routing-0 :is(.qn-grid > div, th)")
    assert not parts.evaluate_all("all => all.some((part) => part.scrollWidth > part.clientWidth)")

    def focused_after(*keys):
        for key in keys:
            page.keyboard.press(key)
        return dashboard.settle().page.evaluate("document.activeElement.ariaLabel")

    dashboard.field("Name of Users").focus()
    last_cell = focused_after(*["Tab"] * 11, *["ArrowDown"] * 5)
    assert last_cell == "From Database to Database"
    assert focused_after("1", "Enter") == last_cell
    page.get_by_role("button", name="Normalize rows").focus()
    assert focused_after("Enter") == last_cell
    page.get_by_role("button", name="Remove Cache").focus()
    assert focused_after("Enter") == "Name of Database"
    page.get_by_role("button", name="Add a station").focus()
    assert focused_after("Enter") == "Name of Station 6"
