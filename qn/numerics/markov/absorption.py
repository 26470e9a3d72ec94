"""The time until a Markov chain is absorbed."""

from typing import Protocol

import numpy as np
from scipy.sparse import csr_array, diags_array

from qn.errors import ModelError
from qn.numerics.arrays import FloatArray
from qn.numerics.markov.queue_time import Ticks
from qn.numerics.markov.stage_time import StageTime

_NEGLIGIBLE = 1e-15
_MAX_WORK = 1e9
_STEP_OVERHEAD = 10_000
_DENSE_STATES = 150


class AbsorptionTime(Protocol):
    @property
    def mean(self) -> float: ...

    def cdf(self, times: FloatArray) -> FloatArray: ...


def absorption_time(start: FloatArray, rates: csr_array, exits: FloatArray) -> AbsorptionTime:
    """Follow the chain by uniformization, or by its matrix exponential if it is small and stiff."""
    leaving = rates.sum(axis=1) + exits
    clock, stiffness = float(leaving.max()), float(leaving.max() / leaving.min())
    if len(start) <= _DENSE_STATES and stiffness > 100:
        return StageTime(start, rates.toarray(), exits)
    tick = ((rates + diags_array(clock - leaving)).T / clock).tocsr()
    chances, over = start, [0.0]
    for _ in range(int(_MAX_WORK / (tick.nnz + _STEP_OVERHEAD))):
        over.append(over[-1] + float(chances @ exits) / clock)
        chances = tick @ chances
        if chances.sum() < _NEGLIGIBLE:
            return Ticks(clock, np.array(over))
    raise ModelError(
        f"The queue time would take too long to work out, with {len(start):,} states whose rates "
        f"differ by a factor of {stiffness:.3g}. Use the method 'simulation'."
    )
