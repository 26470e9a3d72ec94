import pytest

import qn
from qn.analysis.overview import (
    bottleneck_for,
    composite_rates,
    curve_at,
    leading_stations,
    load_range,
    main_station,
    population_reach,
)
from qn.analysis.verdict import Verdict, verdict
from qn.model.edits import with_load
from tests.cases import close_to
from tests.models import arrivals, network

OPENING = qn.sample("central_server")


def test_the_verdict_names_the_bottleneck_the_throughput_and_its_bound():
    assert verdict(qn.solve(OPENING)) == Verdict(
        "The bottleneck is Disk, 91.2% busy.",
        "4 jobs finish 1.63 per second; no number of jobs can finish more than 1.79.",
    )


def test_the_verdict_on_an_open_queue_gives_its_response_time_and_capacity():
    model = network(arrivals(1, Desk=0.5), time_unit="s")
    assert verdict(qn.solve(model)).detail == (
        "Jobs arrive at 1.00 per second and take 1.00 s; the network can't bear more than 2.00."
    )


def test_the_verdict_gives_the_ceiling_that_a_region_sets():
    # With two jobs inside, G is 1, 4, 11 in units of 280 ms: 4 / 11 / 0.28 a second.
    model = OPENING.replace(regions=[{"stations": ["CPU", "Drum", "Disk"], "max_jobs": 2}])
    assert "more than 1.30 with this limit" in verdict(qn.solve(model)).detail


def test_the_first_queue_plays_the_cpu_and_the_bottleneck_is_shown_beside_it():
    model = qn.sample("three_tier")
    assert leading_stations(model, main_station(model), most=2) == ("Web", "Database")


@pytest.mark.parametrize(("population", "reach"), [(0, 12), (4, 12), (100, 200), (10**7, 10**7)])
def test_curves_reach_a_round_population_past_the_present_one(population, reach):
    assert population_reach(with_load(OPENING, population), 0) == reach


def test_a_class_of_one_job_gets_its_share_of_the_composite_that_identical_jobs_would():
    jobs = OPENING.classes[0]
    model = OPENING.replace(
        classes=[jobs.replace(population=3), jobs.replace(name="B", population=1)]
    )
    assert composite_rates(model, ["CPU"], 1) == close_to([15 / 31 / 28 / 4])


def test_the_plots_of_a_class_start_on_a_station_that_it_visits():
    solution = qn.solve(network(arrivals(1, A=0.9), arrivals(1, B=0.2, C=0.5)))
    assert [bottleneck_for(solution, column) for column in (0, 1)] == ["A", "C"]


def test_the_curve_of_a_station_that_loses_jobs_reaches_any_present_load():
    model = network(arrivals(10, Desk=1), Desk={"capacity": 3})
    assert curve_at(load_range(model, 0, 12), model.class_names[0], ("Desk",)).loads[-1] >= 10
