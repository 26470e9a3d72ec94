"""The opening model's constants, with the CPU's demand scaled to 1, are 1, 4, 11, 26, 57, 120."""

import re

import pytest

import qn
from qn.formats.samples import FOLDER
from tests.browser.driver import Dashboard, free_port, serve
from tests.cases import close_to
from tests.models import arrivals, network

LEVEL = "Multiprogramming level"
FIRST_PLOT = "document.querySelector('.js-plotly-plot')"


def plotted(dashboard, key, name):
    return next(trace for trace in dashboard.traces(key) if trace["name"] == name)


def marked(dashboard):
    mark = plotted(dashboard, "utilization", "Now")
    return mark["x"][0], mark["y"][0]


def test_the_first_screen_fits_and_its_plots_follow_the_level_in_place(dashboard):
    page = dashboard.open().page
    assert "The bottleneck is Disk, 91.2% busy." in dashboard.text()
    assert page.get_by_test_id("stMain").evaluate("main => main.scrollHeight <= main.clientHeight")
    assert page.evaluate(f"{FIRST_PLOT}.data[0].y.slice(0, 3)") == close_to(
        [1 / 4, 4 / 11, 11 / 26]
    )
    assert plotted(dashboard, "marginal", "CPU")["y"] == close_to(
        [n / 57 for n in (31, 15, 7, 3, 1)]
    )
    assert plotted(dashboard, "composite", "T(n)")["y"][:2] == close_to([1000 / 84, 3000 / 196])

    page.evaluate(f"{FIRST_PLOT}.dataset.kept = 'yes'")
    dashboard.enter(LEVEL, 2)
    assert marked(dashboard) == close_to((2, 4 / 11))
    assert plotted(dashboard, "marginal", "CPU")["y"] == close_to([7 / 11, 3 / 11, 1 / 11])
    assert page.evaluate(f"{FIRST_PLOT}.dataset.kept") == "yes"

    page.locator(".st-key-utilization .qn-chart").hover()
    with page.expect_download() as image:
        page.get_by_role("button", name="Download as a PNG image").first.click()
    assert image.value.path().read_bytes().startswith(b"\x89PNG")
    local = (dashboard.address, "blob:", "data:")
    assert [address for address in dashboard.requests if not address.startswith(local)] == []


def test_a_drag_moves_the_plots_on_its_way_and_is_one_step_of_undo(dashboard):
    page = dashboard.open().page
    slider = dashboard.slider("Drag: multiprogramming level")
    box = slider.bounding_box()
    left, middle = box["x"], box["y"] + box["height"] / 2
    page.mouse.move(left + 0.28 * box["width"], middle)
    page.mouse.down()
    page.mouse.move(left + box["width"], middle, steps=8)
    dashboard.settle()
    assert marked(dashboard)[0] == 12
    page.mouse.move(left, middle, steps=12)
    page.mouse.up()
    dashboard.settle()
    assert marked(dashboard) == close_to((1, 1 / 4))

    for _ in range(2):
        slider.press("ArrowRight")
    dashboard.settle()
    assert (marked(dashboard)[0], dashboard.field(LEVEL).input_value()) == (3, "3")
    for level in (2, 1, 4):
        dashboard.click("Undo")
        assert marked(dashboard)[0] == level

    touch = page.context.new_cdp_session(page)
    for kind, share in (("touchStart", 0.28), ("touchMove", 0.5), ("touchMove", 1)):
        point = {"x": left + share * box["width"], "y": middle}
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})
    dashboard.settle()
    assert marked(dashboard)[0] == int(slider.get_attribute("max")) + 1
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


@pytest.mark.slow
def test_quick_edits_survive_leaving_the_page_a_sample_and_a_reload(dashboard):
    page = dashboard.open().page
    for label, text in (("CPU time", "30"), ("Time of Drum", "0,05 s"), ("Servers of Disk", "2")):
        dashboard.field(label).fill(text)
    dashboard.go_to("Queues")
    edited = dashboard.model()
    assert (edited.service_times[:, 0].tolist(), edited.stations[2].servers) == ([30, 50, 280], 2)

    dashboard.click("Samples")
    dashboard.click(qn.sample("three_tier").name)
    assert dashboard.model().station_names[1] == "Web"
    dashboard.click("Undo")
    dashboard.go_to("Explore")
    page.reload()
    assert dashboard.settle().field("Time of Drum").input_value() == "50"
    assert dashboard.model() == edited


