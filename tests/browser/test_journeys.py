"""A planner, a lecturer and two students, each from the first screen to their answer."""

import re
from html import unescape
from itertools import product

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq

from tests.browser.driver import Dashboard
from tests.formats.jmt.drawings import jsimg

TIMES = {"CPU": 20, "Drum": 40, "Disk": 50, "Tape": 100, "Printer": 200}
ROUTING = {
    "CPU": {"Drum": 0.4, "Disk": 0.4, "Tape": 0.2},
    "Drum": {"CPU": 1},
    "Disk": {"CPU": 0.75, "Printer": 0.25},
    "Tape": {"CPU": 0.5, "Disk": 0.5},
    "Printer": {"CPU": 1},
}
VISITS = (1, 0.4, 0.5, 0.2, 0.125)  # by hand: Disk = 0.4 + 0.2 / 2, and Printer = Disk / 4


def chance_of(jobs, station, population):
    """By listing every state of the student's network."""
    demands = np.multiply(VISITS, list(TIMES.values()))
    states = [s for s in product(range(population + 1), repeat=5) if sum(s) == population]
    weights = {state: np.prod(demands**state) for state in states}
    return sum(w for state, w in weights.items() if state[station] == jobs) / sum(weights.values())


def is_in_view(page, *selectors):
    boxes = [page.locator(selector).first.bounding_box() for selector in selectors]
    return all(0 <= box["y"] <= page.viewport_size["height"] - box["height"] + 1 for box in boxes)


def clipped(page, selector):
    texts = "all => all.filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.textContent)"
    return page.locator(selector).evaluate_all(texts)


def late_time(means):
    """Return the 99th percentile of a sum of exponential times."""
    rates = 1 / np.array(means)
    stages = np.diag(-rates) + np.diag(rates[:-1], 1)
    return brentq(lambda time: expm(stages * time)[0].sum() - 0.01, 0, 10 * sum(means))


def test_a_planner_builds_a_pooled_service_promises_a_percentile_and_saves_the_report(dashboard):
    page = dashboard.open().page
    dashboard.click("Samples")
    dashboard.click("Blank service")
    dashboard.field("Path").press("Control+a")
    page.keyboard.type("Web\nin parallel\nShard x 4\n")
    for station, time in [("Web", "2*2"), ("Shard", "10 ms")]:
        dashboard.choose(f"Discipline of {station}", "Delay")
        dashboard.enter(f"Time of {station}", time)
    dashboard.click("Classes of job")
    dashboard.click("Add a class")
    dashboard.enter("Name of the class", "Exports")
    dashboard.enter("Arrival rate", "600/min")
    dashboard.enter("Time of Web", 8)
    dashboard.click("Capacity, patience and regions")
    dashboard.click("Add a region")
    dashboard.enter("Most jobs in region 1", 8)
    model = dashboard.model()
    assert (model.class_names, list(model.loads)) == (("Requests", "Exports"), [0.01, 0.01])
    assert (model.regions[0].stations, model.regions[0].max_jobs) == (("Web", "Shard"), 8)

    dashboard.go_to("Plan")
    dashboard.choose("Limit on", "Percentile of response time")
    dashboard.enter("Percentile", 99)
    dashboard.enter("At most", "100 ms")
    dashboard.finish().sees("The promise holds for 12 months")
    report = unescape(dashboard.download("Save the report").read_text(encoding="utf-8"))
    # Today the pool is never full, and the last of n shards follows the one before in 10 / n ms.
    today = late_time([8, *(10 / n for n in range(1, 5))])
    shown = re.search(r"99th percentile.*\n+([\d.]+) ± ([\d.]+) ms", dashboard.text())
    assert float(shown[1]) == pytest.approx(today, abs=2.5 * float(shown[2]))
    for words in ("The promise holds for 12 months", "99th percentile", "Exports", "in parallel"):
        assert words in report


