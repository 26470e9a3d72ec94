"""What a load test measured."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Self

import numpy as np

from qn.numerics.arrays import BoolArray, FloatArray
from qn.solvers.means import ratio

DEFAULT_CLASS = "Requests"

Kind = Literal[
    "users", "throughput", "response_time", "percentile", "failed", "utilization", "cores"
]
"""`failed` is a share of the requests, and `cores` is a station's mean number of busy servers."""


class Series(NamedTuple):
    """One thing that was measured at each load."""

    kind: Kind
    name: str = DEFAULT_CLASS
    """Of a station for `utilization` and `cores`, and otherwise of a class."""
    percentile: float = 0.0


@dataclass(frozen=True, eq=False)
class Readings:
    """One row for each load that was tested. Times are in seconds, and NaN was not measured."""

    series: Mapping[Series, FloatArray]
    servers: Mapping[str, int] = field(default_factory=dict)
    """Of the stations for which the count is known."""

    @classmethod
    def of(cls, rows: Sequence[Mapping[Series, float]]) -> Self:
        keys = dict.fromkeys(key for row in rows for key in row)
        return cls({key: np.array([row.get(key, np.nan) for row in rows], float) for key in keys})

    @classmethod
    def joined(cls, runs: Sequence["Readings"]) -> Self:
        rows = [run.row(position) for run in runs for position in range(len(run))]
        servers = {name: count for run in runs for name, count in run.servers.items()}
        return cls(cls.of(rows).series, servers)

    def __len__(self) -> int:
        return len(next(iter(self.series.values()), ()))

    def row(self, position: int) -> dict[Series, float]:
        return {key: float(values[position]) for key, values in self.series.items()}

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(key.name for key in self.series if key.kind == "throughput")

    @property
    def stations(self) -> tuple[str, ...]:
        return tuple(key.name for key in self.series if key.kind in ("utilization", "cores"))

    @property
    def percentiles(self) -> list[float]:
        return sorted({key.percentile for key in self.series if key.kind == "percentile"})

    def by_class(self, kind: Kind, percentile: float = 0.0) -> FloatArray:
        """Return a figure by row and class."""
        missing = np.full(len(self), np.nan)
        keys = [Series(kind, name, percentile) for name in self.classes]
        return np.column_stack([self.series.get(key, missing) for key in keys])

    @property
    def is_open(self) -> BoolArray:
        """By class: without a number of users, its requests are taken to arrive from outside."""
        return np.asarray(np.isnan(self.by_class("users")).all(axis=0))

    @property
    def loads(self) -> FloatArray:
        """By row and class: its users, or else its rate of arrivals."""
        return np.where(self.is_open, self.by_class("throughput"), self.by_class("users"))

    def spread(self, most: int) -> list[int]:
        """Return at most this many rows, evenly spaced, with the first and the last."""
        return sorted(set(np.linspace(0, len(self) - 1, most).round().astype(int).tolist()))

    def by_load(self) -> Self:
        """Return the rows from the lightest load up, with the repeats of a load averaged."""
        loads = np.nan_to_num(self.loads)
        order = np.column_stack([loads.sum(axis=1), loads])
        group = np.unique(order, axis=0, return_inverse=True)[1].ravel()

        def means(values: FloatArray) -> FloatArray:
            parts = np.nan_to_num(values), ~np.isnan(values)
            return ratio(*(np.bincount(group, part).astype(float) for part in parts))

        measured = {key: values for key, values in self.series.items() if any(values >= 0)}
        return type(self)({key: means(values) for key, values in measured.items()}, self.servers)

    def as_one_class(self) -> Self:
        """Return the users, throughput and mean response time of all the classes together."""
        throughput = self.by_class("throughput")
        in_progress = np.where(throughput > 0, throughput * self.by_class("response_time"), 0)
        series = {
            Series("users"): self.by_class("users").sum(axis=1),
            Series("throughput"): throughput.sum(axis=1),
            Series("response_time"): ratio(in_progress.sum(axis=1), throughput.sum(axis=1)),
        }
        return type(self)(series, self.servers)
