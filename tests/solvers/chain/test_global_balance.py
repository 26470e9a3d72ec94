import json
import math

import numpy as np
import pytest

import qn
from qn.numerics.markov import steady_state
from qn.solvers.chain.composed.states import build_chain
from qn.solvers.chain.global_balance import size_of
from qn.solvers.chain.layout import Layout
from qn.solvers.exponential_twin import exponential_twin
from qn.solvers.methods import assess, choose, solve_with_progress
from tests.cases import assert_matches, close_to, load_cases
from tests.enumeration import random_model
from tests.models import LOOPING, case, erlang, hyper, jobs, network
from tests.solvers.chain import by_hand

CASES = load_cases("stages")
BRANCHING = {"A": {"A": 0.25, "B": 0.5, "C": 0.25}, "B": {"A": 0.5, "C": 0.5}, "C": {"A": 1}}
RETRYING = {"A": {"A": 0.25, "B": 0.75}, "B": {"A": 1}}
KINDS = {
    "one server": {},
    "two servers": {"servers": 2},
    "speed table": {"speed": [1, 2.5, 0.5]},
    "shared": {"discipline": "ps"},
    "shared by two": {"discipline": "ps", "servers": 2},
    "newest first": {"discipline": "lcfs-pr"},
    "newest first on two": {"discipline": "lcfs-pr", "servers": 2},
    "delay": {"discipline": "delay"},
}


def chain(model):
    return qn.solve(model, "global-balance")


@pytest.mark.parametrize("name", [name for name in CASES if "expected" in CASES[name]])
@pytest.mark.parametrize("method", ["auto", "global-balance"])
def test_staged_models_give_their_known_answers(name, method):
    result = json.loads(json.dumps(qn.solve(case(name), method).to_dict(), allow_nan=False))
    assert_matches(result, CASES[name]["expected"])


def test_jobs_that_cannot_overtake_are_refused_for_their_starting_order():
    with pytest.raises(qn.ModelError, match=r"2 closed sets.*starting order"):
        qn.solve(case("no_overtaking"))


@pytest.mark.parametrize("kind", KINDS)
def test_the_chain_agrees_with_one_built_job_by_job(kind):
    first, second = jobs(2, RETRYING, A=LOOPING, B=1), jobs(1, A=hyper(0.5, 1, 4), B=erlang(2, 3))
    model = network(first, second, A=KINDS[kind])
    assert chain(model).means.queue_length == close_to(by_hand.queue_lengths(model))


@pytest.mark.parametrize("kind", list(KINDS)[3:])
def test_only_the_mean_matters_under_sharing_preemption_and_delay(kind):
    first = jobs(3, BRANCHING, A=LOOPING, B=1, C=2)
    model = network(first, jobs(1, A=erlang(3, 5), B=1), A=KINDS[kind])
    staged, plain = chain(model), qn.solve(exponential_twin(model), "convolution")
    assert staged.means.throughput == close_to(plain.means.throughput)
    assert staged.marginal_by_class("A") == close_to(plain.marginal_by_class("A"))


@pytest.mark.parametrize("seed", range(12))
def test_every_distribution_of_a_product_form_model_matches_convolution(seed):
    model = qn.Model.from_dict(random_model(seed, closed=1 + seed % 2, most_jobs=3))
    found, expected = chain(model), qn.solve(model, "convolution")
    assert_matches(found.to_dict()["stations"], expected.to_dict()["stations"])
    assert found.joint_distribution("S0", "S2") == close_to(expected.joint_distribution("S0", "S2"))
    state = {"S0": {c.name: c.population for c in model.classes}}
    assert found.state_probability(state) == close_to(expected.state_probability(state))
    for row, station in enumerate(model.station_names):
        assert found.marginal_by_class(station) == close_to(expected.marginal_by_class(station))
        arriving = (model.visits[row] > 0) & (model.loads > 0)
        for name in [None, *np.array(model.class_names)[arriving]] if arriving.any() else []:
            assert found.marginal(station, name) == close_to(expected.marginal(station, name))
            seen = expected.arrival_distribution(station, name)
            assert found.arrival_distribution(station, name) == close_to(seen)


