import math
from html import unescape

import numpy as np
import pytest

from qn.formats.limits import MAX_FILE_BYTES
from tests.formats.load_tests.inputs import RUNS


def response_time(model, users):
    """By convolving each station's weights, with the users' think time left out."""
    jobs, logs = np.arange(1, users + 1), np.full(users + 1, -np.inf)
    logs[0] = 0
    for station, demand in zip(model.stations, model.demands[:, 0], strict=True):
        at_work = jobs if station.is_delay else np.minimum(jobs, station.servers)
        weights = np.append(0, np.cumsum(np.log(demand / at_work)))
        logs = np.array([np.logaddexp.reduce(logs[: n + 1] + weights[n::-1]) for n in [0, *jobs]])
    return users * math.exp(logs[-1] - logs[-2]) - model.demands[0, 0]


def test_a_raw_load_test_becomes_a_saved_report_in_eight_gestures(dashboard):
    dashboard.open().go_to("Plan")
    dashboard.click("A load test")
    upload = dashboard.page.locator(".st-key-load-test-files input[type=file]")
    upload.set_input_files(RUNS / "made_jmeter_steps.jtl")
    dashboard.sees("The system tops out at")
    dashboard.enter("Servers of Service", 4)
    dashboard.click("Use this model")
    dashboard.enter("At most", "500 ms")
    dashboard.enter("Users today", 20)
    dashboard.finish()
    report = unescape(dashboard.download("Save the report").read_text(encoding="utf-8"))

    model = dashboard.model()
    most = max(users for users in range(1, 60) if response_time(model, users) <= 0.5)
    assert 27 <= most <= 33  # 30 users took 480 ms in the test
    month = next(month for month in range(13) if int(20 * 1.05**month) > most)
    for text in (dashboard.text(), report):
        assert f"The promise breaks in {month} months, at Service." in text
        assert f"It is kept up to {most} users." in text
        assert "fitted to a load test of 4 to 50 users" in text
    assert "127.0.0.1" not in str(model.to_dict())  # which is in the URL of every raw row
    assert all(
        address.startswith((dashboard.address, "data:", "blob:")) for address in dashboard.requests
    )


@pytest.mark.slow
def test_priced_upgrades_survive_a_reload_and_keep_the_promise(dashboard):
    dashboard.open(page="what-if", view="load-test")  # an address of the first release
    dashboard.click("Use a synthetic sample")
    dashboard.click("Use this model")
    dashboard.enter("At most", "two")
    dashboard.sees("The limit is 'two'")
    dashboard.enter("At most", "2 s")
    dashboard.sees("It is kept up to 255 users")
    assert response_time(dashboard.model(), 255) <= 2 < response_time(dashboard.model(), 256)
    dashboard.enter("Load by then", 510)
    dashboard.click("Prices of upgrades")
    for station, price in [("Web", 400), ("Application", 600), ("Database", 3000)]:
        dashboard.enter(f"Server price of {station}", price)
    dashboard.page.reload()
    dashboard.sees("add 1 server to Web, add 4 servers to Application and add 1 server to Database")
    dashboard.sees("That costs 5,800")
    dashboard.click("Apply to the model")
    dashboard.sees("The promise holds for 12 months")
    assert response_time(dashboard.model(), 510) <= 2


def test_a_column_can_be_taken_in_another_way(dashboard):
    dashboard.open(page="plan", view="load-test")
    dashboard.field("Or paste a table").fill("Users,Throughput\n10,600\n20,600\n40,600")
    dashboard.click("Read the table")
    dashboard.sees("The system tops out at 600/s")
    dashboard.choose("Throughput", "Throughput (per min)")
    dashboard.sees("The system tops out at 10.0/s")


def test_a_raw_file_may_be_larger_than_any_model(dashboard, tmp_path):
    text = (RUNS / "made_jmeter_steps.jtl").read_text(encoding="utf-8")
    (path := tmp_path / "run.jtl").write_text(text.replace("home", "home" * 1500))
    assert path.stat().st_size > 1.2 * MAX_FILE_BYTES
    dashboard.open(page="plan", view="load-test")
    dashboard.page.locator(".st-key-load-test-files input[type=file]").set_input_files(path)
    dashboard.sees("The system tops out at")
