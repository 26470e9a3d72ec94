"""Starting the dashboard and Chromium, and using the page as a person would."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.parse import parse_qs, urlencode, urlsplit

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

import qn
from qn.formats.link import PARAMETER, from_token, to_token

ROOT = Path(__file__).parents[2]
CHROMIUM_FLAGS = ["--disable-background-networking", "--disable-component-update", "--no-first-run"]
_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "msedge")

# True once the server, the channel of edits and the charts have all been still for a moment.
_SETTLED = """() => {
  const { qnPending, qnDrawing = "0", qnAhead } = document.body.dataset;
  const loading = "[data-testid=stSkeleton], .qn-chart > div:empty, .qn-loading, .qn-sketch";
  const still = qnPending === "0" && qnDrawing === "0" && qnAhead !== "asking"
    && document.querySelector("[data-test-script-state=notRunning]")
    && ![...document.querySelectorAll(loading)].some((part) => part.checkVisibility());
  if (!still || !window.stillSince) window.stillSince = performance.now();
  return still && performance.now() - window.stillSince > 120;
}"""
_TRACES = """(plot) => plot._fullData.map((trace) => {
  const { name, x, y, z, visible, type } = { ...plot.data[trace.index], ...trace };
  const list = (v) => (v?.length === undefined || typeof v === "string" ? v : Array.from(v, list));
  return { name, type, visible, x: list(x), y: list(y), z: list(z) };
})"""


def find_chromium():
    return os.environ.get("QN_CHROMIUM") or next(filter(None, map(shutil.which, _BROWSERS)), None)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def serve(*arguments, port=None):
    """Run `qn dashboard` on a free port of the loopback address, and yield its address."""
    port = port or free_port()
    command = [sys.executable, "-m", "qn", "dashboard", "--no-browser", "--port", str(port)]
    return running([*command, *arguments], port, ROOT)


@contextlib.contextmanager
def running(command, port, folder):
    """Run a server's command in a folder, and yield its address once it listens."""
    with tempfile.TemporaryFile() as log:
        server = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        try:
            deadline = time.monotonic() + 120
            while not _listens(port):
                if server.poll() is not None or time.monotonic() > deadline:
                    log.seek(0)
                    raise RuntimeError(f"The server did not start:\n{log.read().decode()}")
                time.sleep(0.05)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()
            server.wait()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def chromium(**options):
    """Yield a browser context of 1440 x 900. The options are those of Playwright's contexts."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=CHROMIUM_FLAGS)
        try:
            yield browser.new_context(**{"viewport": {"width": 1440, "height": 900}, **options})
        finally:
            browser.close()


class Dashboard:
    """One visitor. `page` is Playwright's; every action here waits until the page has settled."""

    def __init__(self, page, address):
        self.page, self.address = page, address
        self.script_errors, self.requests = [], []
        page.set_default_timeout(60_000)
        self._running = False
        page.on("websocket", self._watch)
        page.on("pageerror", lambda error: self.script_errors.append(str(error)))
        page.on("request", lambda request: self.requests.append(request.url))

    def _watch(self, socket):
        """Know when a run that was asked for is over: on a busy machine the page says so late."""

        def sent(frame):
            self._running |= BackMsg.FromString(frame).HasField("rerun_script")

        def received(frame):
            message = ForwardMsg.FromString(frame)
            if message.HasField("script_finished"):
                self._running = message.script_finished == ForwardMsg.FINISHED_EARLY_FOR_RERUN

        socket.on("framesent", sent)
        socket.on("framereceived", received)

    def open(self, model=None, page="", **parameters):
        """Open a page, such as "what-if", on a Model, its dictionary, or a sample's file name."""
        if isinstance(model, str):
            model = qn.load(ROOT / "sample_models" / f"{model}.json")
        if isinstance(model, dict):
            model = qn.Model.from_dict(model)
        if model is not None:
            parameters[PARAMETER] = to_token(model)
        self.page.goto(f"{self.address}/{page}?{urlencode(parameters)}".rstrip("?"))
        return self.settle()

    def settle(self):
        """Wait for the page to come to rest, and fail if it shows a traceback."""
        failure = "document.querySelector('[data-testid=stException]')"
        deadline = time.monotonic() + 120
        while True:
            was_running = self._running
            self.page.evaluate("window.stillSince = 0")
            self.page.wait_for_function(f"() => ({_SETTLED})() || {failure}", polling=20)
            if not (self._running or was_running):
                break
            assert time.monotonic() < deadline, "The page never came to rest."
        tracebacks = self.page.get_by_test_id("stException").all_inner_texts()
        assert not tracebacks, tracebacks[0]
        assert not self.script_errors, self.script_errors[0]
        return self

    def finish(self):
        """Wait until the simulated figures have come, and have stopped tightening."""
        self.settle().page.locator(".qn-working").wait_for(state="detached", timeout=180_000)
        return self.settle()

    def go_to(self, title):
        """Follow the link to a page, wherever a window of this width keeps it."""
        link = self.page.locator("a", has=self.page.get_by_text(title, exact=True))
        if (menu := self.page.get_by_test_id("stExpandSidebarButton")).is_visible():
            menu.click()
        elif title in ("Lessons", "Studies", "Methods"):
            self.page.get_by_test_id("stTopNavSection").filter(visible=True).last.click()
        link.filter(visible=True).last.click()
        self.settle()

    def sees(self, text):
        """Wait until the page shows this text, and has come to rest."""
        self.page.get_by_text(text).filter(visible=True).first.wait_for()
        self.settle()

    def download(self, label):
        """Click a button that saves a file, and return the path of the file."""
        with self.page.expect_download() as started:
            self.page.get_by_text(label, exact=True).first.click()
        return started.value.path()

    def click(self, text):
        """Click the button, tab, option or switch with this text."""
        words = self.page.get_by_text(text, exact=True)
        controls = words.and_(self.page.locator(":is(button, label, summary, a, [role]) *, button"))
        named = self.page.get_by_role("button", name=text, exact=True)
        named.or_(controls).filter(visible=True).first.click()
        self.settle()

    def field(self, label):
        """Return a text box, a number box or a grid's cell, such as "Time of Disk"."""
        boxes = self.page.locator("input:not([type=range]), select, textarea")
        return self.page.get_by_label(label, exact=True).and_(boxes)

    def enter(self, label, text):
        self.field(label).fill(str(text))
        self.field(label).press("Enter")
        self.settle()

    def choose(self, label, option):
        """Pick an option of a select box."""
        box = self.field(label)
        if box.evaluate("box => box.tagName") == "SELECT":
            box.select_option(label=option)
        else:
            # Scrolling closes the list, so the click must not have to scroll from under the header.
            box.evaluate("box => box.scrollIntoView({ block: 'center', behavior: 'instant' })")
            self.settle()
            box.click()
            self.page.get_by_role("option", name=option, exact=True).click()
        self.settle()

    def slider(self, label):
        return self.page.get_by_role("slider", name=label, exact=True)

    def slide(self, label, position):
        """Move a drag slider to the position with this index."""
        self.slider(label).fill(str(position))
        self.settle()

    def traces(self, key):
        """Return what the chart with this key has drawn: a name, x, y and z for each trace."""
        return self.page.locator(f".st-key-{key} .js-plotly-plot").evaluate(_TRACES)

    def rows(self, key):
        """Return the text of the table with this key, its headings first."""
        rows = self.page.locator(f".st-key-{key} tr")
        return rows.evaluate_all("rows => rows.map(row => [...row.cells].map(c => c.textContent))")

    def text(self):
        return self.page.get_by_test_id("stMain").inner_text()

    def model(self):
        """Return the model that the address holds."""
        return from_token(parse_qs(urlsplit(self.page.url).query)[PARAMETER][0])
