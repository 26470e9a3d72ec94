import numpy as np
import pytest

import qn
from qn.analysis.fitting.pool import Pool, closed_throughput
from qn.analysis.fitting.record import LOAD_TEST, caveat
from qn.analysis.renaming import follow_renames
from qn.charts.planning.measured import reading_traces
from qn.formats.link import from_token, to_token
from qn.formats.samples import FOLDER
from qn.model.edits import with_load, with_speedup
from tests.cases import close_to
from tests.formats.load_tests.inputs import fitted
from tests.models import DELAY, by_visits, jobs, network

FLAT = "Users,RPS,Response time (ms),CPU (%); 10,100,100,20; 20,100,200,20; 40,100,400,20"


def demands(found, station):
    return found.model.demands[found.model.station_index(station)].tolist()


def throughput_at(found, users):
    return qn.solve(with_load(found.model, users)).means.throughput[0]


def curve(users, throughput):
    return fitted("; ".join(["Users,RPS", *map("{},{}".format, users, throughput)]))


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("Throughput,CPU (4 servers); 10,5%; 20,10%", [0.02]),
        ("Throughput,CPU,Disk; 10,,30%; 20,10%,60%", [0.005]),
        ("Users,RPS,CPU (cores); 10,100,0.4; 20,200,0.8; 40,400,1.6; 80,700,2.8", [0.004]),
        ("Users,RPS,CPU (m); 10,100,40; 20,200,80", [0.0004]),
        ("A throughput,B throughput,CPU; 10,1,14%; 2,10,42%; 5,5,25%", [0.01, 0.04]),
        ("A throughput,B throughput,CPU; 10,0,20%; 10,10,10%", [0.015, 0]),
        # Idle at 20%, and full at 80 a second.
        ("Throughput,CPU; 10,30%; 20,40%; 40,60%", [1 / 80]),
    ],
)
def test_demands_follow_the_utilization_law(rows, expected):
    assert demands(fitted(rows), "CPU") == close_to(expected)


@pytest.mark.parametrize("rows", ["10,5,30%; 20,10,60%", "10,5,30%; 20,10.1,60.2%", "10,5,30%"])
def test_classes_in_a_fixed_mix_are_reported_and_share_one_demand(rows):
    found = fitted(f"A throughput,B throughput,CPU; {rows}")
    assert "can't separate 'A' and 'B'" in " ".join(found.notes)
    assert demands(found, "CPU") == close_to([0.02, 0.02])


@pytest.mark.parametrize("time", ["Response time", "Ignored"])
def test_exact_readings_give_their_model_back(time):
    service = {"Users": 2, "Web": 0.04, "Disk": 0.03}
    users = by_visits(jobs(90, completes_at="Users", **service))
    truth = network(users, Users=DELAY, Web={"servers": 2})
    lines = [f"Users,Throughput,{time},Web (2 servers),Disk"]
    for load in (20, 50, 90):
        means = qn.solve(with_load(truth, load)).means
        figures = [load, *means.throughput, *means.response_time, *means.utilization[1:]]
        lines.append(",".join(f"{figure:.15g}" for figure in figures))
    found = fitted("; ".join(lines))
    assert (found.model.classes[0].service, found.model.classes[0].population) == (service, 90)
    assert found.worst_error < 1e-9


@pytest.mark.parametrize(("servers", "delay"), [(1, 0.2), (4, 0.05), (16, 0.5)])
def test_a_pool_is_found_without_utilization_and_predicts_a_higher_load(servers, delay):
    users = by_visits(jobs(1, completes_at="Users", Users=1, Pool=servers / 50, Net=delay))
    truth = network(users, Users=DELAY, Net=DELAY, Pool={"servers": servers})
    rows = {load: qn.solve(with_load(truth, load)).means for load in (5, 30, 60, 100, 160, 400)}
    held_out = rows.pop(400)
    lines = [f"{n},{m.throughput[0]:.6f},{m.response_time[0]:.6f}" for n, m in rows.items()]
    found = fitted("; ".join(["Users,RPS,Response time (s)", *lines]), Pool=servers)
    assert found.ceiling == pytest.approx(50, rel=1e-3)
    assert demands(found, "Fixed delay") == pytest.approx([delay], rel=1e-2)
    assert throughput_at(found, 400) == pytest.approx(held_out.throughput[0], rel=1e-3)


