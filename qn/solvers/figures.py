"""Every figure of a result, declared once: its name, its unit, its meaning and its formula."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, assert_never

import numpy as np

from qn.model.units import duration, figure, percent, rate, time_label
from qn.numerics.arrays import FloatArray
from qn.solvers.means import Means, ratio, ratio_or_zero

Pooling = Callable[[FloatArray], FloatArray]
"""Sums an array over its classes, for a whole station's figure, or leaves it by class."""

Values = dict[str, FloatArray]


@dataclass(frozen=True)
class Figure:
    name: str
    """Its key in `Solution.to_dict()`."""
    quantity: Literal["share", "jobs", "rate", "time"]
    help: str
    formula: Callable[[Means, Pooling], FloatArray | None]
    """None where the method doesn't give it."""
    by_class: bool = True
    """Whether a station also has it for each class."""

    @property
    def label(self) -> str:
        return self.name.replace("_", " ").capitalize()

    def unit(self, time_unit: str | None) -> str:
        """Return the unit of the values themselves."""
        times = {"rate": f"per {time_unit or 'time unit'}", "time": time_label(time_unit)}
        return {"share": "", "jobs": "jobs", **times}[self.quantity]

    def text(self, value: float | None, time_unit: str | None) -> str:
        """Return a value for people, in a unit that suits it."""
        match self.quantity:
            case "share":
                return percent(value)
            case "jobs":
                return f"{figure(value)} jobs"
            case "rate":
                return rate(value, time_unit)
            case "time":
                return duration(value, time_unit)
        assert_never(self.quantity)


def _by_name(*figures: Figure) -> dict[str, Figure]:
    return {each.name: each for each in figures}


def _share(part: FloatArray, rest: FloatArray) -> FloatArray:
    return ratio(part, part + rest)


def _visiting(means: Means) -> FloatArray:
    return means.queue_length if means.losses is None else means.losses.visiting


def _residing(means: Means) -> FloatArray:
    """Where jobs are lost, a job's time at a station is that of all its planned visits."""
    if means.losses is None:
        return means.queue_length
    return means.losses.visiting * ratio_or_zero(means.losses.planned, means.visit_rate)


def _let_in(means: Means) -> FloatArray:
    """Return the rate of all the jobs that a region does not turn away."""
    lost = 0.0 if means.losses is None else means.losses.jobs.sum() - means.losses.turned_away
    return np.asarray(means.throughput.sum() + lost)


OF_CLASS = _by_name(
    Figure("throughput", "rate", "Finished jobs per unit of time.", lambda m, _: m.throughput),
    Figure(
        "response_time",
        "time",
        "The mean time of a finished job, without think time.",
        lambda m, _: m.response_time,
    ),
    Figure(
        "loss",
        "share",
        "The share of its jobs that are lost.",
        lambda m, _: None if m.losses is None else _share(m.losses.jobs, m.throughput),
    ),
)
OF_STATION = _by_name(
    Figure(
        "utilization",
        "share",
        "The busy share of its servers. With a speed table, the chance that it is not empty.",
        lambda m, _: m.utilization,
        by_class=False,
    ),
    Figure(
        "queue_length",
        "jobs",
        "The mean number of jobs present, those in service included.",
        lambda m, pooled: pooled(m.queue_length),
    ),
    Figure(
        "throughput",
        "rate",
        "Completed visits per unit of time.",
        lambda m, pooled: pooled(m.visit_rate),
    ),
    Figure(
        "response_time",
        "time",
        "The mean time of one completed visit, waiting included.",
        lambda m, pooled: ratio(pooled(_visiting(m)), pooled(m.visit_rate)),
    ),
    Figure(
        "residence_time",
        "time",
        "The mean time over all of a job's visits.",
        lambda m, pooled: ratio(pooled(_residing(m)), pooled(m.throughput)),
    ),
    Figure(
        "wait_time",
        "time",
        "The mean time before service starts, of the jobs that are served.",
        lambda m, pooled: ratio(pooled(m.waited), pooled(m.visit_rate)),
    ),
    Figure(
        "loss",
        "share",
        "The share of the jobs that come to it that are dropped or give up.",
        lambda m, pooled: (
            None if m.losses is None else _share(pooled(m.losses.visits), pooled(m.visit_rate))
        ),
    ),
    Figure(
        "blocked",
        "share",
        "The share of its servers that are held by jobs with nowhere to go.",
        lambda m, _: m.blocked,
        by_class=False,
    ),
)
OF_REGION = _by_name(
    Figure("waiting", "jobs", "The mean number of jobs waiting to enter.", lambda m, _: m.waiting),
    Figure(
        "wait_time",
        "time",
        "The mean time that a job spends waiting to enter.",
        lambda m, _: ratio(m.waiting, _let_in(m)),
    ),
    Figure(
        "loss",
        "share",
        "The share of all jobs that find no room to wait.",
        lambda m, _: None if m.losses is None else _share(m.losses.turned_away, _let_in(m)),
    ),
)
FIGURES = OF_CLASS | OF_REGION | OF_STATION
"""By name alone, which settles the label and the unit."""


@dataclass(frozen=True, eq=False)
class Figures:
    """The values of every figure, or their margins, in the model's order."""

    classes: Values
    stations: Values
    by_class: Values
    """Indexed [station, class]."""
    regions: Values

    def of(self, name: str, row: int | None, column: int = 0) -> float:
        """Return a station's figure, or with no station a class's."""
        return float(self.classes[name][column] if row is None else self.stations[name][row])

    def at(self, name: str, row: int, column: int | None) -> float:
        """Return a station's figure for one class, or with None for all of them."""
        return self.of(name, row) if column is None else float(self.by_class[name][row, column])


def figures_of(means: Means) -> Figures:
    def values(
        figures: Iterable[Figure], pooled: Pooling = lambda array: array.sum(axis=-1)
    ) -> Values:
        found = {each.name: each.formula(means, pooled) for each in figures}
        return {name: array for name, array in found.items() if array is not None}

    return Figures(
        classes=values(OF_CLASS.values()),
        stations=values(OF_STATION.values()),
        by_class=values([each for each in OF_STATION.values() if each.by_class], lambda x: x),
        regions=values(OF_REGION.values()),
    )
