"""The time until a Markov chain is absorbed."""

import numpy as np
from scipy.sparse import csr_array, diags_array

from qn.errors import ModelError
from qn.numerics.arrays import FloatArray
from qn.numerics.markov.queue_time import NEGLIGIBLE, Ticks
from qn.numerics.markov.stage_time import StageTime

_MAX_WORK = 1.6e9
_STEP_OVERHEAD = 10_000
_DENSE_STATES = 150


def absorption_time(start: FloatArray, rates: csr_array, exits: FloatArray) -> StageTime | Ticks:
    """Follow the chain by uniformization, or by its matrix exponential if it is small and stiff."""
    leaving = rates.sum(axis=1) + exits
    clock, stiffness = float(leaving.max()), float(leaving.max() / leaving.min())
    if len(start) <= _DENSE_STATES and stiffness > 100:
        return StageTime(start, rates.toarray(), exits)
    tick = ((rates + diags_array(clock - leaving)).T / clock).tocsr()
    chances, ends = start, [0.0]
    for _ in range(int(_MAX_WORK / (tick.nnz + _STEP_OVERHEAD))):
        ends.append(float(chances @ exits) / clock)
        chances = tick @ chances
        if chances.sum() < NEGLIGIBLE:
            return Ticks(clock, np.array(ends))
    raise ModelError(
        f"The queue time would take too long to work out, with {len(start):,} states whose rates "
        f"differ by a factor of {stiffness:.3g}. Use the method 'simulation'."
    )
