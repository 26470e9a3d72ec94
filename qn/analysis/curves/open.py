"""Many arrival rates of an open product-form model, in which each station stands alone."""

import numpy as np

from qn.analysis.curves.curve import LoadCurve
from qn.numerics.arrays import FloatArray
from qn.numerics.open_queue import alone
from qn.solvers.means import utilization
from qn.solvers.methods import outgrown_tables
from qn.solvers.product_form.form import ProductForm


def open_curve(form: ProductForm, column: int, rows: list[int], rates: FloatArray) -> LoadCurve:
    model, demands = form.model, form.model.demands[:, column]
    others = np.delete(form.open_work, column, axis=1).sum(axis=1)
    work = others[:, None] + demands[:, None] * rates
    queues, not_empty = np.zeros((2, *work.shape))
    for row in np.flatnonzero(work.any(axis=1)).tolist():
        figures = [alone(load, form.speeds[row]) for load in work[row].tolist()]
        queues[row], not_empty[row] = np.transpose(figures)
    # A class's share of a queue is its share of the work. Little's law does the rest.
    active = (demands > 0) & ~model.thinking[:, column]
    all_throughputs = np.repeat(model.loads[:, None], len(rates), axis=1)
    all_throughputs[column] = rates
    names = [model.station_names[row] for row in rows]
    busy = utilization(model.station_arrays, work, not_empty)
    return LoadCurve(
        loads=rates,
        throughput=rates,
        response_time=demands[active] @ (queues[active] / work[active]),
        utilization=dict(zip(names, busy[rows], strict=True)),
        queue_length=dict(zip(names, queues[rows], strict=True)),
        exact=not outgrown_tables(model),
        all_throughputs=all_throughputs,
    )
