"""Which upgrade pays: the effect of a little more speed, or one more server, at each station."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from qn.analysis.budget import Budget, OverBudgetError, solve_seconds
from qn.analysis.planning.whatif.scenarios import Change, can_add_servers
from qn.errors import ModelError
from qn.model import Model
from qn.model.edits import with_load
from qn.model.features import FORMAT_1, Support
from qn.solvers.local_balance import product_form_refusal
from qn.solvers.solution import Solution

ONE_PERCENT = 0.01
_NOISE = 1e-11

_SUPPORT = Support("The ranking of upgrades", FORMAT_1)


@dataclass(frozen=True)
class Effect:
    """Relative changes: -0.1 is a tenth less."""

    throughput: float
    response_time: float

    @classmethod
    def denoised(cls, throughput: float, response_time: float) -> Self:
        """Return the effect, with what is only the rounding of two solutions as 0."""
        return cls(*(float(x) if abs(x) > _NOISE else 0.0 for x in (throughput, response_time)))


@dataclass(frozen=True)
class Payoff:
    """What upgrading a station does for a class. None marks an upgrade that can't be made."""

    station: str
    faster: Effect | None
    """Of 1% more speed."""
    one_more_server: Effect | None


@dataclass(frozen=True)
class Ranking:
    payoffs: tuple[Payoff, ...]
    """Those whose speed shortens the response time most come first."""
    by_derivative: bool
    """Whether the effects of speed are exact derivatives, and not differences of two solves."""
    exact: bool


def rank_upgrades(
    model: Model, stations: Sequence[str], job_class: str | None, budget: Budget
) -> Ranking:
    """Rank stations, none of them a place of thinking, by what an upgrade does for a class."""
    _SUPPORT.check(model)
    column = model.class_index(job_class)
    base = budget.solve(model)
    if not base.means.response_time[column] > 0:
        raise ModelError(
            f"Class '{model.class_names[column]}' has no jobs that take any time, so no upgrade "
            "can help it. Give it some load."
        )
    by_derivative = _has_derivatives(base, column)
    budget.expect(len(stations) * (1 if by_derivative else 2) * solve_seconds(model))
    if not by_derivative:
        faster = [_effect(base, column, Change(s, 1 + ONE_PERCENT), budget) for s in stations]
    elif model.classes[column].is_open:
        faster = [_open_derivative(base, column, station) for station in stations]
    else:
        fewer = budget.solve(with_load(model, model.loads[column] - 1, job_class))
        faster = [_closed_derivative(base, fewer, column, station) for station in stations]
    payoffs = [
        Payoff(name, effect, _one_more_server(base, column, name, budget))
        for name, effect in zip(stations, faster, strict=True)
    ]
    # Rounded, so that tied stations keep their order.
    payoffs.sort(key=lambda p: round(p.faster.response_time, 12) if p.faster else np.inf)
    return Ranking(tuple(payoffs), by_derivative, budget.exact)


def _has_derivatives(base: Solution, column: int) -> bool:
    model = base.model
    if not base.exact or product_form_refusal(model) is not None:
        return False
    return not model.classes[column].is_open or not model.loads[~model.is_open_class].any()


def _closed_derivative(base: Solution, fewer: Solution, column: int, station: str) -> Effect:
    """d ln X / d ln speed = Q(N) - Q(N - 1), with Q the station's jobs of all classes.

    This follows from X = G(N - 1) / G(N) and d ln G / d ln demand = Q. Then R = N / X - Z.
    """
    row, means = base.model.station_index(station), base.means
    gain = means.queue_length[row].sum() - fewer.means.queue_length[row].sum()
    cycle = base.model.loads[column] / means.throughput[column]
    shortening = gain * cycle / means.response_time[column]
    return Effect.denoised(gain * ONE_PERCENT, -shortening * ONE_PERCENT)


def _open_derivative(base: Solution, column: int, station: str) -> Effect:
    """dQ / d ln speed is minus the variance of the queue, and each class keeps its share of Q."""
    row, means = base.model.station_index(station), base.means
    queue = means.queue_length[row]
    if not queue[column]:
        return Effect(0.0, 0.0)
    chances = base.marginal(station)
    variance = chances @ (np.arange(len(chances)) - queue.sum()) ** 2
    active = means.throughput[column] * means.response_time[column]
    return Effect(0.0, -float(variance * queue[column] / queue.sum() / active) * ONE_PERCENT)


def _one_more_server(base: Solution, column: int, station: str, budget: Budget) -> Effect | None:
    if not can_add_servers(base.model, station):
        return None
    return _effect(base, column, Change(station, added_servers=1), budget)


def _effect(base: Solution, column: int, change: Change, budget: Budget) -> Effect | None:
    try:
        after = budget.solve(change.apply(base.model)).means
    except OverBudgetError:
        raise
    except ModelError:  # slotted time allows no service under one slot
        return None
    return Effect.denoised(
        after.throughput[column] / base.means.throughput[column] - 1,
        after.response_time[column] / base.means.response_time[column] - 1,
    )
