"""One server and one browser for the whole run, and a new visitor for each test."""

import os

import pytest

from tests.browser.driver import Dashboard, chromium, find_chromium, serve


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep the browser's tests in one process: two browsers at once only slow each other down."""
    for item in items:
        if "browser_context" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("browser"))


@pytest.fixture(scope="session")
def browser_context():
    if find_chromium() is None:
        advice = (
            "No Chromium was found. Install it (on Debian: apt-get install chromium), or set "
            "QN_CHROMIUM to the path of Chrome, Chromium or Edge."
        )
        (pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip)(advice)
    with chromium() as context:
        yield context


@pytest.fixture(scope="session")
def server_address(browser_context):
    with serve() as address:
        yield address


@pytest.fixture
def dashboard(browser_context, server_address):
    page = browser_context.new_page()
    yield Dashboard(page, server_address)
    page.close()
