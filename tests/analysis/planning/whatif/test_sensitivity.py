import math

import pytest

import qn
from qn.analysis.budget import Budget
from qn.analysis.measures import Measure
from qn.analysis.planning.whatif.outcomes import busiest_stations
from qn.analysis.planning.whatif.sensitivity import rank_upgrades
from qn.model.edits import with_load, with_station
from tests.analysis.planning_models import CENTRAL, QUEUE, THRASHING
from tests.cases import close_to


def ranked(model, speed=1.25):
    return rank_upgrades(model, busiest_stations(model), None, Budget(), speed)


def test_one_queue_has_the_textbook_effects_of_the_changes_that_are_named():
    ranking = ranked(QUEUE)
    # 1 / (2.5 - 1) against 1 / (2 - 1). The derivative, scaled up, would promise a half.
    assert ranking.faster["Desk"].measure == close_to(-1 / 3)
    # M/M/2 at a utilization of 1/4 responds in 0.5 / (1 - 1/16), against 1 for M/M/1.
    assert ranking.one_more_server["Desk"].measure == close_to(0.5 / (1 - 1 / 16) - 1)


def test_one_percent_more_speed_near_saturation_is_not_a_derivative():
    effect = ranked(with_load(QUEUE, 1.96), 1.01).faster["Desk"]
    assert effect.measure == close_to((2 - 1.96) / (2.02 - 1.96) - 1)


def test_a_closed_model_gains_throughput_too():
    # Twice as fast, the disk is one of three equal stations, which finish 4/6 against 26/57.
    assert ranked(CENTRAL, 2).faster["Disk"].throughput == close_to(4 / 6 * 57 / 26 - 1)


def test_the_bottleneck_ranks_first_and_ties_keep_their_order():
    assert list(ranked(CENTRAL).faster) == ["Disk", "CPU", "Drum"]


def test_a_speed_table_takes_no_server():
    assert math.isnan(ranked(THRASHING).one_more_server["Memory"].measure)


def test_a_class_with_no_jobs_is_refused():
    with pytest.raises(qn.ModelError, match="no jobs"):
        ranked(with_load(CENTRAL, 0))


def test_upgrades_can_be_ranked_by_loss_and_then_include_room():
    model = with_station(with_load(QUEUE, 2), "Desk", capacity=2)
    ranking = rank_upgrades(model, ["Desk"], Measure("loss"), Budget())
    # At a load of 1, room for K jobs loses 1 / (K + 1).
    assert ranking.one_more_place["Desk"].measure == close_to(3 / 4 - 1)