@pytest.mark.parametrize(("users", "tolerance"), [(3, 1e-9), (900, 1e-9), (5_000, 0.01)])
def test_the_search_solves_a_pool_as_the_solver_does(users, tolerance):
    away = users / 100  # which puts the load at the knee
    model = network(jobs(users, Away=away, Pool=0.04), Away=DELAY, Pool={"servers": 4})
    found = closed_throughput(Pool(4, 100), np.array([users], float), np.array([away]))
    assert found == pytest.approx(qn.solve(model).means.throughput, rel=tolerance)


def test_the_mean_response_time_gives_the_think_time():
    found = fitted("Users,RPS,Avg (ms),CPU (%); 10,100,20,40; 20,190,25,76")
    assert demands(found, "Users") == pytest.approx([0.08], rel=0.005)


def test_time_outside_the_stations_is_a_fixed_delay():
    found = fitted("Users,RPS,Response time (ms),CPU (%); 100,200,500,10; 200,400,500,20")
    assert throughput_at(found, 100) == pytest.approx(200, rel=1e-3)
    assert found.ceiling is None
    assert "'CPU' would be full at an estimated 2,000/s" in " ".join(found.notes)


def test_a_ceiling_that_no_station_explains_is_kept():
    found = fitted(FLAT)
    assert [found.ceiling, throughput_at(found, 500)] == pytest.approx([100, 100], rel=1e-3)
    assert demands(found, "CPU") == close_to([0.002])
    assert "something unmeasured" in found.summary


@pytest.mark.parametrize("throughput", [(10, 20, 40, 80), (10, 19, 35, 58)])
def test_a_curve_that_has_not_bent_gets_no_ceiling(throughput):
    found = curve((1, 2, 4, 8), throughput)
    assert found.ceiling is None
    assert f"at least {throughput[-1]}.0/s" in " ".join(found.notes)
    assert throughput_at(found, 16) > 1.4 * throughput[-1]
    assert "says nothing of higher loads" in caveat(found.model)


def test_busy_cores_give_no_ceiling_until_their_number_is_known():
    rows = "Users,RPS,CPU (cores); 10,100,0.4; 20,200,0.8; 40,400,1.6"
    assert "give the cores of 'CPU'" in fitted(rows).summary
    assert "says nothing of higher loads" in caveat(fitted(rows).model)
    assert "would be full at an estimated 2,000/s" in fitted(rows, CPU=8).summary


def test_many_failures_go_with_the_model():
    model = fitted("Users,RPS,Errors (%); 10,100,0; 20,100,2; 40,100,30").model
    assert "up to 30.0% of the requests failed" in caveat(model)


def test_a_load_generator_that_holds_back_is_no_ceiling():
    found = fitted("Users,RPS,Latency (ms); 10,10,5; 20,10,5; 40,10,5")
    assert found.ceiling is None
    assert "load generator" in found.notes[0]


def test_a_last_dip_in_which_the_requests_did_not_slow_down_is_no_ceiling():
    rows = "Users,RPS,Latency (s); 10,2,0.6; 30,6,0.9; 60,12,1.2; 80,11.5,1.15"
    assert fitted(rows).ceiling is None


def test_a_curve_that_falls_goes_on_falling():
    found = curve((10, 20, 40, 80), (200, 180, 162, 145.8))
    assert found.worst_error < 0.01
    assert found.ceiling == pytest.approx(200, rel=0.01)
    assert throughput_at(found, 160) == pytest.approx(131.2, rel=0.03)


