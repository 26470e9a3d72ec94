"""Class switching, against the balance equations of shared processors, solved by brute force."""

import numpy as np
import pytest

import qn
from tests.cases import close_to
from tests.enumeration import Enumeration, padded, spreads
from tests.models import DELAY, PS, arrivals, jobs, network

READ = {"U": {"A": 1}, "A": {"B": {"C0": 0.3, "C1": 0.4}, "U": 0.3}, "B": {"A": 1}}
WRITE = {"B": {"A": 1}, "A": {"B": 0.2, "U": {"C0": 0.8}}}
MODEL = network(
    jobs(3, READ, U=3, A=0.2, B=0.3, completes_at="U"),
    {"service": {"A": 0.6, "B": 0.9}, "routing": WRITE},
    U=DELAY,
    A=PS | {"servers": 2},
    B=PS,
)
STOPS = [("U", "C0"), ("A", "C0"), ("B", "C0"), ("A", "C1"), ("B", "C1")]


def steady_state(population):
    """Return each way to spread the jobs over the stops, and its probability."""
    states = list(spreads(population, len(STOPS)))
    rates, one = np.zeros((len(states),) * 2), np.eye(len(STOPS), dtype=int)
    for number, state in enumerate(states):
        for stop in np.flatnonzero(state):
            name, kind = STOPS[stop]
            job_class = MODEL.classes[MODEL.class_index(kind)]
            here = sum(n for n, (at, _) in zip(state, STOPS, strict=True) if at == name)
            speed = min(here, {"U": here, "A": 2, "B": 1}[name])
            for target, onward in job_class.routing[name].items():
                for new, p in ({kind: onward} if isinstance(onward, float) else onward).items():
                    after = tuple(state - one[stop] + one[STOPS.index((target, new))])
                    rates[number, states.index(after)] += (
                        p * speed * state[stop] / here / job_class.service[name]
                    )
    equations = np.vstack([(rates - np.diag(rates.sum(axis=1))).T[1:], np.ones(len(states))])
    return np.array(states), np.linalg.solve(equations, np.eye(len(states))[-1])


def test_the_distributions_go_by_the_class_that_a_job_has_there():
    solution, (states, chances) = qn.solve(MODEL, "convolution"), steady_state(3)
    both = np.zeros((4, 4))
    np.add.at(both, (states[:, 1], states[:, 3]), chances)
    assert solution.marginal_by_class("A") == close_to(both)
    assert solution.marginal("A", "C0") == close_to(both.sum(axis=1))
    assert solution.marginal("A", "C1") == close_to(both.sum(axis=0))
    assert solution.marginal("U", "C1") == close_to([1, 0, 0, 0])
    state = {"A": {"C0": 1, "C1": 1}, "B": {"C1": 1}}
    assert solution.state_probability(state) == close_to(
        chances[states.tolist().index([0, 1, 0, 1, 1])]
    )
    assert solution.state_probability({"A": {"C1": 2}}) == 0


def test_a_job_that_has_switched_finds_the_network_without_itself():
    states, chances = steady_state(2)
    found = qn.solve(MODEL, "convolution").arrival_distribution("B", "C1")
    assert found == close_to(np.bincount(states[:, 2] + states[:, 4], chances))


def test_open_jobs_of_two_origins_count_together_in_the_class_that_they_share():
    into = {"A": {"A": {"C2": 0.5}}}
    rework = {"service": {"A": 2}, "routing": {}}
    model = network(arrivals(0.1, into, A=1), arrivals(0.2, into, A=1), rework, A=PS)
    # It has 0.3 of the load, and 0.4 is spare, so its count is geometric with ratio 3/7.
    found, expected = padded(qn.solve(model).marginal("A", "C2"), 4 / 7 * (3 / 7) ** np.arange(40))
    assert found == close_to(expected, absolute=2e-12)


@pytest.mark.parametrize(
    "other", [jobs(2, A=1, C=0.3), arrivals(0.05, A=1)], ids=["closed", "open"]
)
def test_each_class_has_its_own_wait_at_a_speed_table(other):
    model = network(jobs(2, A=1, B=2), other, A={"speed": [1, 3, 2]})
    states, found = Enumeration(model.to_dict(), 12), qn.solve(model).figures.by_class
    behind_the_first = 1 - 1 / np.maximum(states.totals[:, 0], 1)
    waiting = states.chances * behind_the_first @ states.jobs[:, 0]
    assert found["wait_time"][0] * found["throughput"][0] == close_to(waiting)
