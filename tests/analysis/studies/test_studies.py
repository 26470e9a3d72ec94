from dataclasses import replace

import numpy as np
import pytest

import qn
from qn.analysis.studies.balancing import balancing
from qn.analysis.studies.buffers import buffer_curve, usual_buffering
from qn.analysis.studies.machine import machine_of
from qn.analysis.studies.paging import Paging, paging_curve, paging_curves, usual_paging
from qn.formats.samples import sample
from qn.model.edits import with_class, with_load, with_service_time, with_station
from tests.analysis.planning_models import CENTRAL, QUEUE
from tests.cases import close_to
from tests.models import jobs, network

MACHINE = machine_of(CENTRAL)
FASTER_DISK = with_service_time(CENTRAL, "Disk", 120)


def throughput_at(model, to_disk):
    row = {"CPU": 0.1, "Drum": 0.9 - to_disk, "Disk": to_disk}
    routing = {**model.classes[0].routing, "CPU": row}
    return qn.solve(with_class(model, None, routing=routing)).means.throughput[0]


def test_the_best_split_gives_the_slow_device_less_than_equal_utilization_would():
    study = balancing(machine_of(FASTER_DISK), (1, 4))
    assert study.best.probabilities[0] == close_to([0.9, 0])
    assert study.best.probabilities[1, 1].round(4) == 0.1175
    assert study.best.cpu_utilization[1].round(4) == 0.7187
    assert study.equal.probabilities[1, 1] == close_to(0.225)
    assert study.equal.cpu_utilization[1].round(4) == 0.6828


@pytest.mark.parametrize("level", [2, 9, 40])
def test_no_split_beats_the_best_one_when_there_are_several_servers(level):
    model = with_station(
        with_station(with_load(FASTER_DISK, level), "Disk", servers=2), "CPU", servers=2
    )
    study = balancing(machine_of(model), (level,))
    best = study.best.probabilities[0, 1]
    assert study.best.throughput[0] == close_to(throughput_at(model, best))
    rivals = np.clip([*np.linspace(0, 0.9, 19), best - 1e-3, best + 1e-3], 0, 0.9)
    assert max(throughput_at(model, p) for p in rivals) <= study.best.throughput[0] * (1 + 1e-12)


def test_paging_adds_a_device_whose_demand_follows_the_lifetime_curve():
    curve = paging_curve(MACHINE, Paging(100, 30, 400, 50), 6)
    # At level 6 a program runs for 400 / (1 + 3^2) = 40 ms, so a job faults 7 times.
    model = network(jobs(6, CPU=280, Drum=280, Disk=560, Paging=7 * 30))
    utilization = qn.solve(model).means.utilization
    assert curve.cpu_utilization[5] == close_to(utilization[0])
    assert curve.paging_utilization[5] == close_to(utilization[3])


def test_utilization_collapses_later_with_more_memory_or_faster_paging():
    usual = usual_paging(MACHINE)
    variants = usual, replace(usual, memory=512), replace(usual, fault_time=usual.fault_time / 2)
    plain, roomier, faster = paging_curves(MACHINE, variants)
    assert 0 < plain.best < faster.best < roomier.best
    assert plain.cpu_utilization[-1] < plain.cpu_utilization.max() / 4


def test_the_present_buffer_gives_the_model_s_own_throughput():
    curve = buffer_curve(MACHINE, usual_buffering(MACHINE))
    assert curve.throughput[curve.at(4)] == close_to(26 / 57 / 280)


def test_no_buffer_size_beats_the_best_one():
    curve = buffer_curve(MACHINE, usual_buffering(MACHINE))

    def throughput(size):
        model = with_service_time(CENTRAL, "Disk", 280 * (0.8 * 4 / size + 0.2))
        return qn.solve(with_load(model, 128 // (28 + size))).means.throughput[0]

    assert curve.sizes[curve.best] == close_to(128 / 3 - 28)
    assert curve.throughput[curve.best] == close_to(throughput(128 / 3 - 28 - 1e-10))
    assert max(map(throughput, range(1, 101))) < curve.throughput[curve.best]


def test_a_program_that_does_not_fit_is_refused():
    with pytest.raises(qn.ModelError, match="don't fit"):
        buffer_curve(MACHINE, replace(usual_buffering(MACHINE), memory=20))


def test_a_study_leaves_out_terminals_and_keeps_to_the_memory_limit():
    model = sample("time_sharing")
    machine = machine_of(model)
    assert machine.level == model.regions[0].max_jobs
    assert not any(station.is_delay for station in machine.model.stations)


def test_an_open_queue_is_no_machine():
    assert machine_of(QUEUE) is None
