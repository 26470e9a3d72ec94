"""Where a job's mean time goes, step by step."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from qn.model.order import is_fork
from qn.model.paths import Step, Steps, mean_visits, parts
from qn.numerics.arrays import FloatArray
from qn.solvers.solution import Solution

_UNSEEN = 1e-6
_MOST_APART = 8


@dataclass(frozen=True)
class Span:
    """One step's share of a job's mean response time. Branches that run together share a start."""

    name: str
    start: float
    waiting: float
    working: float
    visits: float = 1.0
    """The mean times that a job takes this step, one after another."""
    branches: int = 1
    """How many like it run at once."""

    @property
    def end(self) -> float:
        return self.start + self.waiting + self.working


def spans(solution: Solution, column: int) -> list[Span]:
    """Return a class's steps in order, without think time. Without a path, a station is a step.

    Each visit is given the mean time of the class's visits to that station. The slowest of a
    fork's branches takes longer than the slowest mean, and that difference is a span of its own.
    """
    model, means = solution.model, solution.means
    job_class, response = model.classes[column], float(means.response_time[column])
    if not response > 0:
        return []
    times, service = _visit_times(solution, column)
    path = job_class.path or tuple(
        model.station_names[r] for r in model.visits[:, column].nonzero()[0]
    )
    planned = np.array([mean_visits(path).get(name, 0.0) for name in model.station_names])
    made = model.visits[:, column]
    if means.losses is None and not model.journeys:  # a balancer may not share the jobs equally
        made = means.visit_rate[:, column] / means.throughput[column]
    scale = made / np.where(planned > 0, planned, 1.0) * ~model.thinking[:, column]
    found: list[Span] = []

    def lay(steps: Steps, start: float, often: float, branches: int) -> float:
        for step in steps:
            if isinstance(step, str):
                row = model.station_index(step)
                count, working = often * scale[row], min(service[row], times[row])
                if count * times[row] > 0:
                    found.append(
                        Span(
                            step,
                            start,
                            count * (times[row] - working),
                            count * working,
                            count,
                            branches,
                        )
                    )
                    start = found[-1].end
            elif is_fork(step):
                alike = _alike_branches(step, dict(zip(model.station_names, times, strict=True)))
                start = max(lay(branch, start, often, branches * n) for branch, n in alike.items())
            else:
                for inner, each in parts(step):
                    start = lay(inner, start, often * each, branches)
        return start

    rest = response - lay(path, 0.0, 1.0, 1)
    if rest > _UNSEEN * response and (name := _rest_name(solution, column)):
        found.append(Span(name, response - rest, rest, 0.0))
    return found


def _alike_branches(fork: Step, times: Mapping[str, float]) -> Counter[Steps]:
    """Count equal branches. Of many that are one visit each, the slowest stands for all."""
    alike = Counter(branch for branch, _ in parts(fork))
    visits = [branch[0] for branch in alike if len(branch) == 1 and isinstance(branch[0], str)]
    if len(visits) > _MOST_APART:
        alike[max(visits, key=times.__getitem__),] = sum(alike.pop((name,)) for name in visits)
    return alike


def _visit_times(solution: Solution, column: int) -> tuple[FloatArray, FloatArray]:
    """Return the mean time of the class's visit to each station, and the service within it."""
    model, by_class = solution.model, solution.figures.by_class
    times, waits = np.nan_to_num(by_class["response_time"]), by_class["wait_time"]
    service = np.where(
        model.station_arrays.has_table[:, None] & ~np.isnan(waits),
        times - waits,
        model.service_times,
    )
    if (journey := model.journeys.get(column)) is None:
        return times[:, column], service[:, column]
    visits = np.maximum(model.visits[:, column], 1e-300)
    shares = journey.visits / visits[journey.rows]

    def averaged(values: FloatArray) -> FloatArray:
        return np.bincount(
            journey.rows, shares * values[journey.rows, journey.columns], len(visits)
        ).astype(float)

    return averaged(times), averaged(service)


def _rest_name(solution: Solution, column: int) -> str:
    """Name what a job waits for outside the stations, if anything."""
    model = solution.model
    joins = (
        "step.all" in model.features
        and model.class_names[column] in model.features["step.all"].places
    )
    if solution.means.waiting.any():
        return "Wait for branches or regions" if joins else "Wait for a place in a region"
    return "Wait for the slowest branch" if joins else ""


def longest(found: list[Span], most: int) -> list[Span]:
    """Keep the longest spans in their order, and each in its place."""
    least = sorted((span.end - span.start for span in found), reverse=True)[:most][-1:]
    return [span for span in found if [span.end - span.start] >= least][:most]
