"""Features mixed at random: the chain against the simulator, and both against conservation."""

import numpy as np
import pytest

from qn.solvers.cost import Effort
from qn.solvers.methods import solve_with_progress
from tests.solvers.chain.mixed_models import mixed_model


def conserved(solution):
    """Return pairs of figures that are equal if no job appears or vanishes unseen."""
    model, means = solution.model, solution.means
    lost = 0 * means.throughput if means.losses is None else means.losses.jobs
    is_open, closed = model.is_open_class, ~model.is_open_class
    pairs = [((means.throughput + lost)[is_open], model.loads[is_open])]
    if model.is_closed or not means.waiting.any():
        present = means.queue_length[:, closed].sum() + means.waiting.sum()
        pairs.append((present, model.loads[closed].sum()))
    if means.losses is not None:
        pairs.append((lost.sum(), means.losses.visits.sum() + means.losses.turned_away.sum()))
    plain = [row for row, s in enumerate(model.stations) if not s.speed and not s.is_delay]
    work = (means.visit_rate * model.service_times).sum(axis=1) / model.station_arrays.servers
    pairs.append((means.utilization[plain], work[plain]))
    return [np.hstack(side) for side in zip(*pairs, strict=True)]


@pytest.mark.parametrize("seed", range(30, 55))
def test_the_chain_conserves_its_jobs_and_its_times_have_its_means(seed):
    model = mixed_model(seed)
    solution = solve_with_progress(model, "global-balance")
    found, expected = conserved(solution)
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-12)
    row, figures = int(model.served[:, 0].nonzero()[0][-1]), solution.figures
    visit = solution.distributions.queue_time(row, None).mean
    assert visit == pytest.approx(figures.stations["response_time"][row], rel=1e-9)
    job = solution.distributions.response_time(0).mean
    assert job == pytest.approx(solution.means.response_time[0], rel=1e-9)


def disagreements(seed, precision):
    """Return the figures whose simulated value is more than four margins from the chain's."""
    model, found = mixed_model(seed), []
    exact = solve_with_progress(model, "global-balance").figures
    simulated = solve_with_progress(model, "simulation", effort=Effort(1, precision, time_limit=1))
    counted, expected = conserved(simulated)
    assert counted == pytest.approx(expected, rel=4 * precision, abs=1e-3)
    for group, figures in vars(exact).items():
        for name, values in figures.items():
            estimates = getattr(simulated.figures, group)[name]
            margins = getattr(simulated.margins, group)[name]
            is_far = np.abs(estimates - values) > 4 * margins + 1e-3
            if is_far.any() or (np.isnan(values) > np.isnan(estimates)).any():
                found.append((group, name, values, estimates))
    return found


@pytest.mark.parametrize("seed", range(30))
def test_the_simulator_agrees_with_the_chain_and_conserves_its_jobs(seed):
    assert disagreements(seed, 0.02) == []
