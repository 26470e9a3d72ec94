"""The dashboard in real Chromium, beside a bare Streamlit app: edits, start-up and dragging.

Name the parts to run, or none for all. With `starts`, a folder that holds another version of qn
may be named too, and its start is timed in the same rounds.
"""

import statistics
import sys
import time
from functools import partial
from pathlib import Path

import qn
from tests.browser.driver import Dashboard, chromium, free_port, running, serve

HERE = Path(__file__).parent
EDITS, STARTS, DRAG_SECONDS = 11, 5, 6
LEVEL = "Multiprogramming level"

FIRST_CHART = """() => [...document.querySelectorAll(".js-plotly-plot")].find(
  (plot) => plot.calcdata && plot.querySelector(".main-svg") && plot.checkVisibility())"""
# Notes the milliseconds from a key or a click until the first chart has been drawn anew.
WATCH_EDIT = f"""(gesture) => {{
  const drawn = (plot) => [...plot.querySelectorAll(".scatterlayer path")]
    .map((path) => path.getAttribute("d") + path.getAttribute("transform"));
  const data = (plot = ({FIRST_CHART})()) =>
    plot && JSON.stringify([drawn(plot), plot.data.map(({{ x, y }}) => [x, y])]);
  const before = data();
  window.delay = null;
  addEventListener(gesture, () => {{
    const start = performance.now();
    const timer = setInterval(() => {{
      const now = data();
      if (now && now !== before) clearInterval(timer), (window.delay = performance.now() - start);
    }}, 4);
  }}, {{ capture: true, once: true }});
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
SLIDERS = {
    "central_server": (f"Drag: {LEVEL.lower()}", "CPU time", "Disk time", "Speed of Disk"),
    "three_tier": ("Drag: users", "Database time", "Speed of Database"),
    POOLS: ("Speed of S16",),
}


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
    delay = page.wait_for_function("window.delay", timeout=60_000).json_value()
    page.wait_for_timeout(600)
    return delay


def report(name, ours, floor, target):
    own, bare = statistics.median(ours), statistics.median(floor)
    ratio = f"{own / bare:.2f} times (target {target})"
    print(f"{name}: {own:.0f} ms against {bare:.0f} ms, {ratio}", flush=True)


def edits():
    """The bare app is timed before and after each model, while no simulation of ours slows it."""

    def usual(box, cell):
        steps = {f"step {box}, {how}": (0.5, box, how) for how in ("typed", "button", "arrow")}
        return steps | {f"edit {cell}": (1.2, cell, "typed")}

    models = {
        "central_server": usual(LEVEL, "Time of Disk"),
        "three_tier": usual("Users", "Time of Web"),
        POOLS: {"edit Users": (2, "Users", "typed", 7)},
    }
    with serve() as address, serve_floor() as bare, chromium() as browser:
        ours, floor = browser.new_page(), browser.new_page()
        first_chart(floor, bare)
        dashboard = Dashboard(ours, address)
        before = [edit_delay(floor, LEVEL, "typed") for _ in range(EDITS // 2 + 1)]
        for model, gestures in models.items():
            ours.bring_to_front()
            dashboard.open(loaded(model)).finish()
            delays = {
                name: [edit_delay(ours, *gesture) for _ in range(EDITS)]
                for name, (_, *gesture) in gestures.items()
            }
            dashboard.finish()
            after = [edit_delay(floor, LEVEL, "typed") for _ in before]
            for name, own in delays.items():
                report(f"{Path(model).stem}, {name}", own, before + after, gestures[name][0])
            before = after


def loaded(model):
    return qn.load(model) if isinstance(model, Path) else qn.sample(model)


def serve_version(folder):
    port = free_port()
    command = [sys.executable, "-m", "qn", "dashboard", "--no-browser", "--port", str(port)]
    return running(command, port, folder)


def starts(versions):
    def milliseconds(server):
        with chromium() as browser:
            page, start = browser.new_page(), time.perf_counter()
            with server() as address:
                first_chart(page, address)
                return 1000 * (time.perf_counter() - start)

    servers = [serve, serve_floor, *(partial(serve_version, folder) for folder in versions)]
    rounds = [[milliseconds(server) for server in servers] for _ in range(STARTS)]
    ours, floor, *others = zip(*rounds, strict=True)
    report("Command to first chart", ours, floor, 1.5)
    for folder, theirs in zip(versions, others, strict=True):
        report(f"The same, beside {folder}", ours, theirs, 1)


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
    dashboard.finish()  # or this model's simulation would slow the next drag
    return rates


def drags():
    with serve() as address, chromium() as browser:
        dashboard = Dashboard(browser.new_page(), address)
        for model, labels in SLIDERS.items():
            for label in labels:
                page = "what-if" if label.startswith("Speed") else ""
                dashboard.open(loaded(model), page).slider(label).scroll_into_view_if_needed()
                rates = ", ".join(f"{rate:.0f}" for rate in redraws_per_second(dashboard, label))
                print(f"{Path(model).stem}, /{page}, '{label}': {rates} a second", flush=True)
    print("The target is 30 redraws a second or, on Explore, 0.7 times What if's rate.")


if __name__ == "__main__":
    folders = [word for word in sys.argv[1:] if (Path(word) / "qn").is_dir()]
    parts = {"edits": edits, "starts": partial(starts, folders), "drags": drags}
    for name in [word for word in sys.argv[1:] if word not in folders] or parts:
        parts[name]()