def test_a_job_passes_at_once_through_a_station_where_it_needs_no_time():
    service = {"A": erlang(2, 1), "C": 2}
    other = jobs(1, B=3, C=1)
    shorted = chain(network(jobs(2, BRANCHING, B=0, **service), other))
    direct = chain(network(jobs(2, {"A": {"A": 0.5, "C": 0.5}, "C": {"A": 1}}, **service), other))
    for station in "ABC":
        assert shorted.marginal(station) == close_to(direct.marginal(station))
    assert shorted.time_cdf("B", [0], "C0") == close_to([1])


def test_a_stiff_chain_matches_exact_fractions():
    routing = {"A": {"B": 1 - 2**-30, "C": 2**-30}, "B": {"A": 1}, "C": {"A": 1}}
    model = network(jobs(3, routing, A=hyper(1 - 2**-40, 2**-20, 2**20), B=2**-19, C=2**11))
    expected = by_hand.queue_lengths(model, exact=True)
    assert chain(model).means.queue_length == close_to(expected, absolute=0)


@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_the_unit_of_time_changes_no_queue(scale):
    def queues(unit):
        return chain(network(jobs(3, A=erlang(2, unit), B=2 * unit))).means.queue_length

    assert queues(scale) == close_to(queues(1))


def nearly_split(population):
    leak = 1e-12
    routing = {
        "A": {"B": 1 - leak, "C": leak},
        "B": {"A": 1},
        "C": {"D": 1 - 2 * leak, "A": 2 * leak},
        "D": {"E": 0.5, "C": 0.5},
        "E": {"C": 1},
    }
    service = {"A": hyper(0.999, 1e-3, 1e3), "B": 1.1, "C": 2, "D": 1.9, "E": 4}
    return network(jobs(population, routing, **service), A={"discipline": "ps"})


@pytest.mark.parametrize(
    "model",
    [
        nearly_split(5),
        nearly_split(14),
        network(jobs(20_000, A=1, B=1)),
        network(jobs(400, A=1, B=1e-3)),
        network(jobs(60, A=1, B=1.2, C=0.01)),
        network(
            jobs(350, A=350, B=0.25),
            A={"discipline": "delay"},
            B={"speed": [1 / (1 + (k / 65) ** 2) for k in range(350)]},
        ),
    ],
    ids=["stiff", "stiff and large", "long", "underflowing", "skewed", "two peaks"],
)
def test_hard_chains_match_the_product_form(model):
    found, expected = chain(model).means, qn.solve(model, "convolution").means
    assert found.queue_length == close_to(expected.queue_length)
    assert found.throughput == close_to(expected.throughput, absolute=0)


def test_an_unconverged_chain_gives_no_answer(monkeypatch):
    monkeypatch.setattr(steady_state, "MAX_RESIDUAL", -1)
    with pytest.raises(qn.ModelError, match="did not settle"):
        chain(case("hyper_fcfs"))


@pytest.mark.parametrize("kind", KINDS)
def test_the_states_are_counted_without_building_them(kind):
    classes = jobs(3, BRANCHING, A=LOOPING, B=1, C=2), jobs(2, A=erlang(3, 1), B=2), jobs(1, C=1)
    model = network(*classes, A=KINDS[kind])
    assert size_of(model).states == build_chain(Layout(model)).size


def test_a_chain_past_the_limit_is_refused_with_its_count():
    model = network(jobs(200, A=erlang(3, 1), B=1, C=1, D=1))
    states = 3 * math.comb(202, 3) + math.comb(202, 2)
    with pytest.raises(qn.ModelError, match=f"{states:,} states.*500,000.*simulation"):
        chain(model)
    assert choose(model) == "simulation"


