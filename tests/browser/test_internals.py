"""The page's ties to Streamlit's markup and addresses, in the browser."""

import re
import subprocess
import sys
from pathlib import Path

from qn.dashboard import internals
from tests.browser.driver import ROOT, Dashboard, free_port

STYLE = Path(internals.__file__).with_name("style.css").read_text(encoding="utf-8")
# These come and go. The test without a browser knows that their names are still in use.
PASSING = re.compile(
    "stStatusWidget|Sidebar|stProgress|InputInstructions|share-panel|prices|plan|primary"
)


def test_each_rule_for_streamlits_markup_finds_its_elements(dashboard):
    dashboard.open().click("All the figures")
    rules = re.findall(r"([^{}]+)\{[^{}]*\}", re.sub(r"/\*.*?\*/", "", STYLE, flags=re.DOTALL))
    selectors = [s.strip() for rule in rules for s in rule.split(",\n") if not PASSING.search(s)]
    assert len(selectors) > 10
    unmatched = "all => all.filter((selector) => !document.querySelector(selector))"
    assert dashboard.page.evaluate(unmatched, selectors) == []


def test_an_edit_changes_the_address_and_adds_nothing_to_the_browsers_history(dashboard):
    before = dashboard.open().page.evaluate("history.length")
    dashboard.enter("Time of Disk", 140)
    assert dashboard.model().classes[0].service["Disk"] == 140
    assert dashboard.page.evaluate("history.length") == before


def test_under_a_base_path_the_printed_address_opens_the_page(browser_context, monkeypatch):
    monkeypatch.setenv("STREAMLIT_SERVER_BASE_URL_PATH", "course")
    command = [sys.executable, "-m", "qn", "dashboard", "--no-browser", "--port", str(free_port())]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http\S+/course(?=/)", server.stdout.readline())[0]
            with browser_context.new_page() as page:
                assert Dashboard(page, address).open().traces("marginal")
        finally:
            server.kill()