def test_the_order_of_the_rows_does_not_matter():
    rows = ["10,2,10", "50,9.5,48", "200,19.8,99"]
    up, down = (fitted("; ".join(["Users,RPS,CPU (%)", *r])) for r in (rows, rows[::-1]))
    assert up.model == down.model


def test_several_classes_need_no_utilization():
    found = fitted(
        "A users,B users,A rps,B rps,A latency (s),B latency (s); "
        "10,5,9,4.5,0.11,0.11; 80,40,40,20,1,1; 160,80,40,20,3,3"
    )
    assert found.ceiling == pytest.approx(60, rel=0.01)
    assert found.readings["fitted_throughput[B]"].tolist() == pytest.approx([4.5, 20, 20], rel=0.02)


def test_without_users_the_model_is_open():
    found = fitted("Throughput,Latency (ms),Desk; 1,1000,50%; 1.5,2000,75%")
    assert found.readings["fitted_response_time"].tolist() == close_to([1, 2])  # 1 / (2 - rate)
    assert found.ceiling is None


def test_an_open_curve_of_response_times_shows_its_ceiling():
    rows = [f"{rate},{0.05 + 1 / (100 - rate):.6f}" for rate in (20, 50, 80, 95, 98)]
    found = fitted("; ".join(["RPS,Latency (s)", *rows]))
    assert found.ceiling == pytest.approx(100, rel=1e-3)


def test_a_saturated_reading_does_not_make_an_open_model_unstable():
    found = fitted("Throughput,Desk; 1,50%; 2,100%")
    assert found.model.classes[0].arrival_rate == 1
    assert "overloaded at 1 of the readings" in " ".join(found.notes)


def test_one_bad_reading_is_a_warning_that_goes_with_the_model():
    found = curve(range(10, 110, 10), (100, 100, 100, 100, 70, 100, 100, 100, 100, 100))
    assert found.worst_error > 0.3
    assert "fits poorly" in found.notes[0]
    assert "fits its load test poorly" in caveat(from_token(to_token(found.model)))


def test_the_caveat_says_what_lies_beyond_the_test():
    model = fitted(FLAT).model
    assert "10 to 40 users" in caveat(model)
    assert "beyond" not in caveat(model)
    assert "beyond the tested load" in caveat(with_load(model, 41))
    assert "changed since" not in caveat(with_load(model, 20))
    assert "changed since" in caveat(with_speedup(model, "CPU", 2))
    assert caveat(qn.sample("three_tier")) is None


def test_the_readings_are_drawn_in_the_units_of_a_chart():
    model = fitted(FLAT).model
    (dots,) = reading_traces(model, "response_time", (1, 1000))
    assert (dots["x"], dots["y"]) == ([10, 20, 40], close_to([100, 200, 400]))
    assert reading_traces(model, "utilization", (1, 100), "CPU")[0]["y"] == close_to([20] * 3)
    assert reading_traces(model, "response_time", (1, 1), percentile=95) == []


def test_the_readings_follow_a_rename():
    model = follow_renames(fitted(FLAT).model, {"CPU": "Core"}, {})
    assert LOAD_TEST.read(model).readings.stations == ("Core",)


def test_a_damaged_record_is_skipped():
    data = fitted(FLAT).model.to_dict()
    data["workspace"]["load_test"]["series"][0]["values"] = [1]
    assert caveat(qn.Model.from_dict(data)) is None


def test_the_sample_is_marked_as_synthetic_and_gives_what_it_was_made_from():
    path = FOLDER / "readings" / "synthetic_load_test.csv"
    assert path.read_text(encoding="utf-8").startswith("Synthetic")
    found = qn.fit(path).model.demands[:4, 0]
    assert found == pytest.approx([5, 0.032, 0.11, 0.022], rel=0.02)
