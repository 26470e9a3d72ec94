"""Count the redraws of the What if page's charts while a speed slider is dragged in Chromium.

Run it from the root of the checkout: python -m benchmarks.what_if_drag
"""

import time

import qn
from tests.browser.driver import ROOT, Dashboard, chromium, serve

SLIDERS = {
    "sample_models/central_server.json": "Disk",
    "sample_models/open_with_retries.json": "Store",
    "benchmarks/workloads/multiserver.json": "S16",
}
SECONDS = 4
COUNT_REDRAWS = """() => {
  const plots = [...document.querySelectorAll("[class*=st-key-what-if] .js-plotly-plot")];
  window.redraws = plots.map(() => 0);
  const shapes = [];
  // Count the browser's own frames in which the coloured curve has a new shape.
  (function look() {
    plots.forEach((plot, index) => {
      const shape = plot.querySelectorAll(".scatterlayer .js-line")[1]?.getAttribute("d");
      if (shape !== shapes[index]) window.redraws[index]++;
      shapes[index] = shape;
    });
    requestAnimationFrame(look);
  })();
}"""


def drag(dashboard: Dashboard, station: str) -> tuple[float, float]:
    """Drag to and fro. Return the slower chart's redraws a second, and the CPU ms of each."""
    page = dashboard.page
    box = dashboard.slider(f"Speed of {station}").bounding_box()
    left, right, y = box["x"] + 8, box["x"] + box["width"] - 8, box["y"] + box["height"] / 2
    page.mouse.move(left, y)
    page.mouse.down()
    page.evaluate(COUNT_REDRAWS)
    tools = page.context.new_cdp_session(page)
    tools.send("Performance.enable", {"timeDomain": "threadTicks"})

    def cpu_seconds() -> float:
        metrics = tools.send("Performance.getMetrics")["metrics"]
        return next(metric["value"] for metric in metrics if metric["name"] == "ThreadTime")

    start, cpu_start = time.perf_counter(), cpu_seconds()
    while time.perf_counter() - start < SECONDS:
        page.mouse.move(right, y, steps=32)
        page.mouse.move(left, y, steps=32)
    redraws = min(page.evaluate("window.redraws"))
    rate, cost = redraws / (time.perf_counter() - start), (cpu_seconds() - cpu_start) / redraws
    page.mouse.up()
    return rate, 1000 * cost


def main() -> None:
    with serve() as address, chromium() as browser:
        dashboard = Dashboard(browser.new_page(), address)
        for path, station in SLIDERS.items():
            dashboard.open(qn.load(ROOT / path), page="what-if")
            rate, cost = drag(dashboard, station)
            print(f"{path:40}{rate:5.1f} redraws a second,{cost:5.1f} ms of the page's CPU each")


if __name__ == "__main__":
    main()
