import numpy as np
import pytest

import qn
from qn.analysis.budget import Budget, OverBudgetError
from qn.analysis.measures import Measure
from qn.analysis.planning.targets.crossing import crossing
from qn.analysis.planning.targets.target import Target
from qn.analysis.planning.whatif.outcomes import outcome, outcomes_by_speed, view_of
from qn.analysis.planning.whatif.parameters import Parameter
from qn.analysis.planning.whatif.sweep import Axis, sweep
from qn.model.edits import with_load, with_service_time, with_speedup, with_station
from tests.analysis.planning_models import CENTRAL, QUEUE, THRASHING, TIERS, two_classes
from tests.cases import close_to
from tests.models import arrivals, jobs, network

EDITS = {
    "speed": ([0.01, 1, 30], lambda model, at, x: with_speedup(model, at, x)),
    "service_time": ([0, 0.1, 9], lambda model, at, x: with_service_time(model, at, x)),
    "service_rate": ([0.5, 8], lambda model, at, x: with_service_time(model, at, 1 / x)),
    "servers": ([1, 3, 50], lambda model, at, x: with_station(model, at, servers=x)),
    "think_time": ([0, 1, 100], lambda model, at, x: with_service_time(model, at, x)),
    "population": ([1, 7, 60], lambda model, at, x: with_load(model, x)),
}


@pytest.mark.parametrize(
    ("parameter", "station"),
    [
        ("speed", "App"),
        ("speed", "Disk"),
        ("service_time", "Web"),
        ("service_rate", "Disk"),
        ("servers", "App"),
        ("think_time", "Users"),
        ("population", None),
    ],
)
def test_a_sweep_agrees_with_solving_each_model_in_full(parameter, station):
    values, edit = EDITS[parameter]
    results = [qn.solve(edit(TIERS, station, value)).to_dict() for value in values]
    for measure in ("throughput", "response_time"):
        found = qn.sweep(TIERS, parameter, values, measure, station=station)[measure]
        assert found.tolist() == close_to([r["classes"]["Jobs"][measure] for r in results])
    for at in ("Web", "App", "Disk"):
        for measure in ("throughput", "response_time", "utilization", "queue_length"):
            found = qn.sweep(TIERS, parameter, values, measure, station=station, measured_at=at)
            expected = [result["stations"][at][measure] for result in results]
            assert found[measure].tolist() == close_to(expected), (at, measure)


def test_a_sweep_of_the_large_workload_solves_no_model_and_stays_exact(monkeypatch):
    model = qn.load("benchmarks/workloads/multiserver.json")
    speeds = np.geomspace(0.05, 20, 100)
    expected = [qn.solve(with_speedup(model, "S2", x)).means.response_time[0] for x in speeds[::33]]
    monkeypatch.delattr(Budget, "solve")
    found = qn.sweep(model, "speed", speeds, "response_time", station="S2")
    assert found["response_time"].tolist()[::33] == close_to(expected)


def test_an_unstable_point_is_marked_and_the_sweep_goes_on():
    found = qn.sweep(QUEUE, "arrival_rate", [1, 2, 3, 1.5], "response_time")
    assert found["unstable"].tolist() == [False, True, True, False]
    assert found["response_time"].dropna().tolist() == close_to([1 / (2 - 1), 1 / (2 - 1.5)])


def test_the_rest_of_a_row_rescales_when_a_probability_is_swept():
    # With 0.6 to the disk the other routes halve: 20 CPU turns, 7 drum and 12 disk visits a job.
    one_job = with_load(CENTRAL, 1)
    found = qn.sweep(one_job, "probability", [0.6, 1], "response_time", station="CPU", to="Disk")
    assert found["response_time"].iloc[0] == close_to(20 * 28 + 7 * 40 + 12 * 280)
    assert np.isnan(found["response_time"].iloc[1])  # no job ever finishes


def test_a_mix_keeps_the_total_load():
    model = two_classes({"arrival_rate": 0.6}, {"arrival_rate": 0.4})
    found = qn.sweep(
        model, "mix", [0, 0.25, 1], "utilization", job_class="Red", to="Blue", measured_at="B"
    )
    assert found["utilization"].tolist() == close_to([0.7, 0.25 * 0.2 + 0.75 * 0.7, 0.2])


def test_a_closed_mix_moves_to_whole_jobs():
    model = two_classes({"population": 3}, {"population": 1})
    found = qn.sweep(model, "mix", [0.3, 1], job_class="Red", to="Blue")
    assert found.index.tolist() == [0.25, 1]


def test_a_sweep_of_an_approximate_model_says_so():
    model = with_station(THRASHING, "Memory", valid_up_to=5)
    assert qn.sweep(model, "population", [3, 9])["exact"].tolist() == [True, False]


@pytest.mark.parametrize("order", [1, -1])
def test_a_heat_map_is_indexed_by_its_first_parameter_and_then_its_second(order):
    axes = [
        Axis(Parameter("arrival_rate"), np.array([1.0, 3.0])),
        Axis(Parameter("speed", "Desk"), np.array([1.0, 2.0, 4.0])),
    ]
    found = sweep(QUEUE, Measure("response_time"), axes[::order], Budget())
    expected = np.array([[1 / 1, 1 / 3, 1 / 7], [np.nan, 1 / 1, 1 / 5]])
    expected = expected if order == 1 else expected.T
    np.testing.assert_allclose(found.figures, expected, rtol=1e-9)
    assert (found.unstable == np.isnan(expected)).all()


