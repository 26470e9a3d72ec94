"""What every distribution of a time can say about itself."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from qn.model.fields import ROUNDING
from qn.model.frozen import Record
from qn.numerics.arrays import FloatArray
from qn.numerics.graphs import reachable
from qn.numerics.markov.stage_time import StageTime
from qn.numerics.traffic import open_visits


@dataclass(frozen=True, eq=False)
class StageNetwork:
    """A service as a network of exponential stages (Chandy 1972), all of them reachable."""

    means: FloatArray
    entry: FloatArray
    next: FloatArray
    exit: FloatArray
    numbers: tuple[int, ...]
    """Each stage's position in the user's own list, from 0."""

    @classmethod
    def of(cls, means: ArrayLike, entry: ArrayLike, moves: ArrayLike) -> Self:
        """Normalize the chances as they were written, and drop the stages that nothing leads to."""
        times, first, onward = (np.array(part, dtype=float) for part in (means, entry, moves))
        totals = onward.sum(axis=1)
        stays = totals > 1 - ROUNDING
        onward[stays] /= totals[stays, None]
        used = np.flatnonzero(reachable(onward > 0, np.flatnonzero(first)))
        return cls(
            means=times[used],
            entry=first[used] / first.sum(),
            next=onward[np.ix_(used, used)],
            exit=np.where(stays, 0.0, 1 - totals)[used],
            numbers=tuple(used.tolist()),
        )

    @cached_property
    def visits(self) -> FloatArray:
        """Mean passes through each stage in one service: Chandy's ATERM."""
        return open_visits(self.entry, self.next, self.exit)

    @cached_property
    def mean(self) -> float:
        return float(self.visits @ self.means)

    @property
    def squared_variation(self) -> float:
        """The variance over the squared mean."""
        means = self.means / self.mean
        remaining = np.linalg.solve(np.eye(len(means)) - self.next, means)
        return float(2 * (self.visits * means) @ remaining - 1)

    @property
    def time(self) -> StageTime:
        return StageTime(self.entry, self.next / self.means[:, None], self.exit / self.means)


class Distribution(Record):
    """A kind has a `distribution`, which is its name in a file, and a `mean`.

    It then gives its `stage_network`, from which the rest follows, or else its
    `squared_variation` and its `tail`.
    """

    if TYPE_CHECKING:

        @property
        def distribution(self) -> str: ...

        @property
        def mean(self) -> float: ...

    @property
    def label(self) -> str:
        """Its kind and shape, in a few words."""
        return f"{self.distribution}, coefficient of variation {self.squared_variation**0.5:#.3g}"

    @property
    def stage_network(self) -> StageNetwork | None:
        """Its exponential stages, if it is made of them."""
        return None

    @property
    def squared_variation(self) -> float:
        """The variance over the squared mean."""
        return self._staged().squared_variation

    @property
    def is_exponential(self) -> bool:
        """Whether it ends at one rate in every stage, however it was written."""
        if (network := self.stage_network) is None:
            return False
        rates = network.exit / network.means
        return bool(np.ptp(rates) <= 1e-13 * rates.max())

    @property
    def first_chances(self) -> tuple[float, ...]:
        """The chances of starting in each stage, as they were written."""
        return (1.0,)

    def with_mean(self, mean: float) -> Self:
        """Return the same shape with another mean, above 0."""
        return self.replace(mean=mean)

    def cdf(self, times: FloatArray) -> FloatArray:
        """Return P(time <= t) for each t."""
        network = self.stage_network
        return 1 - self.tail(times) if network is None else network.time.cdf(times)

    def tail(self, times: FloatArray) -> FloatArray:
        """Return P(time > t) for each t, worked out by itself so that it keeps its digits."""
        return self._staged().time.tail(times)

    def _staged(self) -> StageNetwork:
        if (network := self.stage_network) is None:
            raise NotImplementedError(f"'{self.distribution}' has no stages to work this out from")
        return network


class Exponential(Distribution):
    """What a plain number stands for. A model holds the number, never this."""

    distribution: str = "exponential"
    mean: float

    @property
    def label(self) -> str:
        return self.distribution

    @property
    def stage_network(self) -> StageNetwork:
        return StageNetwork(np.array([self.mean]), np.ones(1), np.zeros((1, 1)), np.ones(1), (0,))
