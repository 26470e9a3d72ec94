import itertools
import random

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

import qn
from qn.solvers import splitting
from qn.solvers.chain.composed.states import build_chain
from qn.solvers.chain.layout import Layout
from tests.cases import close_to
from tests.models import PS, arrivals, erlang, jobs, network
from tests.solvers.chain import by_hand

LCFS = {"discipline": "lcfs-pr"}
EXACT_METHODS = ["auto", "convolution", "mva", "global-balance"]
BACKGROUND = network(arrivals(0.5, CPU=1), jobs(1, CPU=1), CPU=LCFS)
STACKS = network(jobs(1, A=1, B=4), jobs(1, A=4, B=1), A=LCFS, B=LCFS)
RING = network(jobs(2, A=1, B=1), jobs(2, A=1, B=1))


def random_network(seed):
    """Return a closed model in which the classes often share their stations and their route."""
    rng = random.Random(seed)
    kinds = rng.choice([[{}], [LCFS], [{}, {}, LCFS, LCFS, {"servers": 2}, {"discipline": "ps"}]])
    classes, names = [], []
    for population in rng.choice([(1, 1), (2, 1), (2, 2), (1, 1, 1), (2, 1, 1)]):
        if not names or rng.random() < 0.3:
            names = rng.sample("ABC", rng.randint(1, 3))
        routing = jobs(1, **dict.fromkeys(names, 1))["routing"]
        if rng.random() < 0.2:
            source = rng.choice(names)
            routing[source] = dict.fromkeys({*routing[source], rng.choice(names)}, 1)
            routing[source] = dict.fromkeys(routing[source], 1 / len(routing[source]))
        classes.append(jobs(population, routing, **{n: 1 + "ABC".index(n) for n in names}))
    return network(*classes, **{name: rng.choice(kinds) for name in "ABC"})


def one_state_of_each_closed_set(model):
    everyone = [(c, 0) for c, count in enumerate(model.loads) for _ in range(int(count))]
    rows, states = range(len(model.stations)), set()
    for order in set(itertools.permutations(everyone)):
        for where in itertools.product(*(np.flatnonzero(model.served[:, c]) for c, _ in order)):
            placed = list(zip(order, where, strict=True))
            states.add(tuple(tuple(job for job, at in placed if at == row) for row in rows))
    numbers, moves = {state: n for n, state in enumerate(states)}, by_hand.moves_of(model)
    links = np.array([(numbers[a], numbers[b]) for a in states for b, rate in moves(a) if rate])
    labels = connected_components(csr_array((np.ones(len(links)), links.T)))[1]
    return list(dict(zip(labels, states, strict=True)).values())


@pytest.mark.parametrize("seed", range(60))
def test_the_structure_tells_whether_the_enumerated_chain_splits(seed):
    model = random_network(seed)
    starts = one_state_of_each_closed_set(model)
    refused = splitting.starting_order_refusal(model) is not None
    assert (len(starts) > 1) == (refused or any(splitting.rings(model)))
    if not refused:
        for start in starts:
            expected = by_hand.queue_lengths(model, start=start)
            assert qn.solve(model).means.queue_length == close_to(expected)
            assert qn.solve(model, "global-balance").means.queue_length == close_to(expected)


@pytest.mark.parametrize("method", [*EXACT_METHODS[:3], "linearizer"])
def test_a_background_job_delays_no_open_job(method):
    solution = qn.solve(BACKGROUND, method)
    assert solution.means.response_time == close_to([2, 2])
    assert solution.means.throughput == close_to([0.5, 0.5])
    assert solution.means.utilization == close_to([1])


def test_background_jobs_count_towards_the_speed_of_a_pool():
    """With two beneath them, the open jobs get three servers, and then all four."""
    solution = qn.solve(network(arrivals(2, A=1), jobs(2, A=5), A=LCFS | {"servers": 4}))
    open_jobs = np.append(1, 2 / 3 * 0.5 ** np.arange(60)) * 3 / 7
    assert solution.exact
    assert solution.marginal("A")[:6] == close_to([0, 0, *open_jobs[:4]])
    assert solution.marginal("A", "C1") == close_to([0, 0, 1])
    assert solution.arrival_distribution("A", "C0")[:4] == close_to([0, 0, *open_jobs[:2]])
    assert solution.means.queue_length[0] == close_to([open_jobs @ np.arange(61), 2])
    assert solution.means.throughput[1] == close_to(open_jobs[0] * 2 / 5)


def test_a_curve_keeps_the_background_beneath_the_open_jobs():
    curve = qn.curves(BACKGROUND, job_class="C0", up_to=0.9)
    assert curve["response_time"].to_numpy() == close_to(1 / (1 - curve.index.to_numpy()))


