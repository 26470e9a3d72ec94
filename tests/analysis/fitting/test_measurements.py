from dataclasses import replace

import numpy as np
import pytest

import qn
from qn.analysis.budget import Budget
from qn.analysis.fitting.demands import estimate_demands
from qn.analysis.fitting.fit import fit_model
from qn.formats.load_tests.readings import read_readings
from qn.formats.samples import FOLDER
from qn.model.edits import with_load
from tests.analysis.planning_models import network
from tests.cases import close_to


def readings(text):
    return read_readings(text).readings


def test_demands_follow_the_utilization_law_with_server_counts():
    table = readings("Throughput,Web (4 servers),Disk\n10,5%,30%\n20,10%,60%")
    assert estimate_demands(table).seconds.ravel() == close_to([0.02, 0.03])


def test_a_missing_reading_is_left_out():
    table = readings("Throughput,Web,Disk\n10,5%,\n20,10%,60%")
    assert estimate_demands(table).seconds.ravel() == close_to([0.005, 0.03])


def test_two_classes_are_separated_when_their_mix_varies():
    table = readings("A throughput,B throughput,CPU\n10,1,14%\n2,10,42%\n5,5,25%")
    found = estimate_demands(table)
    assert found.seconds.ravel() == close_to([0.01, 0.04])
    assert not found.inseparable


def test_no_demand_is_negative():
    table = readings("A throughput,B throughput,CPU\n10,0,20%\n10,10,10%")
    assert estimate_demands(table).seconds.ravel() == close_to([0.015, 0])


@pytest.mark.parametrize("rows", ["10,5,30%\n20,10,60%", "10,5,30%\n20,10.1,60.2%", "10,5,30%"])
def test_classes_in_a_fixed_mix_are_reported_and_share_one_demand(rows):
    found = estimate_demands(readings(f"A throughput,B throughput,CPU\n{rows}"))
    assert found.inseparable == ("A", "B")
    assert found.seconds.ravel() == close_to([0.02, 0.02])


@pytest.mark.parametrize("with_response_times", [True, False])
def test_exact_readings_give_their_model_back(with_response_times):
    truth = network(
        {"Web": 0.04, "Disk": 0.03}, think=2, population=90, stations={"Web": {"servers": 2}}
    )
    lines = ["Users,Throughput,Response time,Web (2 servers),Disk"]
    for users in (20, 50, 90):
        means = qn.solve(with_load(truth, users)).means
        figures = [users, *means.throughput, *means.response_time, *means.utilization[:2]]
        lines.append(",".join(f"{figure:.15g}" for figure in figures))
    table = readings("\n".join(lines))
    if not with_response_times:
        table = replace(table, response_time=np.full((3, 1), np.nan))
    fit = fit_model(table, Budget())
    assert fit.model.classes[0].service == {"Users": 2, "Web": 0.04, "Disk": 0.03}
    assert fit.model.classes[0].population == 90
    assert fit.throughput.mean_error < 1e-9


def test_without_users_the_model_is_open_and_errors_are_relative_to_the_readings():
    fit = fit_model(readings("Throughput,Latency (ms),Desk\n1,800,50%\n1.5,2500,75%"), Budget())
    assert fit.response_time.predicted.ravel() == close_to([1, 2])  # 1 / (2 - throughput)
    assert fit.response_time.errors.ravel() == close_to([0.25, -0.2])
    assert fit.throughput.mean_error is None


def test_a_saturated_reading_does_not_make_an_open_model_unstable():
    fit = fit_model(readings("Throughput,Desk\n1,50%\n2,100%"), Budget())
    assert (fit.overloaded_rows, fit.model.classes[0].arrival_rate) == (1, 1)


def test_the_sample_is_marked_as_synthetic_and_fits_within_a_few_percent():
    text = (FOLDER / "readings/synthetic_load_test.csv").read_text(encoding="utf-8")
    fit = fit_model(readings(text), Budget())
    assert text.startswith("Synthetic")
    # It was made from these demands, with noise.
    assert fit.demands.seconds.ravel() == pytest.approx([0.032, 0.11, 0.022], rel=0.02)
    assert fit.think_times == pytest.approx([5], rel=0.02)
