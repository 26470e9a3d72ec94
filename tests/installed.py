"""Check an installed copy from outside the checkout: python -m tests.installed path/to/qn."""

import json
import math
import subprocess
import sys
import tempfile

from tests.browser.driver import ROOT, Dashboard, chromium, free_port, running


def main(command):
    with tempfile.TemporaryDirectory() as elsewhere:
        solve = [command, "solve", ROOT / "sample_models/central_server.json", "--format", "json"]
        result = json.loads(subprocess.check_output(solve, cwd=elsewhere))
        assert math.isclose(result["stations"]["CPU"]["utilization"], 26 / 57)

        port = free_port()
        start = [command, "dashboard", "--no-browser", "--port", str(port)]
        with running(start, port, elsewhere) as address, chromium() as browser:
            dashboard = Dashboard(browser.new_page(), address).open()
            assert math.isclose(dashboard.traces("utilization")[0]["y"][3], 26 / 57)
            size = dashboard.page.evaluate("getComputedStyle(document.documentElement).fontSize")
            assert size == "15px", "The theme was not read."
            dashboard.click("Samples")
            dashboard.click("Three-tier web service")
            assert "Database" in dashboard.text()
    print("The installed copy solves, and serves its themed dashboard with the samples.")


if __name__ == "__main__":
    main(sys.argv[1])