def test_a_lecturer_gives_the_manuals_lecture_and_opens_a_students_jmt_file(dashboard):
    page = dashboard.page
    page.set_viewport_size({"width": 1280, "height": 720})
    dashboard.open().go_to("Lessons")
    dashboard.click("Present")
    dashboard.sees("The weights of the 15 states sum to G(4) = 57")
    dashboard.slider("Jobs N").fill("49")
    dashboard.slider("Stations M").fill("8")
    dashboard.sees("12,565,671,261 states")  # 59 choose 9

    dashboard.click("2 Buzen")
    dashboard.slider("Cell").press("End")
    dashboard.sees("31/57")
    assert [row[-1] for row in dashboard.rows("buzen-table")[1:]] == ["1", "4", "11", "26", "57"]
    assert is_in_view(page, ".st-key-buzen-table table")
    for lesson, figure in [("3 Horner", "G(M, 4) = 31"), ("4 Arrivals", "15/26")]:
        dashboard.click(lesson)
        dashboard.sees(figure)
    for lesson in ("5 Norton", "6 Balance", "7 Variability", "8 Run"):
        dashboard.click(lesson)
        assert not clipped(page, ".katex-display")

    dashboard.click("Open")
    stored = '<measure name="A_Utilization" referenceStation="A" finalValue="0.125" state="1"/>'
    data = jsimg("In A Out", after=f"<results>{stored}</results>")
    file = {"name": "homework.jsimg", "mimeType": "text/xml", "buffer": data}
    page.locator(".st-key-open-panel input[type=file]").set_input_files(file)
    dashboard.sees("Utilization at A")
    dashboard.go_to("Explore")
    dashboard.sees("The bottleneck is A, 10.0% busy")


def test_a_student_on_a_dark_phone_opens_a_link_changes_the_level_and_reads_the_plots(dashboard):
    dashboard.open().enter("Time of Disk", 140)
    dashboard.click("Share")
    link = dashboard.page.locator(".st-key-share-panel code").first.inner_text()

    phone = {"viewport": {"width": 375, "height": 667}, "is_mobile": True, "has_touch": True}
    with dashboard.page.context.browser.new_context(**phone) as context:
        student = Dashboard(page := context.new_page(), dashboard.address)
        student.open(page="learn").page.get_by_test_id("stMainMenuButton").tap()
        page.get_by_role("menuitemradio", name="Dark").tap()
        page.goto(link)
        student.settle()
        assert page.locator(".stApp").evaluate("e => getComputedStyle(e).colorScheme") == "dark"
        for key in ("utilization", "marginal", "composite"):
            page.locator(f".st-key-{key}").evaluate("e => e.scrollIntoView({ block: 'center' })")
            assert is_in_view(page, f".st-key-{key}", ".qn-answer", ".st-key-load-slider")
        page.get_by_role("button", name="One more").tap()
        # Three equal demands make the 21 ways to place 5 jobs equally likely.
        student.sees("71.4% busy")
        assert student.traces("marginal")[0]["y"] == pytest.approx(np.arange(6, 0, -1) / 21, 1e-3)
        assert not clipped(page, "h1, th, .qn-chart > header span")
        student.go_to("Queues")
        page.get_by_test_id("stExpandSidebarButton").wait_for()  # the list of pages has closed


@pytest.mark.slow
def test_a_student_types_and_mends_a_routing_table_and_reads_off_a_marginal(dashboard):
    dashboard.open().click("Samples")
    dashboard.click("Blank network")
    for row, name in enumerate(TIMES, start=1):
        if row > 2:
            dashboard.click("Add a station")
        dashboard.enter(f"Name of Station {row}", name)
    for name, time in TIMES.items():
        dashboard.field(f"Time of {name}").fill(str(time))
    for source, row in (ROUTING | {"Disk": {"CPU": 0.75, "Printer": 0.15}}).items():
        for target, chance in row.items():
            dashboard.field(f"From {source} to {target}").fill(str(chance))
    dashboard.page.keyboard.press("Enter")
    dashboard.sees("Routing from 'Disk' sums to 0.9, not 1")
    dashboard.enter("From Disk to Printer", "1/4")
    dashboard.sees("busy, as is Printer")  # like Disk, it has a demand of 25

    dashboard.enter("Name of Tape", "Archive")
    dashboard.click("Remove Drum")
    assert dashboard.model().station_names == ("CPU", "Disk", "Archive", "Printer")
    dashboard.click("Undo")
    dashboard.page.reload()
    dashboard.sees("Archive")
    assert dashboard.field("From CPU to Drum").input_value() == "0.4"

    dashboard.go_to("Queues")
    dashboard.choose("Station", "Archive")
    dashboard.sees("Archive holds")
    jobs, chance, *_ = dashboard.rows("distribution")[3]
    assert (jobs, float(chance)) == ("2", pytest.approx(chance_of(2, 3, 4), abs=5e-4))
