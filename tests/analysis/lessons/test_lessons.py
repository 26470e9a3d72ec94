from fractions import Fraction

import numpy as np
import pytest

import qn
from qn.analysis.lessons import horner
from qn.analysis.lessons.arrival import found_on_arrival, mean_value_rounds
from qn.analysis.lessons.balance import Node, solve_chain
from qn.analysis.lessons.buzen import buzen_table
from qn.analysis.lessons.counting import state_count
from qn.analysis.lessons.network import small_network, states
from qn.analysis.lessons.norton import reduce_around
from qn.analysis.lessons.notation import alike, both_ways, written
from qn.analysis.lessons.playback import record
from qn.analysis.lessons.practice import problems
from qn.analysis.lessons.variability import VARIATIONS, sweep
from qn.model.edits import with_class, with_load, with_service_time, with_station
from tests.cases import close_to, load_cases

CENTRAL = qn.Model.from_dict(load_cases("closed")["central_server"]["model"])
MODELS = {
    "fixed rates": CENTRAL,
    "two drums": with_station(CENTRAL, "Drum", servers=2),
    "a delay": with_station(CENTRAL, "Disk", discipline="delay"),
    "untidy": with_station(with_service_time(CENTRAL, "CPU", 10 * np.pi), "Disk", speed=[1, 1.37]),
}
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def floats(values):
    return np.array(values, dtype=float)


def test_the_opening_model_gives_buzens_column():
    table = buzen_table(small_network(CENTRAL))
    assert table.constants == (1, 4, 11, 26, 57)
    assert table.cells[-1].arithmetic == "5 + 2 × 26"
    assert table.stored(10) == (1, 4, 11, 4, 5)


def test_unscaled_demands_multiply_the_constant_by_a_power():
    assert small_network(CENTRAL).scaled_to(None).constants()[-1] == 57 * 280**4


@each_model
def test_the_listed_states_have_the_solvers_probabilities(model):
    solution, network = qn.solve(model), small_network(model)
    assert len(states(4, 3)) == state_count(4, 3) == 15
    for state in states(4, 3):
        expected = solution.state_probability(dict(zip(model.station_names, state, strict=True)))
        assert float(network.weight(state) / network.constants()[-1]) == close_to(expected)


@each_model
def test_the_last_column_gives_the_solvers_results(model):
    table, solution = buzen_table(small_network(model)), qn.solve(model)
    assert float(table.throughput / table.network.unit) == close_to(solution.means.throughput[0])
    assert float(table.at_least("CPU")[1]) == close_to(solution.means.utilization[0])
    assert floats(table.marginal("CPU")) == close_to(solution.marginal("CPU"))


@each_model
def test_horners_rule_gives_the_sum_over_the_states(model):
    network = small_network(model)
    constant = sum(map(network.weight, states(4, 3)))
    assert {horner.brackets(network, name)[-1].value for name in network.names} == {constant}
    queue_length = qn.solve(model).means.queue_length[0, 0]
    assert float(horner.mean_queue(network, "CPU")) == close_to(queue_length)


def test_at_a_fixed_rate_the_brackets_are_buzens_column():
    found = horner.brackets(small_network(CENTRAL), "CPU")
    assert [bracket.value for bracket in found] == [4, 11, 26, 57]


@each_model
def test_an_arrival_sees_the_network_with_one_job_fewer(model):
    network, solution = small_network(model), qn.solve(model)
    for name in network.names:
        found = found_on_arrival(network, name)
        assert found == network.with_population(3).marginal(name)
        assert floats(found) == close_to(solution.arrival_distribution(name)[:4])
    last = mean_value_rounds(network)[-1]
    assert floats(last.queue_lengths) == close_to(solution.means.queue_length[:, 0])


@each_model
@pytest.mark.parametrize("name", ["CPU", "Disk"])
def test_the_composite_has_the_solvers_rates_and_changes_nothing(model, name):
    reduction = reduce_around(small_network(model), name)
    assert floats(reduction.rates) == close_to(qn.norton(model, [name]).rates)
    assert reduction.equivalent == reduction.original
    assert floats(reduction.equivalent) == close_to(qn.solve(model).marginal(name))


@each_model
def test_exponential_flows_match_each_other_and_the_stay_put_term(model):
    chain = solve_chain(model)
    for node in chain.probabilities:
        for index in np.flatnonzero(node.jobs):
            stay_put = chain.stay_put_term(node, index) * chain.network.queues[index].visits
            assert chain.flow(chain.arrivals(node, index)) == stay_put
            assert chain.flow(chain.departures(node, index)) == stay_put


