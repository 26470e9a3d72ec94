"""The dashboard in real Chromium, beside a bare Streamlit app: edits, start-up and dragging."""

import statistics
import sys
import time
from pathlib import Path

import qn
from tests.browser.driver import Dashboard, chromium, free_port, running, serve

HERE = Path(__file__).parent
EDITS, STARTS, DRAG_SECONDS = 60, 7, 6
LEVEL = "Multiprogramming level"

FIRST_CHART = """() => [...document.querySelectorAll(".js-plotly-plot")].find(
  (plot) => plot.calcdata && plot.querySelector(".main-svg") && plot.checkVisibility())"""
# Resolves with the milliseconds from Enter until the first chart holds other data.
WATCH_EDIT = f"""() => {{
  const data = () => JSON.stringify(({FIRST_CHART})()?.data.map(({{ x, y }}) => [x, y]));
  const before = data();
  window.delay = new Promise((done) => addEventListener("keydown", () => {{
    const start = performance.now();
    const timer = setInterval(() => {{
      if (data() && data() !== before) clearInterval(timer), done(performance.now() - start);
    }}, 4);
  }}, {{ capture: true, once: true }}));
}}"""
# Counts the browser's own frames in which the first chart's lines or dots have moved.
COUNT_REDRAWS = f"""() => {{
  const plot = ({FIRST_CHART})();
  let drawn;
  window.redraws = 0;
  (function look() {{
    const paths = [...plot.querySelectorAll(".scatterlayer path")];
    const now = paths.map((path) => path.getAttribute("d") + path.getAttribute("transform")).join();
    if (now !== drawn) window.redraws++;
    drawn = now;
    requestAnimationFrame(look);
  }})();
}}"""
POOLS = HERE / "workloads" / "multiserver.json"
SLIDERS = [
    ("central_server", "", f"Drag: {LEVEL.lower()}"),
    ("central_server", "", "CPU time"),
    ("central_server", "what-if", "Speed of Disk"),
    ("open_with_retries", "what-if", "Speed of Store"),
    (POOLS, "what-if", "Speed of S16"),
]


def serve_floor():
    """Run from this folder, so that the project's own Streamlit settings are not read."""
    port = free_port()
    flags = ["--server.address=127.0.0.1", f"--server.port={port}", "--server.headless=true"]
    command = [sys.executable, "-m", "streamlit", "run", "floor_app.py", *flags]
    return running([*command, "--browser.gatherUsageStats=false"], port, HERE)


def first_chart(page, address):
    page.goto(address)
    page.wait_for_function(FIRST_CHART, polling=10, timeout=120_000)


def edit_delay(page, label, value):
    page.bring_to_front()
    box = page.get_by_label(label, exact=True).and_(page.locator("input[type=number]"))
    box.fill(str(value))
    page.wait_for_timeout(200)
    page.evaluate(WATCH_EDIT)
    box.press("Enter")
    delay = page.evaluate("window.delay")
    page.wait_for_timeout(600)
    return delay


def report(name, ours, floor, target):
    own, bare = statistics.median(ours), statistics.median(floor)
    print(f"{name}: {own:.0f} ms against {bare:.0f} ms, {own / bare:.2f} times (target {target})")


def edits():
    with serve_floor() as a, serve() as b, serve(POOLS) as c, chromium() as browser:
        pages = [browser.new_page() for _ in range(3)]
        for page, address in zip(pages, (a, b, c), strict=True):
            page.bring_to_front()
            first_chart(page, address)
        rounds = [
            [
                edit_delay(pages[0], LEVEL, 11 + step),
                edit_delay(pages[1], LEVEL, 11 + step),
                edit_delay(pages[2], "Users", 2001 + step),
            ]
            for step in range(EDITS)
        ]
    floor, opening, multiserver = zip(*rounds, strict=True)
    report("Edit the level", opening, floor, 1.2)
    report("Edit the users of multiserver", multiserver, floor, 2)


def starts():
    def milliseconds(server):
        with chromium() as browser:
            page, start = browser.new_page(), time.perf_counter()
            with server() as address:
                first_chart(page, address)
                return 1000 * (time.perf_counter() - start)

    rounds = [(milliseconds(serve), milliseconds(serve_floor)) for _ in range(STARTS)]
    report("Command to first chart", *zip(*rounds, strict=True), 1.5)


def redraws_per_second(dashboard, label):
    """Sweep a slider to and fro with the mouse, and count the first chart's redraws."""
    page, box = dashboard.page, dashboard.slider(label).bounding_box()
    page.evaluate(COUNT_REDRAWS)
    middle = box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + box["width"] / 2, middle)
    page.mouse.down()
    start = time.perf_counter()
    while time.perf_counter() - start < DRAG_SECONDS:
        for end in (0.05, 0.95):
            page.mouse.move(box["x"] + box["width"] * end, middle, steps=32)
    rate = page.evaluate("window.redraws") / (time.perf_counter() - start)
    page.mouse.up()
    dashboard.settle()
    return rate


def drags():
    with serve() as address, chromium() as browser:
        dashboard = Dashboard(browser.new_page(), address)
        for model, page, label in SLIDERS:
            dashboard.open(qn.load(model) if model == POOLS else model, page)
            rate = redraws_per_second(dashboard, label)
            print(f"{Path(model).stem}, /{page}, '{label}': {rate:.0f} redraws a second")


if __name__ == "__main__":
    for name in sys.argv[1:] or ["edits", "starts", "drags"]:
        {"edits": edits, "starts": starts, "drags": drags}[name]()
