"""The answer of a plan: the headroom, when and where the promise breaks, and what keeps it."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from qn.analysis.budget import ROUGH, Budget
from qn.analysis.fitting.record import LOAD_TEST, LoadTest
from qn.analysis.forecast.evidence import Check, check_target
from qn.analysis.forecast.outlook import Timeline, outlook_of, promise_of
from qn.analysis.forecast.upgrades import Upgrades, first_miss, plan_upgrades
from qn.analysis.measures import Basis, Estimate
from qn.analysis.planning.targets.capacity import Capacity, capacity
from qn.analysis.planning.targets.one_station import fewest_servers
from qn.analysis.planning.targets.target import Promise, Target
from qn.analysis.planning.whatif.outcomes import busiest_stations
from qn.analysis.planning.whatif.scenarios import Scenario, can_add_servers, with_servers
from qn.analysis.planning.workspace import offers
from qn.errors import ModelError
from qn.model import Model
from qn.numerics.arrays import FloatArray
from qn.solvers.simulation.settling import UnsettledError

_CURVE_POINTS = 25


@dataclass(frozen=True, eq=False)
class Forecast:
    saved: Model
    """With its workspace."""
    promise: Promise
    timeline: Timeline
    fits: Capacity
    today: tuple[Estimate, ...]
    """Each target's figure."""
    breaks_in: int | None
    """The first month in which the promise is broken, unless that is after the last."""
    station: str | None
    """Where it breaks."""
    checks: tuple[Check, ...]
    basis: Basis
    upgrades: Upgrades | None = None
    unplanned: str | None = None
    """Why there are no upgrades, though some are needed."""
    fewest_servers: int | None = None
    """With which `station` keeps the promise at today's load, if that is the likely question."""

    @property
    def test(self) -> LoadTest | None:
        return LOAD_TEST.read(self.saved)

    @property
    def tested_load(self) -> float | None:
        """The highest load of the test, in the terms of the timeline."""
        model, growth = self.timeline.model, self.timeline.growth
        if self.test is None or (loads := self.test.loads_in(model)) is None:
            return None
        highest = np.fmax.reduce(loads)[columns := growth.columns(model)]
        return float((highest / (model.loads[columns] if growth.together else 1)).min())

    @property
    def is_unknown(self) -> bool:
        """Whether the promise outlasts a test that showed no limit, which leaves no answer."""
        if self.test is None or self.test.ceiling != "unknown" or not self.fits.ranges:
            return False
        return self.fits.open_ended or self.fits.ranges[-1][1] > (self.tested_load or math.inf)

    @property
    def is_whole(self) -> bool:
        """Whether it has the upgrades, if any are needed."""
        return self.breaks_in is None or self.is_unknown or bool(self.upgrades or self.unplanned)

    @property
    def room_up_to(self) -> float | None:
        """The first load at which growth from today breaks the promise, if there is one."""
        ends = (high for _, high in self.fits.ranges[:-1] if high >= self.timeline.today)
        return next(ends, self.fits.most)

    @property
    def farthest(self) -> float:
        """The highest load that the answer speaks of."""
        return max(self.timeline.peak_load, self.fits.most or 0)


def forecasts(saved: Model, budget: Budget) -> Iterator[Forecast]:
    """Yield the answer as it grows, the most important part first."""
    model, promise = saved.replace(workspace=None), promise_of(saved)
    timeline, test = Timeline(model, outlook_of(saved)), LOAD_TEST.read(saved)
    timeline.check()
    fits = capacity(model, promise, timeline.growth, budget)
    found = Forecast(
        saved=saved,
        promise=promise,
        timeline=timeline,
        fits=fits,
        today=tuple(target.settle(model, budget) for target in promise),
        breaks_in=first_miss(timeline, model, promise, fits, 0, budget),
        station=_breaking_station(timeline, fits, budget),
        checks=tuple(check_target(model, test, t, fits, budget) for t in promise) if test else (),
        basis=budget.basis,
    )
    yield found
    if found.is_unknown:
        return
    station = found.station
    is_staffing = found.breaks_in == 0 or any(t.kind in ("service_level", "loss") for t in promise)
    is_sized = (
        station and can_add_servers(model, station) and not (test and station in test.unsized)
    )
    if station and is_staffing and is_sized:
        with suppress(ModelError):  # it is an extra, which need not be had
            plan = fewest_servers(with_servers(model, station, 1), promise, station, budget)
            fewest = None if plan.obstacle else 1 + sum(c.added_servers for c in plan.changes)
            found = replace(found, fewest_servers=fewest, basis=budget.basis)
        yield found
    if found.breaks_in is not None:
        try:
            upgrades = plan_upgrades(timeline, promise, offers(saved), found.breaks_in, budget)
            found = replace(found, upgrades=upgrades, basis=budget.basis)
        except ModelError as refusal:
            found = replace(found, unplanned=str(refusal))
        yield found


def forecast(saved: Model, budget: Budget) -> Forecast:
    *_, last = forecasts(saved, budget)
    return last


def _breaking_station(timeline: Timeline, fits: Capacity, budget: Budget) -> str | None:
    """Return the station that the broken target names, or that loses the most, or is busiest."""
    if (target := fits.broken) is None or target.station is not None:
        return target.station if target else None
    model = timeline.growth.apply(timeline.model, fits.most or timeline.today)
    try:
        solution = budget.solve(target.situation(model))
        first, *others = target.measures(model)
        job_class = (target.worst(model, budget)[0] if others else first).job_class
    except ModelError:
        return target.server_down or next(iter(busiest_stations(model)), None)
    figures = solution.figures.stations
    if target.kind == "loss" and "loss" in figures:
        return model.station_names[int(np.nan_to_num(figures["loss"]).argmax())]
    # A class is held up at the stations that it visits, whatever is busier elsewhere.
    if job_class is not None and target.kind != "utilization":
        visited = model.demands[:, model.class_index(job_class)] > 0
        busy = np.where(visited, np.nan_to_num(figures["utilization"]), 0)
        return model.station_names[int(busy.argmax())] if busy.any() else None
    return solution.bottleneck


@dataclass(frozen=True, eq=False)
class TargetCurves:
    """One target's figure over the load, as the system is and with all of the upgrades."""

    target: Target
    loads: FloatArray
    now: FloatArray
    upgraded: FloatArray | None
    basis: Basis


def target_curves(found: Forecast, budget: Budget) -> TargetCurves:
    """Return the curves of the target that breaks first."""
    model, growth = found.timeline.model, found.timeline.growth
    target, top = found.fits.broken or found.promise[0], max(found.farthest, found.tested_load or 0)
    count = _CURVE_POINTS * (4 if found.basis == "exact" else 1) // 2
    loads = np.linspace(0, min(1.1 * top, growth.heaviest(model)), count + 1)[1:]
    loads = np.append(
        loads[loads >= growth.lightest(model)], found.fits.most or found.timeline.today
    )
    loads = np.unique([growth.least_alike(model, load) for load in loads.tolist()])

    def figure_at(system: Model, load: float) -> float:
        try:
            return target.read(growth.apply(system, load), budget, ROUGH.precision).value
        except UnsettledError:
            return math.nan

    def along(system: Model) -> FloatArray:
        return np.array([figure_at(system, load) for load in loads])

    changes = found.upgrades.plan.changes if found.upgrades else ()
    upgraded = along(Scenario("", changes).apply(model)) if changes else None
    return TargetCurves(target, loads, along(model), upgraded, budget.basis)