def test_hyperexponential_flows_part_by_queue_but_match_in_total():
    chain, node = solve_chain(CENTRAL, bursty=0), Node((2, 1, 1), 0)
    gaps = [
        chain.flow(chain.arrivals(node, queue)) - chain.flow(chain.departures(node, queue))
        for queue in range(3)
    ]
    assert all(gaps)
    assert sum(gaps) == 0


def test_the_hyperexponential_chain_agrees_with_global_balance():
    bursty = {
        "distribution": "hyperexponential",
        "probabilities": [0.75, 0.25],
        "means": [28 / 3, 84],
    }
    model = with_class(CENTRAL, None, service={**CENTRAL.classes[0].service, "CPU": bursty})
    chances = solve_chain(CENTRAL, bursty=0).probabilities
    queue_lengths = sum(float(chance) * np.array(node.jobs) for node, chance in chances.items())
    assert queue_lengths == close_to(qn.solve(model, "global-balance").means.queue_length[:, 0])


def test_only_first_come_first_served_feels_the_variation():
    found, exponential = sweep(CENTRAL, "CPU").response_times, 4 * 280 * 57 / 26
    assert found["ps"] == close_to(exponential)
    assert found["lcfs-pr"] == close_to(exponential)
    assert found["fcfs"][VARIATIONS.index(1)] == close_to(exponential)
    assert np.all(np.diff(found["fcfs"]) > 0)


def test_a_recording_settles_on_the_exact_marginal():
    recording, places, time_at = record(CENTRAL, seed=1), {}, np.zeros(5)
    for gap, job, target in zip(recording.gaps, recording.jobs, recording.targets, strict=True):
        time_at[list(places.values()).count(0)] += gap
        places[job] = target
    assert time_at / time_at.sum() == pytest.approx(np.array([31, 15, 7, 3, 1]) / 57, abs=0.02)


@pytest.mark.parametrize("seed", range(5))
def test_practice_answers_are_the_solvers(seed):
    for problem in problems(seed):
        model, solution = problem.model, qn.solve(problem.model)
        name = next((name for name in model.station_names if name in problem.question), "CPU")
        row, jobs = model.station_index(name), problem.network.population
        all_here = float(problem.network.queue(name).weight(jobs))
        constant = all_here / solution.marginal(name)[jobs]
        expected = {
            "Normalizing constant": constant,
            "Two servers": constant,
            "Throughput": solution.means.throughput[0],
            "Utilization": solution.means.utilization[row],
            "Marginal": solution.marginal(name)[2],
            "Mean queue": solution.means.queue_length[row, 0],
            "At arrival": 1 - solution.arrival_distribution(name)[0],
            "Norton": qn.norton(model, [name]).rates[-1],
        }
        assert float(problem.answer) == close_to(expected[problem.topic]), problem.topic


def test_a_seed_keeps_its_problems():
    assert [queue.demand for queue in problems(1)[0].network.queues] == [1, 4, 4]
    assert problems(7) == problems(7) != problems(8)


def test_a_decimal_may_be_rounded_but_a_count_or_a_fraction_may_not():
    count, ratio = problems(1)[:2]
    assert count.check(313, is_fraction=False) == "exact"
    assert count.check(314, is_fraction=False) == "wrong"
    near = float(f"{float(ratio.answer):.3g}")
    assert ratio.check(near, is_fraction=False) == "rounded"
    assert ratio.check(near, is_fraction=True) == "wrong"
    assert ratio.check(1.01 * near, is_fraction=False) == "wrong"


def test_short_values_are_fractions_and_long_ones_decimals():
    assert both_ways(Fraction(26, 57)) == "26/57 ≈ 0.4561"
    assert written(Fraction(123457, 999983)) == "0.1235"
    assert written(Fraction(10) ** 400) == "1e+400"
    assert alike([Fraction(5, 19), Fraction(7, 57), Fraction(0)]) == ["15/57", "7/57", "0"]


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (with_load(CENTRAL, 500), "this model has 500"),
        (with_load(CENTRAL, 0), "1 to 10 jobs"),
        (qn.Model.from_dict(load_cases("stages")["hyper_fcfs"]["model"]), "product form"),
    ],
)
def test_a_model_that_a_lesson_cannot_show_is_refused(model, words):
    with pytest.raises(qn.ModelError, match=words):
        small_network(model)
