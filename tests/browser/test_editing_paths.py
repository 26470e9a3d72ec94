"""The path editor, by keyboard."""

import pytest

import qn
from qn.dashboard.samples import blank, blank_service
from qn.editing import to_draft, to_model
from qn.editing.time_unit import converted

MOST_KEYS = 240
"""Two minutes at two keys a second, which is a slow typist's pace."""
FOCUSED = "document.activeElement.ariaLabel ?? document.activeElement.innerText"


class Typist:
    """Uses the keyboard alone, and counts the keys."""

    def __init__(self, dashboard):
        self.dashboard, self.keyboard, self.keys = dashboard, dashboard.page.keyboard, 0

    @property
    def focused(self):
        return self.dashboard.page.evaluate(FOCUSED).strip().splitlines()[-1]

    def press(self, *keys, text=""):
        """Type the text and press the keys. Then wait for the page."""
        self.keyboard.type(text)
        for key in keys:
            self.keyboard.press(key)
        self.keys += len(text) + len(keys)
        self.dashboard.settle()

    def go_to(self, label, key="Tab"):
        for _ in range(20):
            if self.focused == label:
                return
            self.keyboard.press(key)
            self.keys += 1
        raise AssertionError(f"20 presses of {key} did not reach '{label}'.")


def test_a_service_with_a_fork_is_built_from_a_blank_network_in_under_two_minutes(dashboard):
    dashboard.open(blank()).page.get_by_role("radio", name="Custom network").focus()
    typist = Typist(dashboard)
    typist.go_to("Closed")
    typist.press("ArrowRight", "Space")
    assert typist.focused == "Change anyway"
    typist.press("Enter")
    typist.go_to("Arrival rate")
    typist.press("Enter", text="150")
    typist.go_to("Routing")
    typist.press("ArrowRight", "ArrowRight", "ArrowRight", "Space")
    typist.press("Tab", "Control+a")
    typist.press("Tab", text="Web\nin parallel\nSearch\nCache\n sometimes 20%: Database\n\n\nWeb")

    typist.go_to("Servers of Web")
    typist.press("Tab", text="8")
    for time in ("6ms", "15ms", "1ms"):
        typist.press("ArrowDown", text=time)
    typist.press("Shift+Tab", text="4ms")
    typist.press("Shift+Tab", "ArrowUp", text="2")
    typist.press("ArrowUp", text="d")
    typist.press("Tab", text="pr")
    typist.press("Enter", text="4")
    typist.go_to("Priority of this class")
    typist.press("Enter", text="1")

    typist.go_to("Distributions of times")
    typist.press("Enter")
    typist.go_to("Distribution of")
    typist.press("Enter", text="cac")
    typist.go_to("Given as")
    typist.press("Enter", text="fix")
    typist.go_to("Distribution of", "Shift+Tab")
    typist.press("Enter", text="sea")
    typist.go_to("Coefficient of variation")
    typist.press("Tab", text="1.5")
    typist.press(text="l")
    typist.go_to("Capacity, patience and regions")
    typist.press("Enter")
    typist.press("Tab")
    typist.press("Enter", text="200")

    built, wanted = to_model(converted(to_draft(dashboard.model()), "ms")), qn.sample("search_page")
    assert set(built.stations) == set(wanted.stations)
    assert built.classes[0].replace(name="Pages") == wanted.classes[0]
    assert typist.keys <= MOST_KEYS


def test_a_half_finished_outline_is_marked_kept_and_undone(dashboard):
    page = dashboard.open("fan_out").page
    box, typist = dashboard.field("Path"), Typist(dashboard)
    whole = "Front end\nin parallel:\n\tShards × 100\nFront end"
    assert box.input_value() == whole
    box.press("Control+End")
    page.get_by_role("button", name="again", exact=True).click()
    dashboard.sees("Say which steps this is about")
    assert page.locator(".qn-page .qn-wrong").inner_text().startswith("once, and again 10%")
    dashboard.enter("Name of Shards", "Leaves")
    assert "\tLeaves × 100\nFront end\nonce, and again" in box.input_value()
    box.press("Control+End")
    typist.press("Control+z", "Control+z")
    assert box.input_value() == whole
    assert dashboard.model() == qn.sample("fan_out")


@pytest.mark.slow
def test_a_line_that_is_left_by_a_click_on_another_form_is_kept_and_asked_about(dashboard):
    page = dashboard.open(blank_service()).page
    dashboard.field("Path").press("Control+End")
    page.keyboard.type(", Web")
    page.get_by_role("radio", name="Visits").click()
    dashboard.sees("This change would lose the path")
    dashboard.click("Change anyway")
    assert dashboard.model().classes[0].visits == {"Web": 2, "Database": 1}