def test_an_overload_is_said_in_the_unit_typed_and_ends_with_the_next_edit(dashboard):
    dashboard.open(network(arrivals(0.001, Disk=500), time_unit="ms")).enter("Arrival rate", "3")
    assert re.search(r"'Disk' is overloaded.* below 2(\.0*)? ?(/|per )s", dashboard.text())
    dashboard.enter("Arrival rate", "one")
    assert "overloaded" not in dashboard.text()


def test_on_a_phone_the_answer_comes_first_and_stays_in_view(dashboard):
    dashboard.page.set_viewport_size({"width": 390, "height": 700})
    page = dashboard.open().page
    answer, editor = page.locator(".qn-answer"), page.locator(".st-key-editor")
    assert answer.bounding_box()["y"] < editor.bounding_box()["y"]
    page.locator(".st-key-network").scroll_into_view_if_needed()
    assert 0 < answer.bounding_box()["y"] < 100


@pytest.mark.slow
def test_a_restarted_server_carries_on_with_the_edited_model(browser_context):
    port, page = free_port(), browser_context.new_page()
    with serve(str(FOLDER / "three_tier.json"), port=port) as address:
        dashboard = Dashboard(page, address).open()
        dashboard.enter("Time of Web", 13)
        session = page.evaluate("document.body.dataset.qnSession")
    with serve(port=port):
        page.wait_for_selector(f"body:not([data-qn-session='{session}'])", state="attached")
        dashboard.settle().enter("Time of Database", 15)
        assert dashboard.model().service_times[:, 0].tolist() == [7000, 13, 25, 15]
    page.close()


def test_everything_follows_a_slider_with_no_word_from_the_server(dashboard):
    page, slider = dashboard.open().page, dashboard.slider("Disk time")
    shapes = "parts => parts.map(part => part.innerHTML)"
    parts = page.locator(".qn-answer, .qn-tiles, .qn-chart")
    slider.focus()
    dashboard.settle()
    before = parts.evaluate_all(shapes)
    page.evaluate("() => { WebSocket.prototype.send = () => {}; }")
    for _ in range(6):  # from 280 ms to 140, where all three demands are equal
        page.keyboard.down("ArrowLeft")
    assert "66.7% busy" in dashboard.text()
    assert [old != new for old, new in zip(before, parts.evaluate_all(shapes), strict=True)] == [
        True
    ] * 6

    # What was solved ahead for the level is of the old disk, and the server hears nothing more.
    page.keyboard.up("ArrowLeft")
    dashboard.field(LEVEL).press("ArrowUp")
    assert "66.7% busy" in dashboard.text()


def test_in_a_drag_the_plots_keep_their_station_and_the_axes_follow_the_unit(dashboard):
    dashboard.open(network(arrivals(0.001, A=100, B=200), time_unit="ms"))
    dashboard.slider("A time").focus()
    dashboard.settle()
    assert "Response time (ms)" in dashboard.text()  # 100 / 0.9 + 200 / 0.8
    drag_to_800_ms = """(slider) => {
      slider.dispatchEvent(new Event("pointerdown"));
      slider.stepUp(18);
      slider.dispatchEvent(new Event("input"));
      return document.querySelector(".st-key-results").innerText;
    }"""
    at_once = dashboard.slider("A time").evaluate(drag_to_800_ms)
    assert re.search(r"bottleneck is A.*4\.25 s.*B utilization.*time \(s\)", at_once, re.S)
    dashboard.slider("A time").dispatch_event("pointerup")
    assert re.search(r"A utilization.*Response time \(s\)", dashboard.settle().text(), re.S)


def test_the_plots_follow_an_arrow_key_that_is_held_past_the_sliders_end(dashboard):
    page = dashboard.open().page
    dashboard.field(LEVEL).focus()
    for _ in range(20):
        page.keyboard.down("ArrowUp")
    dashboard.sees("24 jobs finish")
    page.keyboard.up("ArrowUp")
    assert dashboard.settle().model().classes[0].population == 24
