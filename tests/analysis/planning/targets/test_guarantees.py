"""A search says exact only where it is proved, and what it relies on holds on random models."""

import math

import numpy as np
import pytest

import qn
from qn.analysis.budget import Budget
from qn.analysis.measures import Measure
from qn.analysis.planning.targets.guarantees import Guarantees
from qn.analysis.planning.targets.load import Growth
from qn.analysis.planning.targets.one_station import least_speedup
from qn.analysis.planning.targets.target import Target
from qn.model.edits import with_load
from tests.analysis.planning_models import CENTRAL, THRASHING
from tests.cases import close_to
from tests.enumeration import random_model
from tests.models import DELAY, arrivals, jobs, network

RING = {f"T{number}": 1 for number in range(5)}


def beside(model, **load):
    """Add a class that keeps a station of its own busy."""
    data = model.to_dict()
    data["stations"].append({"name": "Log"})
    data["classes"].append({"name": "Feed", "service": {"Log": 1}, "visits": {"Log": 1}, **load})
    return qn.Model.from_dict(data)


def test_a_busier_station_whose_curve_is_flat_does_not_end_the_search():
    # Five equal stations are N / (N + 4) busy.
    found = qn.most_load(beside(network(jobs(1, **RING)), arrival_rate=0.85), utilization=0.9)
    assert (found.load, found.exact) == (36, True)


def test_a_limit_far_past_the_knee_is_found_beside_another_closed_class():
    data = beside(network(jobs(1, **RING)), population=1).to_dict()
    data["stations"][-1]["servers"] = 2
    found = qn.most_load(qn.Model.from_dict(data), utilization=0.998)
    assert (found.load, found.exact) == (1996, True)


def test_a_response_time_that_dips_late_is_found():
    # One station responds in N / speed(N), which is within 2 up to 2 jobs, and from 100 to 200.
    model = network(jobs(1, A=1), A={"speed": [1] * 99 + [100]})
    found = qn.most_load(model, response_time=2)
    assert (found.load, found.exact) == (200, True)


def test_delays_inside_a_region_set_a_limit():
    model = network(jobs(3, A=1, Users=1e-09, completes_at="Users"), A=DELAY, Users=DELAY)
    model = model.replace(regions=[{"stations": ["A"], "max_jobs": 50}])
    assert qn.most_load(model, response_time=2.01).load == 100


def test_a_search_that_could_miss_a_dip_is_not_exact():
    model = network(arrivals(1, A=1), A={"speed": [1, 5, 9]})
    assert not qn.most_load(model, response_time=2).exact
    assert not least_speedup(THRASHING, (Target("response_time", 0.5),), "Memory", Budget()).exact


def test_a_shielded_speed_table_is_proved_to_set_no_limit():
    model = network(jobs(1, A=1, B=1), B={"speed": [1, 2]})
    # Under open arrivals at the rate 1, B is empty a third of the time.
    most = Guarantees(model, Target("utilization", 0.9, None, "B"), Growth()).beyond(1)[1]
    assert most == close_to(2 / 3)
    assert Guarantees(CENTRAL, Target("response_time", 1), Growth()).beyond(1)[1] == math.inf


@pytest.mark.parametrize("shape", [{}, {"closed": 2}, {"open_": 1}], ids=str)
@pytest.mark.parametrize("seed", range(8))
def test_the_guarantees_hold_on_random_product_forms(seed, shape):
    model = qn.Model.from_dict(random_model(seed, **shape))
    populations = [1, 2, 3, 5, 9, 30]
    solutions = [qn.solve(with_load(model, n, "C0")) for n in populations]
    queues = [station.name for station in model.stations if not station.is_delay]
    for measure in [
        Measure("response_time", job_class="C0"),
        Measure("throughput", job_class="C0"),
        *(Measure("utilization", name, "C0") for name in queues),
    ]:
        known = Guarantees(model, Target(measure.kind, 0.5, "C0", measure.station), Growth("C0"))
        figures = np.array([measure.of(solution).value for solution in solutions])
        assert not known.is_monotonic or (np.diff(figures) >= -1e-9 * figures[1:]).all()
        for first, n in enumerate(populations):
            least, most = known.beyond(n)
            assert least * (1 - 1e-9) <= figures[first:].min() + 1e-12, measure
            assert figures[first:].max() <= most * (1 + 1e-9) + 1e-12, measure
