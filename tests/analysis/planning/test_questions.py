import pytest

import qn
from qn.analysis.budget import Budget
from qn.analysis.planning.targets import load
from tests.analysis.planning_models import CENTRAL


def test_a_search_that_ends_before_the_limit_does_not_call_it_infinite(monkeypatch):
    monkeypatch.setattr(load, "MAX_POPULATION", 1000)
    with pytest.raises(qn.ModelError, match="More than 1,000 jobs meet"):
        qn.most_load(CENTRAL, response_time=1e12)


def test_work_that_is_estimated_at_nothing_reports_no_progress():
    reported = []
    Budget(progress=lambda fraction, _: reported.append(fraction)).spend(0.0)
    assert reported == [0]


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (qn.sweep, ("population", [1])),
        (qn.most_load, ()),
        (qn.formulas, ()),
        (qn.check_local_balance, ()),
        (qn.stage_probability, ({},)),
    ],
)
def test_a_models_plain_values_are_refused_with_the_remedy(function, arguments):
    with pytest.raises(qn.ModelError, match="from_dict"):
        function(CENTRAL.to_dict(), *arguments)
