"""The What if and Studies pages, used as a lecturer and a planner would."""

import pytest

from tests.browser.driver import Dashboard, free_port, serve

PLOT = "document.querySelector('.st-key-what-if-throughput .js-plotly-plot')"
# The last dot that is drawn is the trial's, whether Plotly drew it or the page did.
DOT = f"""(() => {{
  const dot = [...{PLOT}.querySelectorAll('.scatterlayer path')].at(-1).getBoundingClientRect();
  return [dot.x + dot.width / 2, dot.y + dot.height / 2];
}})()"""
# Return where the dot is at once, before Plotly has redrawn anything.
NUDGE = f"""(slider) => {{
  slider.stepDown();
  slider.dispatchEvent(new Event("input"));
  return {DOT};
}}"""


def curve(dashboard, name):
    return next(t["y"] for t in dashboard.traces("what-if-throughput") if t["name"] == name)


def balanced(jobs):
    """Throughput per second with three demands of 280 ms, as when the disk is twice as fast."""
    return pytest.approx([n / (n + 2) / 0.28 for n in range(1, jobs + 1)], rel=1e-5)


def point_at(slider, share):
    box = slider.bounding_box()
    return box["x"] + 8 + share * (box["width"] - 16), box["y"] + box["height"] / 2


def test_a_lecturer_doubles_the_speed_of_the_disk_and_the_plots_follow_without_the_server(
    dashboard,
):
    page, cut_off = dashboard.page, []

    def relay(socket):
        server = socket.connect_to_server()
        socket.on_message(lambda message: cut_off or server.send(message))

    page.route_web_socket("**/stream", relay)
    dashboard.open(page="what-if")
    baseline, disk = curve(dashboard, "Baseline"), dashboard.slider("Speed of Disk")

    page.mouse.move(*point_at(disk, 0.5))
    dashboard.settle()
    cut_off.append(True)
    page.mouse.down()
    page.mouse.move(*point_at(disk, 0.75), steps=4)
    page.get_by_text("With Disk 2× as fast, throughput rises 46.2%").wait_for()
    page.wait_for_function(f"{PLOT}.data[3].y[0] > 2.38")
    assert curve(dashboard, "What if") == balanced(10)
    cut_off.clear()
    page.mouse.up()
    dashboard.settle()

    assert curve(dashboard, "What if") == balanced(10)
    assert curve(dashboard, "Baseline") == baseline
    assert dashboard.model().classes[0].service["Disk"] == 280
    resting = page.evaluate(DOT)
    at_once = disk.evaluate(NUDGE)
    dashboard.settle()
    assert resting != at_once == pytest.approx(page.evaluate(DOT), abs=0.02)
    dashboard.slide("Speed of Disk", 24)
    dashboard.enter("Scenario name", "<b>Fast</b>")
    assert dashboard.rows("scenarios")[2][:3] == ["<b>Fast</b>", "Disk: 2× as fast", "2.38/s"]
    dashboard.click("Apply to the model")
    assert dashboard.model().classes[0].service["Disk"] == 140
    assert curve(dashboard, "Baseline") == balanced(10)


def test_the_plots_end_on_the_last_value_by_keyboard_and_by_touch(dashboard):
    page = dashboard.open(page="what-if").page
    dashboard.slider("Speed of CPU").press("End")
    for key in ["Home"] + ["ArrowRight"] * 8:
        dashboard.slider("Speed of CPU").press(key)
    touch = page.context.new_cdp_session(page)
    for kind, share in [("touchStart", 0.5), ("touchMove", 0.4), ("touchMove", 0.25)]:
        x, y = point_at(dashboard.slider("Speed of Drum"), share)
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    dashboard.settle()
    assert dashboard.model().workspace["speeds"] == {"CPU": 0.5, "Drum": 0.5}
    assert "With CPU 0.5× as fast and Drum 0.5× as fast" in dashboard.text()
    assert [2 * x for x in curve(dashboard, "What if")] == balanced(10)


def test_nothing_stays_ahead_of_a_server_that_never_heard_or_of_another_model(browser_context):
    port, page = free_port(), browser_context.new_page()
    with serve(port=port) as address:
        dashboard = Dashboard(page, address).open(page="what-if")
        dashboard.slide("Speed of Disk", 24)
        session = page.evaluate("document.body.dataset.qnSession")
    dashboard.slider("Speed of Disk").press("Home")
    page.wait_for_function(f"{PLOT}.data[3].y[0] < 0.5")
    with serve(port=port):
        page.wait_for_selector(f"body:not([data-qn-session='{session}'])", state="attached")
        assert curve(dashboard.settle(), "What if") == balanced(10)
        dashboard.slider("Speed of Disk").press("End")
        dashboard.settle().click("Samples")
        dashboard.click("Machines and repairers")
        assert "Disk" not in dashboard.text()
    page.close()


def test_a_heat_map_marks_its_unstable_points(dashboard):
    dashboard.open("open_with_retries", page="what-if", view="sweep", vary="arrival_rate")
    dashboard.choose("And against", "Speed")
    heat_map, unstable = dashboard.traces("sweep-chart")
    assert (heat_map["type"], unstable["name"]) == ("heatmap", "Unstable")
    assert f"{len(unstable['x'])} of the" in dashboard.text()


def test_the_fewest_agents_are_two_clicks_from_the_call_centre(dashboard):
    dashboard.open("call_centre", page="what-if").click("Sweep")
    # By the call's own Markov chain, 14 to 16 agents answer 79.3%, 86.0% and 91.0% in time.
    said = "It takes 15 servers at Agents to have at least 80.0% answered within 20.0 s"
    assert said in dashboard.text()
    dashboard.enter("A goal of at least", "90%")
    assert "It takes 16 servers" in dashboard.text()