def test_a_speed_multiplies_the_service_time_that_is_swept_with_it():
    speed = Axis(Parameter("speed", "Desk"), np.array([2.0]))
    time = Axis(Parameter("service_time", "Desk"), np.array([0.8]))
    for axes in [(speed, time), (time, speed)]:
        found = sweep(QUEUE, Measure("utilization"), axes, Budget())
        assert found.figures.item() == close_to(0.4)


def test_two_names_for_one_parameter_make_no_heat_map():
    axes = [Axis(Parameter(kind, "Desk"), np.ones(1)) for kind in ("service_time", "service_rate")]
    with pytest.raises(qn.ModelError, match="can't vary apart"):
        sweep(QUEUE, Measure("throughput"), axes, Budget())


def test_work_past_the_budget_is_refused_before_it_starts():
    axes = [
        Axis(Parameter("arrival_rate"), np.ones(900)),
        Axis(Parameter("speed", "Desk"), np.ones(900)),
    ]
    budget = Budget()
    with pytest.raises(OverBudgetError, match="seconds"):
        sweep(QUEUE, Measure("throughput"), axes, budget)
    assert budget.spent == 0


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        (("sped", [1]), {"station": "CPU"}, "Did you mean 'speed'"),
        (("speed", [1]), {}, "Name one"),
        (("speed", [0]), {"station": "CPU"}, "can't be 0"),
        (("speed", [np.nan]), {"station": "CPU"}, "can't be nan"),
        (("speed", ["x"]), {"station": "CPU"}, "not a number"),
        (("speed", []), {"station": "CPU"}, "one or more"),
        (("servers", [1.5]), {"station": "CPU"}, "whole"),
        (("arrival_rate", [1]), {}, "open class"),
        (("population", [1], "queue_length"), {}, "Name one"),
        (("population", [1], "thruput"), {}, "Did you mean 'throughput'"),
    ],
)
def test_a_wrong_sweep_is_refused_with_a_remedy(arguments, options, words):
    with pytest.raises(qn.ModelError, match=words):
        qn.sweep(CENTRAL, *arguments, **options)


@pytest.mark.parametrize("model", [TIERS, THRASHING, network(jobs(300, A=1, B=2))])
def test_positions_solved_ahead_agree_with_solving_each_one(model):
    view, station = view_of(model, None, model.station_names[:1]), model.station_names[0]
    speeds = (0.25, 1, 4)
    ahead = outcomes_by_speed(model, station, speeds, view, Budget())
    for speed, found in zip(speeds, ahead, strict=True):
        expected = outcome(with_speedup(model, station, speed), view, Budget())
        assert found.bottleneck == expected.bottleneck
        for name in ("utilization", "max_throughput", "loads"):
            assert getattr(found, name) == close_to(getattr(expected, name)), name
        for kind, curve in expected.curves.items():
            assert found.curves[kind] == close_to(curve), kind
            assert found.figures[kind].value == close_to(expected.figures[kind].value), kind


def test_a_disk_twice_as_fast_balances_the_central_server():
    # Three equal demands of 280 ms: X = N / ((N + 2) * 280).
    (found,) = outcomes_by_speed(CENTRAL, "Disk", [2], view_of(CENTRAL), Budget())
    assert found.curves["throughput"] == close_to(found.loads / (found.loads + 2) / 280)


def test_an_open_curve_agrees_with_solving_at_each_arrival_rate():
    model = two_classes({"arrival_rate": 0.6}, {"arrival_rate": 0.4})
    found = outcome(model, view_of(model, "Blue"), Budget())
    solutions = [qn.solve(with_load(model, load, "Blue")) for load in found.loads[::8]]
    assert found.curves["response_time"][::8] == close_to(
        [s.means.response_time[1] for s in solutions]
    )


def test_an_overloaded_model_has_a_bottleneck_and_a_curve_but_no_figures():
    found = outcome(with_load(QUEUE, 5), view_of(QUEUE), Budget())
    assert (found.unstable, found.bottleneck, found.max_throughput) == (True, "Desk", 2)
    assert found.curves["response_time"] == close_to(1 / (2 - found.loads))


def test_loss_is_a_measure_and_capacity_a_parameter():
    table = qn.sweep(with_load(QUEUE, 4), "capacity", [1, 2, 3], "loss", station="Desk")
    assert table["loss"].tolist() == close_to([2 / 3, 4 / 7, 8 / 15])
    assert table["exact"].all()


def test_a_percentile_is_a_measure():
    table = qn.sweep(QUEUE, "arrival_rate", [1, 1.5, 2], "response_time", percentile=95)
    assert table["response_time"].tolist()[:2] == close_to([np.log(20), 2 * np.log(20)])
    assert table["unstable"].tolist() == [False, False, True]


def test_a_simulated_sweep_keeps_the_shape_of_a_service_and_gives_margins():
    fixed = {"distribution": "deterministic", "mean": 1}
    model = network(arrivals(0.5, A=fixed, B=fixed | {"mean": 0.1}))
    table = qn.sweep(model, "service_time", [0.4, 1], "response_time", station="A")
    # Jobs leave A too far apart to wait at B, and A is M/D/1.
    expected = np.array([0.4 + 0.05, 1 + 0.5]) + 0.1
    assert (abs(table["response_time"] - expected) <= 2.5 * table["margin"]).all()
    assert not table["exact"].any()


def test_a_goal_is_found_between_the_points_of_a_sweep():
    axis = Axis(Parameter("arrival_rate"), np.array([0.5, 1.9]))
    found = sweep(QUEUE, Measure("response_time"), [axis], Budget())
    edge = crossing(QUEUE, found, Target("response_time", 4), Budget())
    assert (edge.value, edge.is_least) == (close_to(1.75), False)
