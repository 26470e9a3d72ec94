"""The model that a load test implies, how well it predicts the test, and what to be wary of."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from qn.analysis.budget import Budget
from qn.analysis.fitting.delays import with_thinking
from qn.analysis.fitting.demands import Demand, estimate_demand
from qn.analysis.fitting.readings import Readings, Series
from qn.analysis.fitting.record import LOAD_TEST, MANY_FAILURES, Ceiling, LoadTest, recorded
from qn.analysis.fitting.shape import choose_system, has_bent
from qn.analysis.fitting.system import Prediction, System
from qn.errors import ModelError, listing, suggestion
from qn.model import Model
from qn.model.edits import unused_name
from qn.model.fields import MAX_POPULATION
from qn.model.units import duration, figure, percent, rate
from qn.numerics.arrays import FloatArray
from qn.solvers.means import ratio

# A station this busy was full, loads this close are one, and a limit this near was reached.
_FULL, _SAME, _NEAR = 0.95, 0.05, 1.3


@dataclass(frozen=True, eq=False)
class Comparison:
    """Readings and the model's predictions of them, by row and by class or station."""

    names: Sequence[str]
    measured: FloatArray
    predicted: FloatArray

    @property
    def errors(self) -> FloatArray:
        """Relative to the reading, and NaN where there is none, or no prediction."""
        return ratio(self.predicted - self.measured, self.measured)


@dataclass(frozen=True, eq=False)
class FittedModel:
    model: Model
    """At the heaviest load of the test, with the readings in its workspace."""
    test: LoadTest
    system: System
    comparisons: Mapping[str, Comparison]
    """Of throughput, response time and utilization."""
    ceiling: float | None
    summary: str
    warnings: tuple[str, ...]
    """What puts the model's answers in doubt."""
    assumptions: tuple[str, ...]
    """What the fit chose where the readings were silent."""


def fit_model(readings: Readings, budget: Budget) -> FittedModel:
    """Fit a model to the readings, and solve it at each tested load."""
    readings = _usable(readings)
    unmeasured = _unmeasured_name(readings)
    demands = [estimate_demand(readings, station) for station in readings.stations]
    trial = choose_system(readings, demands, unmeasured, budget)
    system = with_thinking(trial.system)
    predicted = trial.predicted if system is trial.system else system.predict(budget)
    comparisons = _comparisons(system, predicted, demands)
    stable = ~np.isnan(predicted.throughput).all(axis=1)
    heaviest = int(np.flatnonzero(stable | ~stable.any())[-1])
    model = system.model_at(heaviest)
    limit, bottleneck = _limit(system, predicted)
    sized = {demand.station: demand for demand in demands if _is_sized(readings, demand)}
    was_full = any(np.nanmax(demand.utilization) >= _FULL for demand in sized.values())
    known: Ceiling = "estimated" if bottleneck in sized else "unknown"
    is_near = limit <= _NEAR * readings.by_class("throughput").sum(axis=1).max()
    if is_near and (has_bent(readings) or was_full):
        known = "measured"
    errors = {
        kind: float(np.nanmax(np.abs(found.errors)))
        for kind, found in comparisons.items()
        if not np.isnan(found.errors).all()
    }
    if "throughput" in errors:  # utilization is read far more coarsely, and follows from it
        errors.pop("utilization", None)
    test = recorded(model, readings, errors, known)
    return FittedModel(
        model=LOAD_TEST.write(model, test),
        test=test,
        system=system,
        comparisons=comparisons,
        ceiling=limit if known == "measured" else None,
        summary=_summary(readings, known, limit, bottleneck),
        warnings=tuple(_warnings(readings, test, demands, int((~stable).sum()))),
        assumptions=tuple(_assumptions(system, demands)),
    )


