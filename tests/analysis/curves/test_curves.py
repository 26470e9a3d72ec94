import numpy as np
import pytest

import qn
from qn.analysis.curves import plan_curve
from qn.analysis.measures import Measure
from qn.model.edits import with_load
from qn.solvers.cost import Effort
from qn.solvers.methods import choose
from tests.cases import close_to
from tests.enumeration import random_model
from tests.models import DELAY, PS, arrivals, erlang, jobs, network

STATION_FIGURES = ["utilization", "queue_length", "throughput", "response_time", "residence_time"]


def test_the_opening_models_curve_comes_from_buzens_constants():
    table = qn.curves(qn.sample("central_server"), ["CPU"])
    constants, levels = np.array([1, 4, 11, 26, 57]), np.arange(1, 5)
    assert table.index.tolist() == [1, 2, 3, 4]
    assert table["utilization[CPU]"].to_numpy() == close_to(constants[:-1] / constants[1:])
    assert table["log_constant"].to_numpy() == close_to(np.log(constants[1:] * 280.0**levels))
    assert table["throughput_bound"].to_numpy() == close_to(np.minimum(levels / 1120, 1 / 560))
    assert table["response_time_bound"].to_numpy() == close_to(np.maximum(1120, levels * 560))


@pytest.mark.parametrize("shape", [{}, {"closed": 3}, {"open_": 1}], ids=str)
@pytest.mark.parametrize("seed", range(6))
def test_each_row_is_the_solution_at_that_population_and_within_the_bounds(seed, shape):
    model = qn.Model.from_dict(random_model(seed, **shape))
    table = qn.curves(model, job_class="C0", up_to=5)
    assert len(table) >= 5
    assert (table["throughput"] <= table["throughput_bound"] * (1 + 1e-12)).all()
    assert (table["response_time"] >= table["response_time_bound"] * (1 - 1e-12)).all()
    for population, row in table.iterrows():
        solution = qn.solve(with_load(model, population, "C0"))
        assert row[["throughput", "response_time"]].tolist() == close_to(
            solution.classes.loc["C0"].tolist()
        )
        found = [[row[f"{key}[{name}]"] for key in STATION_FIGURES] for name in model.station_names]
        np.testing.assert_allclose(found, solution.stations[STATION_FIGURES], rtol=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_each_row_of_an_open_curve_is_the_solution_at_that_rate(seed):
    model = qn.Model.from_dict(random_model(seed, closed=0, open_=2))
    for rate, row in qn.curves(model, job_class="C1").iloc[::9].iterrows():
        solution = qn.solve(with_load(model, rate, "C1"))
        assert row["response_time"] == close_to(solution.classes["response_time"]["C1"])
        found = [[row[f"{key}[{name}]"] for key in STATION_FIGURES] for name in model.station_names]
        np.testing.assert_allclose(found, solution.stations[STATION_FIGURES], rtol=1e-9)


def test_an_open_curve_runs_up_to_saturation():
    table = qn.curves(qn.sample("open_with_retries"), ["Store"])
    busy = table.index.to_numpy() / 0.8 * 0.021
    assert 0.95 < busy[-1] < 1
    assert table["queue_length[Store]"].to_numpy() == close_to(busy / (1 - busy))


@pytest.mark.parametrize("classes", [1, 2])
def test_a_long_think_time_costs_the_response_time_no_digits(classes):
    users = jobs(3, Users=1e12, A=0.7) | {"completes_at": "Users"}
    model = network(*[users] * classes, Users={"discipline": "delay"})
    assert qn.curves(model)["response_time"].to_numpy() == close_to([0.7] * 3)
    for kept in ("Users", "A"):
        assert qn.norton(model, [kept]).solve().means.response_time == close_to([0.7] * classes)


def test_a_lightly_loaded_curve_is_that_of_mean_value_analysis():
    users = jobs(3000, Users=2000, A=0.7) | {"completes_at": "Users"}
    queue, expected = 0, []
    for population in range(1, 3001):
        expected.append(0.7 * (1 + queue))
        queue = population * expected[-1] / (2000 + expected[-1])
    table = qn.curves(network(users, Users={"discipline": "delay"}))
    assert table["response_time"].to_numpy() == close_to(expected)


def test_an_open_curve_ends_at_the_capacity_that_other_classes_leave():
    model = network(arrivals(0.1, A=1), arrivals(0.6, A=1))
    assert qn.solve(model).bounds["max_throughput"].tolist() == close_to([0.4, 0.9])
    assert qn.curves(model).index[-1] == close_to(0.98 * 0.4)


def test_a_curve_of_many_solves_reports_each():
    done = []
    model = network(jobs(4, A=erlang(2, 1), B=1))
    plan_curve(model, None, None).solve([], progress=lambda fraction, _: done.append(fraction))
    assert done == sorted(done)
    assert len(set(done)) == 5


def test_a_curve_goes_on_into_overload_where_jobs_are_lost():
    table = qn.curves(network(arrivals(0.5, A=1), A={"capacity": 2}))
    rates = table.index.to_numpy()
    lost = rates**2 / (1 + rates + rates**2)
    assert rates[-1] == close_to(2)
    assert table["loss"].to_numpy() == close_to(lost)
    assert table["throughput[A]"].to_numpy() == close_to(rates * (1 - lost))


def test_a_curve_that_outgrows_the_chain_goes_on_by_simulation_without_a_jump():
    users = jobs(2, Think=5, Disk=0.02, completes_at="Think")
    model = network(users, jobs(1, Think=1, Disk=10, completes_at="Think"), Think=DELAY)
    effort = Effort(precision=0.03, time_limit=0.3, exact_seconds=0.02)
    curve = plan_curve(model, None, 112, effort).solve([])
    assert (curve.points[0].exact, curve.basis) == (True, "simulated")
    margin = curve.margins(Measure("response_time"))[-1]
    assert abs(curve.response_time[-1] - 9.5249) <= 2.5 * margin < 2
    assert curve.response_time.min() == pytest.approx(7.74, rel=0.1)


def test_if_one_point_needs_an_approximation_they_all_get_it():
    model = network(*[jobs(20, A=1, B=2, C=v + 1) for v in range(4)], C=PS)
    curve = plan_curve(model, None, 400, Effort(exact_seconds=0.05)).solve([])
    assert qn.solve(with_load(model, 1)).exact
    assert {point.method for point in curve.points} == {"linearizer"}


def test_a_curve_that_has_to_simulate_some_loads_approximates_none():
    """Linearizer takes the light loads of a server that can thrash, and refuses the heavy ones."""
    server = {"discipline": "ps", "speed": [1 / (1 + (k / 14) ** 2) for k in range(70)]}
    groups = [jobs(5, Users=10 + n / 9, Server=0.08, completes_at="Users") for n in range(8)]
    model = network(*groups, Users={"discipline": "delay"}, Server=server)
    quick = Effort(precision=0.1, time_limit=0.02, exact_seconds=0.1)
    assert choose(model, quick) == "linearizer"
    curve = plan_curve(model, None, 30, quick).solve([])
    assert {point.method for point in curve.points} == {"simulation"}


def test_a_curve_ends_where_a_station_that_turns_no_job_away_fills_first():
    assert plan_curve(qn.sample("search_page"), None, None).top == close_to(0.98 * 4 / 15)


@pytest.mark.parametrize(
    ("path", "most"), [(["A", "B"], 2 / 3), ([{"all": [["A"], ["A"]]}, "B"], 2 / 2)]
)
def test_a_curve_of_a_path_ends_where_its_region_must_be_full(path, most):
    """Two jobs go round two like servers at 2/3 of their speed. A fork takes a service or more."""
    model = network(
        arrivals(0.1, A=1, B=1, path=path),
        regions=[{"stations": ["A", "B"], "max_jobs": 2}],
        **({} if most < 1 else {"A": {"servers": 8}, "B": {"servers": 8}}),
    )
    assert plan_curve(model, None, None).top == close_to(0.98 * most)


def test_a_curve_goes_on_into_overload_where_blocking_leads_back_to_a_loss():
    line = network(
        arrivals(0.1, A=1, B=4), A={"capacity": 3}, B={"capacity": 2, "when_full": "block"}
    )
    assert plan_curve(line, None, None).top == close_to(2 / 4)
