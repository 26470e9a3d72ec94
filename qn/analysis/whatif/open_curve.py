"""The response curve of an open product-form network, quickly enough to solve a slider ahead.

Norton's composite of an open network is a Poisson source, so each station is solved alone.
"""

import numpy as np

from qn.model import Model
from qn.numerics.arrays import FloatArray
from qn.numerics.open_queue import alone
from qn.solvers.bounds import bounds, open_work
from qn.solvers.local_balance import product_form_refusal

_NEAR_SATURATION = 0.98
_LONGEST_TABLE = 1_000
SECONDS_PER_STATION = 5e-4
# Closer together where the curve is steep.
_STEPS = np.sin(np.linspace(0, np.pi / 2, 33)[1:])


def has_open_curve(model: Model, column: int) -> bool:
    return bool(
        model.is_open_class.all()
        and model.loads[column]
        and all(s.servers <= _LONGEST_TABLE and s.valid_up_to is None for s in model.stations)
        and product_form_refusal(model) is None
        and 0 < bounds(model, column).max_throughput < np.inf
    )


def open_curve(model: Model, column: int) -> tuple[FloatArray, FloatArray]:
    """Return a class's arrival rates, up to nearly its saturation, and its response times."""
    saturation, own = bounds(model, column).max_throughput, model.loads[column]
    rates = np.union1d(
        _NEAR_SATURATION * saturation * _STEPS, [own] if own < 0.999 * saturation else []
    )
    others = np.delete(open_work(model), column, axis=1).sum(axis=1)
    response_time = np.zeros(len(rates))
    for row in np.flatnonzero((model.demands[:, column] > 0) & ~model.thinking[:, column]):
        station, demand = model.stations[row], model.demands[row, column]
        speeds = (
            None
            if station.is_delay
            else station.speeds(len(station.speed or ()) or station.servers)
        )
        work = others[row] + rates * demand
        # A class's share of the queue is its share of the work. Little's law does the rest.
        response_time += (
            np.array([alone(load, speeds)[0] for load in work.tolist()]) * demand / work
        )
    return rates, response_time
