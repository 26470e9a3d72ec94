"""What a run writes down as it goes."""

from array import array
from collections import Counter, defaultdict
from dataclasses import dataclass

from qn.numerics.arrays import FloatArray


class Level:
    """A count of jobs, and how long it has stood at each value."""

    __slots__ = ("_area", "_since", "jobs", "time_at")

    def __init__(self) -> None:
        self.jobs = 0
        self.time_at: defaultdict[int, float] = defaultdict(float)
        self._since = self._area = 0.0

    def change(self, now: float, step: int) -> None:
        elapsed = now - self._since
        self.time_at[self.jobs] += elapsed
        self._area += elapsed * self.jobs
        self._since = now
        self.jobs += step

    def take_area(self, now: float) -> float:
        """Return the integral of the count since this was last called."""
        self.change(now, 0)
        area, self._area = self._area, 0.0
        return area


class Visits:
    """The visits of one class to one station."""

    __slots__ = ("found", "level", "times")

    def __init__(self, level: Level) -> None:
        self.level = level
        self.found: Counter[int] = Counter()
        self.times = array("d")


@dataclass(frozen=True, eq=False)
class Batch:
    """The totals of one stretch of a run. An area is a count of jobs integrated over time."""

    duration: float
    visits: FloatArray
    """By class."""
    area: FloatArray
    """By station and class."""
    waiting_area: FloatArray
    """By region and class."""