def _usable(readings: Readings) -> Readings:
    """Return the loads at which something was done, in order, if they are enough to fit."""
    throughput = readings.by_class("throughput")
    if (idle := ~(throughput > 0).any(axis=0)).any():
        raise ModelError(
            f"The throughput of {listing(np.compress(idle, readings.classes))} is 0 in every "
            "row, so nothing can be learned of it. Add a reading under load."
        )
    loaded = (np.nansum(throughput, axis=1) > 0) & (np.nansum(readings.loads, axis=1) > 0)
    if np.isnan(readings.loads[loaded]).any() or np.isnan(throughput[loaded]).any():
        raise ModelError(
            "Some of the readings give users or classes that the others lack. Give them in every "
            "run, or leave those runs out."
        )
    series = {
        # A time of 0 was rounded away, and is no reading.
        key: np.where((values == 0) & (key.kind in ("response_time", "percentile")), np.nan, values)
        for key, values in readings.series.items()
    }
    series = {key: values[loaded] for key, values in series.items()}
    if not loaded.any() or readings.by_class("users")[loaded].max() > MAX_POPULATION:
        raise ModelError(
            f"A load test needs from 1 to {MAX_POPULATION:,} users. Check that column."
        )
    readings = replace(readings, series=series).by_load()
    if (
        not readings.stations
        and np.ptp(readings.loads, axis=0).sum() <= _SAME * readings.loads.max()
    ):
        raise ModelError(_one_load(readings))
    times = readings.by_class("response_time")
    if not readings.stations and (readings.is_open & np.isnan(times).any(axis=0)).any():
        raise ModelError(
            "Throughput alone says nothing of the system. Give the users, the mean response time "
            "or a station's utilization at each load."
        )
    return readings


def _one_load(readings: Readings) -> str:
    row = readings.as_one_class().row(-1)
    users, time = row[Series("users")], row[Series("response_time")]
    seen = [
        *[f"{users:,.0f} user{'s' * (users >= 1.5)}"] * (users > 0),
        rate(row[Series("throughput")], "s"),
        *[f"a mean response time of {duration(time, 's')}"] * (time > 0),
    ]
    return " ".join(
        [
            f"This is one load only ({', '.join(seen)}), and one load can't show a limit. Run the "
            "test at three or more loads, until the throughput stops growing, and give every run.",
            *_failures(readings),
        ]
    )


def _unmeasured_name(readings: Readings) -> str:
    """Name the limit that no station shows. With no stations, the user's own name is taken."""
    stations, counted = readings.stations, list(readings.servers)
    if not stations and len(counted) == 1:
        return counted[0]
    name = unused_name("Unmeasured limit" if stations else "Service", stations)
    for station in counted:
        if station not in (*stations, name):
            advice = suggestion(station, [*stations, name])
            raise ModelError(f"The load test has no station named '{station}'. {advice}")
    return name


def _comparisons(
    system: System, predicted: Prediction, demands: Sequence[Demand]
) -> dict[str, Comparison]:
    readings = system.readings
    # An open class's throughput is the model's input, so it predicts nothing.
    throughput = np.where(readings.is_open, np.nan, predicted.throughput)
    classes, times = readings.classes, readings.by_class("response_time")
    found = {
        "throughput": Comparison(classes, readings.by_class("throughput"), throughput),
        "response_time": Comparison(classes, times, predicted.response_time),
    }
    if demands:
        # The model's servers stand for what the baseline leaves of the real ones.
        baselines = np.array([demand.baseline for demand in demands])
        busy = baselines + (1 - baselines) * predicted.utilization[:, : len(demands)]
        measured = np.column_stack([demand.utilization for demand in demands])
        found["utilization"] = Comparison(readings.stations, measured, busy)
    return found


def _limit(system: System, predicted: Prediction) -> tuple[float, str | None]:
    """Return the model's highest throughput at the heaviest load's mix, and what sets it."""
    mix = system.readings.by_class("throughput")[-1]
    times = [
        float(part.seconds @ mix) / mix.sum() / max(part.speeds or [part.servers])
        for part in system.resources
    ]
    if not any(times):
        return np.inf, None
    slowest = system.resources[int(np.argmax(times))]
    if slowest.speeds and slowest.speeds[-1] < max(slowest.speeds):
        return float(predicted.throughput.sum(axis=1).max()), slowest.name  # it peaks, and falls
    return float(1 / max(times)), slowest.name


