"""Every population of a closed product-form model, from one convolution."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qn.analysis.curves.curve import LoadCurve
from qn.numerics import lattice, one_class
from qn.numerics.arrays import FloatArray
from qn.numerics.closed import ClosedCurves, Network
from qn.numerics.lattice import Population
from qn.solvers.means import MOSTLY_THINKING
from qn.solvers.methods import outgrown_tables
from qn.solvers.product_form.form import ProductForm


def closed_curve(form: ProductForm, column: int, rows: list[int]) -> LoadCurve:
    model, network, axis = form.model, form.network, form.closed.index(column)
    found = _closed_curves(network, form.population, axis, rows)
    loads, throughput = np.arange(1.0, form.population[axis] + 1), found.throughput[axis]
    all_throughputs = np.zeros((len(model.classes), len(loads)))
    all_throughputs[form.closed] = found.throughput
    utilization = {}
    for row, not_empty in zip(rows, found.not_empty, strict=True):
        station, work = model.stations[row], network.demands[row] @ found.throughput
        if station.speed:
            busy = not_empty if row in network.tables else work / station.speed[0]
        else:
            busy = work / (np.nan if station.is_delay else station.servers)
        utilization[station.name] = np.minimum(busy, 1)
    return LoadCurve(
        loads=loads,
        throughput=throughput,
        response_time=_response_times(form, column, throughput),
        utilization=utilization,
        queue_length=dict(zip(utilization, found.queue_length, strict=True)),
        exact=not outgrown_tables(model),
        log_constant=found.log_constant,
        all_throughputs=all_throughputs,
    )


def _closed_curves(
    network: Network, population: Population, axis: int, rows: Sequence[int] = ()
) -> ClosedCurves:
    if len(population) == 1:
        return one_class.curves(network, population[0], rows)
    return lattice.curves(network, population, axis, rows)


def _response_times(form: ProductForm, column: int, throughput: FloatArray) -> FloatArray:
    """Return N / X - Z. Where that would cancel, count the jobs that are not thinking instead.

    They are at Norton's composite of the network without the class's think time.
    """
    thinking, axis = form.model.thinking[:, column], form.closed.index(column)
    think_time = form.model.demands[thinking, column].sum()
    cycles = np.arange(1.0, len(throughput) + 1) / throughput
    times: FloatArray = cycles - think_time
    if not (doubtful := np.flatnonzero(think_time > MOSTLY_THINKING * cycles)).size:
        return times
    demands, jobs = form.network.demands.copy(), int(doubtful[-1]) + 1
    demands[thinking, axis] = 0
    if not demands[:, axis].any():
        return np.zeros(len(times))
    fewer = (*form.population[:axis], jobs, *form.population[axis + 1 :])
    rates = _closed_curves(replace(form.network, demands=demands), fewer, axis).throughput[axis]
    pair = Network(np.array([[think_time], [1 / rates[0]]]), (None, rates / rates[0]))
    times[:jobs] = one_class.curves(pair, jobs, [1]).queue_length[0] / throughput[:jobs]
    return times