def test_huge_populations_are_assessed_without_counting_every_vector():
    model = network(jobs(10**7, A=1, B=2), jobs(10**7, A=3, B=1), jobs(5, A=2))
    assert "at least" in assess(model, "global-balance").refusal


def test_visits_alone_are_not_exact_where_routing_matters():
    def by_visits(service):
        return network({"population": 3, "service": service, "visits": {"A": 3, "B": 1}})

    solution = chain(by_visits({"A": erlang(2, 1), "B": 2}))
    routed = {name: {"A": 0.75, "B": 0.25} for name in "AB"}
    expected = by_hand.queue_lengths(network(jobs(3, routed, A=erlang(2, 1), B=2)))
    assert solution.means.queue_length == close_to(expected)
    assert not solution.exact
    assert "routing" in solution.notes[-1]
    assert chain(by_visits({"A": 1, "B": 2})).exact


def test_a_long_solve_reports_its_progress():
    steps = []
    solve_with_progress(nearly_split(14), "global-balance", lambda done, _: steps.append(done))
    assert len(steps) > 5
    assert (steps[0], round(steps[-1])) == (0, 1)


def test_the_queue_time_of_an_exponential_pool_matches_the_product_form():
    model = network(jobs(6, BRANCHING, A=2, B=1, C=2), A={"servers": 2})
    times = [0, 0.5, 3, 20]
    assert chain(model).time_cdf("A", times) == close_to(qn.solve(model).time_cdf("A", times))


@pytest.mark.parametrize("service", [erlang(3, 2), hyper(0.99, 0.05, 100), LOOPING])
@pytest.mark.parametrize("servers", [1, 2])
def test_the_queue_time_has_the_mean_of_littles_law(service, servers):
    model = network(jobs(3, RETRYING, A=service, B=1), jobs(1, A=3, B=1), A={"servers": servers})
    solution = chain(model)
    expected = solution.to_dict()["stations"]["A"]
    assert solution.queue_time("A").mean == close_to(expected["response_time"])
    assert solution.queue_time("A", "C1").mean == close_to(
        expected["by_class"]["C1"]["response_time"]
    )


def test_a_job_that_always_waits_for_one_whole_service_takes_two_of_them():
    times = np.array([0.5, 2, 9])
    within = 1 - np.exp(-times) * sum(times**k / math.factorial(k) for k in range(4))
    assert chain(network(jobs(2, A=erlang(2, 2)))).time_cdf("A", times) == close_to(within)


@pytest.mark.parametrize("kind", ["shared", "speed table", "newest first on two"])
def test_a_queue_time_that_later_arrivals_change_has_the_mean_of_littles_law(kind):
    solution = chain(network(jobs(3, A=LOOPING, B=1), A=KINDS[kind]))
    assert solution.queue_time("A").mean == close_to(solution.stations["response_time"]["A"])


def test_the_wait_at_an_exponential_pool_is_a_sum_of_departures():
    """An arrival finds 0, 1 or 2 jobs as 1 : 1 : 1/2, and with 2 it waits for either to end."""
    solution = chain(network(jobs(3, A=1, B=1), A={"servers": 2}))
    assert solution.wait_cdf("A", [0, 1]) == close_to([0.8, 1 - 0.2 * math.exp(-2)])


def test_a_far_percentile_of_a_visit_keeps_its_digits():
    (time,) = chain(network(jobs(2, A=erlang(2, 2)))).time_percentiles("A", [99.9999999999])
    later = math.exp(-time) * sum(time**k / math.factorial(k) for k in range(4))
    assert later == close_to(1e-12, absolute=0)


def test_the_wait_of_each_class_under_a_speed_table_comes_from_the_states():
    model = network(jobs(2, B=2, A=1), jobs(2, A=1, C=0.3), A={"speed": [1, 3, 2]})
    solution = chain(model)
    waits = [solution.distributions.wait_time(1, column).mean for column in (0, 1)]
    assert solution.figures.by_class["wait_time"][1] == close_to(waits)