def _is_sized(readings: Readings, demand: Demand) -> bool:
    """A count of busy cores says how full a station is only if its size is known."""
    in_cores = Series("cores", demand.station) in readings.series
    return not in_cores or demand.station in readings.servers


def _summary(readings: Readings, known: Ceiling, limit: float, bottleneck: str | None) -> str:
    if known == "measured":
        place = f"'{bottleneck}'" if bottleneck in readings.stations else "something unmeasured"
        return f"The system tops out at {rate(limit, 's')}" + (
            f", limited by {place}." if readings.stations else "."
        )
    highest = rate(readings.by_class("throughput").sum(axis=1).max(), "s")
    least = f"The test shows no ceiling: the system carries at least {highest}."
    if known == "estimated":
        return f"{least} '{bottleneck}' would be full at an estimated {rate(limit, 's')}."
    if bottleneck in readings.stations:
        return f"{least} For an estimate of one, give the cores of '{bottleneck}' as its servers."
    return least


def _failures(readings: Readings) -> Iterator[str]:
    if (worst := np.nan_to_num(readings.by_class("failed")).max()) > 0:
        where = " at the worst load" if len(readings) > 1 else ""
        doubt = " Failures are often quick, and flatter the system." * bool(worst > MANY_FAILURES)
        yield f"{percent(worst)} of the requests failed{where}, and are counted.{doubt}"


def _warnings(
    readings: Readings, test: LoadTest, demands: Sequence[Demand], overloaded: int
) -> Iterator[str]:
    if test.is_poor:
        yield (
            f"The model fits poorly: it misses the readings by up to {test.error_text}. Check the "
            "units and the numbers of servers, that each load was held long enough, and that the "
            "load generator kept up."
        )
    yield from _failures(readings)
    if len(readings) < 3:
        loads = "One load says" if len(readings) == 1 else "Two loads say"
        yield f"{loads} little of how the system scales. Test at more loads."
    if inseparable := [
        name
        for column, name in enumerate(readings.classes)
        if any(demand.inseparable[column] for demand in demands)
    ]:
        yield (
            f"These readings can't separate {listing(inseparable)}, whose mix hardly varies. They "
            "were given the same demands, which hold only for this mix. Add readings at another."
        )
    if overloaded:
        yield (
            f"The model is overloaded at {overloaded} of the readings, so it predicts nothing "
            "there. If the test had a fixed number of users, add a Users column."
        )


def _assumptions(system: System, demands: Sequence[Demand]) -> Iterator[str]:
    readings = system.readings
    chosen = [
        f"{part.servers:,} for '{part.name}'"
        for part in system.resources
        if part.name not in readings.servers
    ]
    if chosen:
        yield (
            f"A load test can't tell the number of servers. The fit chose {', '.join(chosen)}. "
            "Give the real number before you plan to add or lose one."
        )
    for part in system.resources:
        if part.speeds:
            way = "slows down" if part.speeds[-1] < max(part.speeds) else "still speeds up"
            yield (
                f"'{part.name}' {way} as it fills, so it has a speed table in place of its servers."
            )
    for demand in demands:
        if demand.baseline:
            yield (
                f"'{demand.station}' is {figure(100 * demand.baseline)}% busy with no load. The "
                "model's station is the rest of it."
            )
    if readings.is_open.any():
        yield "With no number of users, requests are taken to arrive from outside."
    if (np.isnan(readings.by_class("response_time")).all(axis=0) & ~readings.is_open).any():
        times = ", ".join(duration(time, "s") if time else "0" for time in system.think_times)
        yield (
            f"With no mean response time, the think time ({times}) is a guess, and so are the "
            "model's response times."
        )
