"""The dashboard in real Chromium, beside a bare Streamlit app: edits, start-up and dragging."""

import statistics
import sys
import time
from pathlib import Path

import qn
from tests.browser.driver import Dashboard, chromium, free_port, running, serve

HERE = Path(__file__).parent
EDITS, STARTS, DRAG_SECONDS = 24, 7, 6
LEVEL = "Multiprogramming level"

FIRST_CHART = """() => [...document.querySelectorAll(".js-plotly-plot")].find(
  (plot) => plot.calcdata && plot.querySelector(".main-svg") && plot.checkVisibility())"""
# Resolves with the milliseconds from a key or a click until the first chart holds other data.
WATCH_EDIT = f"""(gesture) => {{
  const data = () => JSON.stringify(({FIRST_CHART})()?.data.map(({{ x, y }}) => [x, y]));
  const before = data();
  window.delay = new Promise((done) => addEventListener(gesture, () => {{
    const start = performance.now();
    const timer = setInterval(() => {{
      if (data() && data() !== before) clearInterval(timer), done(performance.now() - start);
    }}, 4);
  }}, {{ capture: true, once: true }}));
}}"""
# Counts, for the sentence and for each plot, the browser's own frames in which it has changed.
COUNT_REDRAWS = """() => {
  const drawn = [];
  window.redraws = [];
  (function look() {
    document.querySelectorAll(".qn-answer, .qn-chart").forEach((part, index) => {
      const paths = [...part.querySelectorAll(":is(.scatterlayer, .barlayer) path")];
      const shapes = paths.map((path) => path.getAttribute("d") + path.getAttribute("transform"));
      const now = shapes + part.textContent;
      window.redraws[index] = (window.redraws[index] ?? -1) + (now !== drawn[index]);
      drawn[index] = now;
    });
    requestAnimationFrame(look);
  })();
}"""
POOLS = HERE / "workloads" / "multiserver.json"
TIERS = HERE.parent / "sample_models" / "three_tier.json"
SLIDERS = [
    ("central_server", "", f"Drag: {LEVEL.lower()}"),
    ("central_server", "", "Disk time"),
    ("three_tier", "", "Drag: users"),
    ("three_tier", "", "Database time"),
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


def edit_delay(page, label, gesture, change=1):
    """Add to the number in a box by typing, by its button or by an arrow key."""
    page.bring_to_front()
    box = page.get_by_label(label, exact=True).and_(page.locator("input:not([type=range])"))
    box.focus()
    if gesture == "typed":
        box.fill(str(int(box.input_value()) + change))
    page.wait_for_timeout(200)
    page.evaluate(WATCH_EDIT, "click" if gesture == "button" else "keydown")
    if gesture == "button":
        page.get_by_role("button", name="One more").click()
    else:
        box.press("Enter" if gesture == "typed" else "ArrowUp")
    delay = page.evaluate("window.delay")
    page.wait_for_timeout(600)
    return delay


def report(name, ours, floor, target):
    own, bare = statistics.median(ours), statistics.median(floor)
    print(f"{name}: {own:.0f} ms against {bare:.0f} ms, {own / bare:.2f} times (target {target})")


def edits():
    """The bare app is timed before and after, so that no simulation of ours slows it."""
    for file, box, cell in (((), LEVEL, "Time of Disk"), ((TIERS,), "Users", "Time of Web")):
        steps = {f"Step {box}, {how}": (box, how) for how in ("typed", "button", "arrow")}
        unforeseen = {f"Edit {cell}": (cell, "typed")}
        compare(file, steps, 0.5)
        compare(file, unforeseen, 1.2)
    compare((POOLS,), {"Edit the users of multiserver": ("Users", "typed", 7)}, 2)


def compare(file, gestures, target):
    with serve(*file) as address, serve_floor() as bare, chromium() as browser:
        ours, floor = browser.new_page(), browser.new_page()
        first_chart(floor, bare)
        floors = [edit_delay(floor, LEVEL, "typed") for _ in range(EDITS // 2)]
        ours.bring_to_front()
        dashboard = Dashboard(ours, address).open().finish()
        delays = {
            name: [edit_delay(ours, *gesture) for _ in range(EDITS)]
            for name, gesture in gestures.items()
        }
        dashboard.finish()
        floors += [edit_delay(floor, LEVEL, "typed") for _ in range(EDITS // 2)]
    for name, own in delays.items():
        report(name, own, floors, target)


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
    """Sweep a slider to and fro with the mouse, and count the redraws of the sentence and plots."""
    page, box = dashboard.page, dashboard.slider(label).bounding_box()
    # Each move of the mouse reaches another position, or there would be nothing to redraw.
    steps = min(32, int(dashboard.slider(label).get_attribute("max")))
    page.evaluate(COUNT_REDRAWS)
    middle = box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + box["width"] / 2, middle)
    page.mouse.down()
    start = time.perf_counter()
    while time.perf_counter() - start < DRAG_SECONDS:
        for end in (0.02, 0.98):
            page.mouse.move(box["x"] + box["width"] * end, middle, steps=steps)
    rates = [count / (time.perf_counter() - start) for count in page.evaluate("window.redraws")]
    page.mouse.up()
    dashboard.settle()
    return rates


def drags():
    with serve() as address, chromium() as browser:
        dashboard = Dashboard(browser.new_page(), address)
        for model, page, label in SLIDERS:
            dashboard.open(qn.load(model) if model == POOLS else model, page)
            dashboard.slider(label).scroll_into_view_if_needed()
            rates = ", ".join(f"{rate:.0f}" for rate in redraws_per_second(dashboard, label))
            print(f"{Path(model).stem}, /{page}, '{label}': {rates} redraws a second (target 30)")


if __name__ == "__main__":
    for name in sys.argv[1:] or ["edits", "starts", "drags"]:
        {"edits": edits, "starts": starts, "drags": drags}[name]()
