"""The one function that Python calls. `loading` imports it from a copy in the cache's folder."""

import numba

from qn.numerics.simulation.kernel.compiling import by_reference
from qn.numerics.simulation.kernel.events import run_steps
from qn.numerics.simulation.tables import Run


@numba.njit(cache=True, nogil=True)
def advance(run: Run) -> None:
    run_steps(by_reference(run))
