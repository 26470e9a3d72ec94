import pytest

import qn
from tests.cases import close_to
from tests.models import arrivals, case, geometric, jobs, network
from tests.solvers.chain import by_hand

ONE_QUEUE = network(arrivals(0.4, A=geometric(2)))


def test_one_open_queue_holds_2_4_jobs_and_states_its_cut():
    solution = qn.solve(ONE_QUEUE)
    assert solution.exact
    assert solution.means.queue_length.sum() == close_to(2.4)
    assert solution.marginal("A")[:3] == close_to([1 / 5, 4 / 15, 8 / 45])
    assert "cut at" in solution.notes[-1]


def test_chandys_product_form_says_4_and_is_marked_as_not_exact():
    solution = qn.solve(ONE_QUEUE, "convolution")
    assert solution.means.queue_length.sum() == close_to(4)
    assert not solution.exact
    assert "at most one job moves in a slot" in solution.notes[0]
    assert qn.solve(case("geometric"), "convolution").means.utilization[0] == close_to(7 / 15)


@pytest.mark.parametrize("method", ["auto", "decomposition"])
@pytest.mark.parametrize(("rate", "means"), [(0.3, (2, 1, 2.5)), (0.499, (2,)), (0.9, (1, 1))])
def test_each_queue_in_a_line_sees_binomial_arrivals(method, rate, means):
    model = network(arrivals(rate, **dict(zip("ABC", map(geometric, means), strict=False))))
    expected = [rate * mean * (1 - rate) / (1 - rate * mean) for mean in means]
    found = qn.solve(model, method).means.queue_length[:, 0]
    assert found == (close_to(expected) if method == "auto" else pytest.approx(expected, rel=1e-6))


def test_an_open_chain_with_feedback_keeps_the_utilization_law():
    routing = {"A": {"B": 0.5}, "B": {"A": 0.5, "B": 0.25}}
    solution = qn.solve(network(arrivals(0.25, routing, A=geometric(2), B=geometric(3))))
    assert solution.exact
    assert [1 - solution.marginal(name)[0] for name in "AB"] == close_to([0.75, 0.75])


@pytest.mark.parametrize("population", [1, 2, 5])
def test_a_closed_chain_matches_every_combination_of_moves(population):
    routing = {"A": {"A": 0.2, "B": 0.5, "C": 0.3}, "B": {"A": 0.5, "C": 0.5}, "C": {"A": 1}}
    model = network(jobs(population, routing, A=geometric(1), B=geometric(2.5), C=geometric(3)))
    expected = by_hand.slotted_queue_lengths(model)
    assert qn.solve(model).means.queue_length[:, 0] == close_to(expected)


def test_jobs_that_move_in_step_are_refused():
    with pytest.raises(qn.ModelError, match="in step"):
        qn.solve(network(jobs(3, A=geometric(1), B=geometric(1))))


@pytest.mark.parametrize("job_class", [jobs, arrivals])
def test_a_slotted_model_without_jobs_is_empty(job_class):
    solution = qn.solve(network(job_class(0, A=geometric(2))))
    assert solution.marginal("A") == close_to([1])


def test_a_large_slotted_model_gets_a_marked_approximation():
    solution = qn.solve(network(jobs(500, **{name: geometric(2) for name in "ABCDEF"})))
    assert not solution.exact
    assert solution.means.queue_length[:, 0] == pytest.approx([500 / 6] * 6)


def test_the_cut_of_an_open_chain_with_feedback_leaves_the_means_whole():
    """The expected values come from a separate chain, cut at 130 jobs a station."""
    routing = {"A": {"A": 0.8, "B": 0.15}, "B": {"A": 0.3, "B": 0.1}}
    solution = qn.solve(network(arrivals(0.05, routing, A=geometric(1.5), B=geometric(1))))
    assert solution.exact
    assert solution.means.queue_length[:, 0] == pytest.approx(
        [0.949698680136, 0.05588799572406], rel=1e-10
    )
