"""How much work is allowed, and how much a caller asks for. `estimates` says what it costs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real

from qn.errors import ModelError

MAX_SECONDS = 60.0
"""A method refuses work that it expects to take longer than this."""

LIVE_SECONDS = 1.0
"""Work up to this runs on every edit. Longer work waits to be asked for, and shows progress."""

QUICK_EXACT_SECONDS = 15.0
"""`auto` simulates rather than wait longer than this for a Markov chain."""

LATTICE_SECONDS = 2 * LIVE_SECONDS
"""How long `auto` lets an exact method work on several closed classes, before Linearizer."""

TAIL_SECONDS = 2 * LIVE_SECONDS
"""How long an exact method may work on the chance that it knows a percentile."""

PRECISION = 0.01

Progress = Callable[[float, str], None]
"""Called during long work with the fraction done and a few words on the current step."""


def no_progress(_fraction: float, _step: str) -> None:
    """Ignore progress."""


@dataclass(frozen=True)
class Assessment:
    """Whether a method applies to a model, why not, and about how much work it needs."""

    refusal: str | None = None
    exact: bool = True
    seconds: float = 0.0

    @property
    def applies(self) -> bool:
        return self.refusal is None


@dataclass(frozen=True)
class Tail:
    """Percentiles that are asked for: of a class's whole jobs, or of the visits to a station."""

    percents: tuple[float, ...]
    job_class: str | None = None
    station: str | None = None
    of_wait: bool = False
    """Whether of a visit's wait alone."""


@dataclass(frozen=True)
class Effort:
    """How hard to work. A simulation gives the same result for the same effort on any machine."""

    seed: int = 1
    precision: float = PRECISION
    """The margin aimed for, relative to each class's response time and throughput, or with
    `tails`, to each of their percentiles."""
    time_limit: float = MAX_SECONDS
    """The estimated seconds after which a simulation stops, however wide its margins."""
    tails: tuple[Tail, ...] = ()
    exact_seconds: float = QUICK_EXACT_SECONDS
    """How long `auto` lets an exact method work before it prefers another."""
    in_order: bool = True
    """Whether a class that gives only visits makes them in order. If not, the Markov chain draws
    each next station in proportion to them."""

    def __post_init__(self) -> None:
        if isinstance(self.seed, bool) or not isinstance(self.seed, Integral) or self.seed < 0:
            raise ModelError(f"The seed is {self.seed!r}. Use a whole number, 0 or more.")
        if not (isinstance(self.precision, Real) and 0 < self.precision < 1):
            raise ModelError(
                f"The precision is {self.precision!r}. Use a share between 0 and 1, such as 0.01 "
                "for a margin of 1%."
            )
        if not (isinstance(self.time_limit, Real) and 0 < self.time_limit < math.inf):
            raise ModelError(f"The time limit is {self.time_limit!r}. Use seconds, above 0.")


USUAL_EFFORT = Effort()


def too_long(
    work: str,
    seconds: float,
    remedy: str = "Lower the population, use fewer stations or classes, or try another method.",
) -> str:
    """Word the refusal of work that is estimated to pass the limit."""
    return (
        f"{work} would take about {seconds:.3g} seconds, and the limit is {MAX_SECONDS:g}. {remedy}"
    )
