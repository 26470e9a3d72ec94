import pytest

import qn
from qn.analysis.budget import Budget
from qn.analysis.planning.whatif.outcomes import busiest_stations
from qn.analysis.planning.whatif.sensitivity import rank_upgrades
from qn.formats.samples import sample
from qn.model.edits import with_load, with_speedup
from tests.analysis.planning_models import CENTRAL, QUEUE, THRASHING, TIERS, network, two_classes
from tests.cases import close_to


def ranked(model, job_class=None):
    return rank_upgrades(model, busiest_stations(model), job_class, Budget())


@pytest.mark.parametrize(
    "model",
    [
        CENTRAL,
        TIERS,
        THRASHING,
        with_load(TIERS, 1),
        two_classes({"population": 4}, {"population": 3}),
        two_classes({"population": 4}, {"arrival_rate": 0.8}),
        two_classes({"arrival_rate": 1.2}, {"arrival_rate": 0.8}),
        network({"A": 1, "B": 2}, arrival_rate=0.9, stations={"B": {"speed": [1, 3, 2]}}),
    ],
)
def test_the_derivatives_agree_with_central_differences(model):
    ranking, step, base = ranked(model), 1e-5, qn.solve(model).means
    assert ranking.by_derivative
    for payoff in ranking.payoffs:
        up, down = (
            qn.solve(with_speedup(model, payoff.station, 1 + h)).means for h in (step, -step)
        )
        for name in ("throughput", "response_time"):
            slope = (
                (getattr(up, name) - getattr(down, name))[0] / (2 * step) / getattr(base, name)[0]
            )
            assert getattr(payoff.faster, name) == pytest.approx(slope / 100, rel=1e-6, abs=1e-10)


def test_one_queue_has_the_textbook_effects():
    (payoff,) = ranked(QUEUE).payoffs
    assert payoff.faster.response_time == close_to(-0.01 / (1 - 0.5))
    # M/M/2 at a utilization of 1/4 responds in 0.5 / (1 - 1/16), against 1 for M/M/1.
    assert payoff.one_more_server.response_time == close_to(0.5 / (1 - 1 / 16) - 1)


def test_the_bottleneck_ranks_first_and_ties_keep_their_order():
    assert [payoff.station for payoff in ranked(CENTRAL).payoffs] == ["Disk", "CPU", "Drum"]


def test_a_speed_table_takes_no_server():
    assert ranked(THRASHING).payoffs[0].one_more_server is None


def test_without_product_form_the_effect_is_that_of_solving_again():
    model = sample("bursty_cpu")
    ranking = ranked(model)
    payoff = ranking.payoffs[0]
    before, after = qn.solve(model), qn.solve(with_speedup(model, payoff.station, 1.01))
    assert not ranking.by_derivative
    gain = after.means.throughput[0] / before.means.throughput[0] - 1
    assert payoff.faster.throughput == close_to(gain)


def test_a_class_with_no_jobs_is_refused():
    with pytest.raises(qn.ModelError, match="no jobs"):
        ranked(with_load(CENTRAL, 0))
