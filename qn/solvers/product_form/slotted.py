"""Chandy's product form for geometric service: that of exponential service with the same means."""

from dataclasses import replace

from qn.model import Model
from qn.numerics.arrays import FloatArray, IntArray
from qn.solvers.cost import Assessment, Progress, no_progress
from qn.solvers.distributions import Distributions
from qn.solvers.exponential_twin import exponential_twin
from qn.solvers.local_balance import binding_regions
from qn.solvers.product_form import convolution
from qn.solvers.solution import Solution

_NOTE = (
    "This is Chandy's product form for geometric service. It is exact only when at most one job "
    "moves in a slot, and comes close when every service lasts many slots. Where several jobs can "
    "move at once it can be far off: the method 'global-balance' solves the slotted chain."
)


def assess(model: Model) -> Assessment:
    if binding_regions(model):
        return Assessment("No method solves regions in slotted time. Remove the region.")
    return replace(convolution.assess(exponential_twin(model)), exact=False)


def solve(model: Model, progress: Progress = no_progress) -> Solution:
    twin = convolution.solve(exponential_twin(model), progress)
    return replace(twin, model=model, exact=False, notes=(_NOTE,), distributions=_Counts(twin))


class _Counts(Distributions):
    """The twin's distributions of jobs. Its times are continuous, so they are left out."""

    def __init__(self, twin: Solution) -> None:
        super().__init__("in slotted time, several jobs can arrive and leave at once")
        self._twin = twin.distributions

    def marginal(self, station: int, job_class: int | None) -> FloatArray:
        return self._twin.marginal(station, job_class)

    def joint(self, first: int, second: int) -> FloatArray:
        return self._twin.joint(first, second)

    def by_class(self, station: int) -> FloatArray:
        return self._twin.by_class(station)

    def state_probability(self, counts: IntArray) -> float:
        return self._twin.state_probability(counts)
