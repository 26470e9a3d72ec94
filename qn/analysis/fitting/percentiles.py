"""The percentiles that a load test measured, beside those of the fitted model."""

from contextlib import suppress

import numpy as np

from qn.analysis.fitting.fit import Comparison
from qn.analysis.fitting.system import System
from qn.errors import ModelError
from qn.solvers.cost import Effort, Progress, Tail
from qn.solvers.methods import solve_tails

# A load test's own percentiles are no closer than this.
_PRECISION, _SECONDS, _MOST_ROWS = 0.03, 1.0, 12


def compare_percentiles(system: System, progress: Progress) -> dict[float, Comparison]:
    """They are exact where that is cheap, and otherwise simulated, at a dozen loads at most."""
    readings, percents = system.readings, tuple(system.readings.percentiles)
    predicted = np.full((len(percents), *readings.loads.shape), np.nan)
    for row in readings.spread(_MOST_ROWS) if percents else ():
        model = system.model_at(row)
        columns = np.flatnonzero(model.loads)
        tails = tuple(Tail(percents, readings.classes[column]) for column in columns)
        effort = Effort(precision=_PRECISION, time_limit=_SECONDS, tails=tails)
        with suppress(ModelError):  # an overloaded model has none
            for column, time in zip(columns, solve_tails(model, effort, progress)[1], strict=True):
                predicted[:, row, column] = [time.percentile(percent) for percent in percents]
    return {
        percent: Comparison(readings.classes, readings.by_class("percentile", percent), times)
        for percent, times in zip(percents, predicted, strict=True)
    }
