"""Percentiles of a job's time or a visit's: exact where that is cheap, and otherwise simulated."""

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from qn.model import Model
from qn.model.network import check_model
from qn.solvers.cost import MAX_SECONDS, PRECISION, Effort, Tail
from qn.solvers.methods import solve_tails
from qn.solvers.solution import percent_list

if TYPE_CHECKING:
    import pandas as pd


def percentiles(
    model: Model,
    percents: ArrayLike = (50, 95, 99),
    job_class: str | None = None,
    station: str | None = None,
    seed: int = 1,
    precision: float = PRECISION,
    time_limit: float = MAX_SECONDS,
) -> "pd.DataFrame":
    """Return percentiles of a whole job's response time, or with `station` of one visit's.

    The table has a row for each percent, and the columns `time`, `margin` and `exact`. The margin
    is 0 where the time is exact, half of a 95% confidence interval where it is simulated, and NaN
    where the run was too short to tell. `table.attrs["notes"]` has sentences that you should read.

    >>> import qn
    >>> table = qn.percentiles(qn.sample("central_server"), [50, 95], station="Disk")
    >>> table["time"].round().to_dict(), table["exact"].tolist()
    ({50: 672.0, 95: 1824.0}, [True, True])
    """
    import pandas as pd  # slow to import

    check_model(model, "percentiles")
    wanted = percent_list(percents)
    effort = Effort(seed, precision, time_limit, (Tail(wanted, job_class, station),))
    solution, (time,) = solve_tails(model, effort)
    table = pd.DataFrame(
        {"time": list(map(time.percentile, wanted)), "margin": list(map(time.margin, wanted))},
        index=pd.Index([int(p) if p.is_integer() else p for p in wanted], name="percent"),
        dtype=float,
    )
    table["exact"] = time.caveat is None
    table.attrs["notes"] = list(solution.notes)
    return table
