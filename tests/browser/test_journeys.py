"""A lecturer and a student, each from the opening page to their answer."""

import math
from itertools import product

import numpy as np
import pytest

from tests.browser.driver import Dashboard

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


def test_a_lecturer_shows_saturation_and_buzens_table_and_sends_a_faster_disk(dashboard):
    dashboard.open().sees("The bottleneck is Disk, 91.2% busy")  # 2 * 26 / 57
    dashboard.slider("Drag: multiprogramming level").press("End")
    dashboard.sees("12 jobs finish 1.78 per second; no number of jobs can finish more than 1.79")
    dashboard.click("Undo")

    dashboard.go_to("Lessons")
    dashboard.click("2 Buzen")
    dashboard.slide("Cell", 8)
    dashboard.click("Next")
    dashboard.sees("g(1, 3) = ")

    dashboard.go_to("What if")
    dashboard.slide("Speed of Disk", 24)
    dashboard.sees("With Disk 2× as fast, throughput rises 46.2%")  # from 26 / 57 to 4 / 6
    dashboard.click("Apply to the model")
    dashboard.go_to("Lessons")
    dashboard.click("Share")
    dashboard.sees("The link holds the whole model")
    link = dashboard.page.locator(".st-key-share-panel code").first.inner_text()

    with dashboard.page.context.new_page() as page:
        student = Dashboard(page, dashboard.address)
        page.goto(link)
        student.settle().slide("Cell", 12)
        # Three equal demands: G(n) counts the ways to place n jobs at three stations.
        constants = [int(row[-1]) for row in student.rows("buzen-table")[1:]]
        assert constants == [math.comb(n + 2, 2) for n in range(5)]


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