@pytest.mark.parametrize("method", [*EXACT_METHODS, "linearizer", "decomposition", "simulation"])
@pytest.mark.parametrize(
    "model",
    [STACKS, network(jobs(1, A=1), jobs(2, Z=5, A=1), A=LCFS, Z={"discipline": "delay"})],
    ids=["two stacks", "closed jobs beneath a background"],
)
def test_stacks_with_several_answers_are_refused_by_every_method(model, method):
    with pytest.raises(qn.ModelError, match=r"'A' serves the newest.*starting order"):
        qn.solve(model, method)


@pytest.mark.parametrize("model", [network(arrivals(0.5, A=1, B=1), jobs(1, A=1), A=LCFS), STACKS])
@pytest.mark.parametrize(
    "ask", [qn.formulas, lambda m: qn.norton(m, ["A"]).solve(), lambda m: qn.norton(m, ["B"])]
)
def test_norton_and_formulas_refuse_a_stack_that_splits(model, ask):
    with pytest.raises(qn.ModelError, match="serves the newest job first"):
        ask(model)


@pytest.mark.parametrize("method", EXACT_METHODS)
def test_a_ring_of_like_classes_gives_only_what_their_order_leaves_alone(method):
    solution = qn.solve(RING, method)
    assert solution.exact
    assert solution.marginal("A") == close_to([0.2] * 5)
    for ask in (
        lambda: solution.marginal("A", "C0"),
        lambda: solution.marginal_by_class("A"),
        lambda: solution.state_probability({"A": {"C0": 2}, "B": {"C1": 2}}),
    ):
        with pytest.raises(qn.ModelError, match="starting order"):
            ask()


def test_the_chain_gives_the_visit_time_of_the_stations_own_discipline():
    model = network(jobs(3, A=erlang(2, 1)), A=LCFS | {"servers": 3})
    solution = qn.solve(model, "global-balance")
    assert solution.means.throughput == close_to([3])
    # The job on top has all three servers, and comes straight back to the top.
    assert solution.time_cdf("A", [0.5]) == close_to([1 - 4 * np.exp(-3)])
    with pytest.raises(qn.ModelError, match="stages that they start in"):
        qn.stage_probability(model, {"A": [1, 2, 2]})


@pytest.mark.parametrize("seed", range(40))
def test_the_structure_tells_whether_a_chain_with_other_orders_splits(seed):
    rng, model = random.Random(seed), random_network(seed)
    orders = ["lcfs", "lcfs", "random", "priority", "priority-preemptive", "lcfs-pr"]
    model = model.replace(
        stations=[s.replace(discipline=rng.choice(orders)) for s in model.stations]
    )
    chain = build_chain(Layout(model))
    moves = chain.transitions()
    sets = connected_components(csr_array((moves.weight, (moves.source, moves.target))))[0]
    refused = splitting.starting_order_refusal(model) is not None
    assert (sets > 1) == (refused or any(splitting.rings(model)))


def test_a_ring_is_found_in_a_path_that_passes_a_station_twice():
    classes = [jobs(2, A=1, B=1, path=path) for path in (["A", "A", "B"], ["B", "A", "A"])]
    with pytest.raises(qn.ModelError, match="starting order"):
        qn.solve(network(*classes)).marginal("A", "C0")


def test_a_ring_is_found_where_one_class_goes_round_it_twice():
    classes = [jobs(2, A=1, B=1, path=list(path)) for path in ("AB", "ABAB")]
    with pytest.raises(qn.ModelError, match="starting order"):
        qn.solve(network(*classes)).marginal("A", "C0")


def by_laps(population, time, chance=1):
    """Return jobs on a ring of two servers, which take the other class after a lap."""
    first = {"A": {"B": 1}, "B": {"A": {"Second": chance, "C0": 1 - chance}}}
    second = {"name": "Second", "service": {"A": time, "B": time}}
    second["routing"] = {"A": {"B": 1}, "B": {"A": {"C0": 1}}}
    return network(jobs(population, first, A=1, B=1, completes_at="B"), second)


def test_jobs_that_switch_on_every_lap_of_a_ring_stay_in_step():
    alike = qn.solve(by_laps(3, time=1))
    assert alike.marginal("A") == close_to([1 / 4] * 4)
    for ask in (lambda: alike.marginal("A", "Second"), lambda: qn.solve(by_laps(3, time=3))):
        with pytest.raises(qn.ModelError, match="starting order"):
            ask()


@pytest.mark.parametrize("model", [by_laps(2, time=1), by_laps(3, time=1, chance=0.5)])
def test_two_jobs_or_a_switch_by_chance_fall_out_of_step(model):
    by_chain = qn.solve(model, "global-balance").marginal("A", "Second")
    assert qn.solve(model, "convolution").marginal("A", "Second") == close_to(by_chain)


def test_the_lines_outside_regions_make_a_ring_too():
    regions = [{"stations": [name], "max_jobs": 1} for name in "AB"]
    with pytest.raises(qn.ModelError, match="starting order"):
        qn.solve(network(jobs(2, A=1, B=2), jobs(2, A=3, B=1), A=PS, B=PS, regions=regions))
