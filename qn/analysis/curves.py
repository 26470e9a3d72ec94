"""A model's figures as one class's population, or its arrival rate, varies."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from qn.errors import ModelError
from qn.model import Model
from qn.model.edits import with_load
from qn.model.network import check_model
from qn.numerics import lattice, one_class
from qn.numerics.arrays import FloatArray
from qn.numerics.closed import ClosedCurves, Network
from qn.numerics.lattice import Population
from qn.solvers import convolution, regions
from qn.solvers.assessment import LIVE_SECONDS, MAX_SECONDS, Progress, no_progress
from qn.solvers.bounds import bounds
from qn.solvers.local_balance import product_form_refusal
from qn.solvers.means import MOSTLY_THINKING, ratio
from qn.solvers.methods import assess, choose, outgrown_tables, solve_with_progress
from qn.solvers.product_form import ProductForm

if TYPE_CHECKING:
    import pandas as pd

_MOST_POINTS, _FEWEST_POINTS = 40, 10
_POINT_SECONDS = 0.2
_NEAR_SATURATION = 0.98
_MOST_VALUES = 100_000_000


@dataclass(frozen=True, eq=False)
class LoadCurve:
    """One class's throughput and response time, and chosen stations' figures, at each load."""

    loads: FloatArray
    throughput: FloatArray
    response_time: FloatArray
    utilization: dict[str, FloatArray]
    queue_length: dict[str, FloatArray]
    exact: bool
    log_constant: FloatArray | None = None
    all_throughputs: FloatArray | None = None
    """By class and load."""


def curves(
    model: Model,
    stations: Sequence[str] | None = None,
    job_class: str | None = None,
    up_to: float | None = None,
) -> "pd.DataFrame":
    """Return a table of figures as a class's population, or its arrival rate, grows to `up_to`.

    A closed product-form model gives a row for every population, from one pass. Other models are
    solved at up to 40 loads. The defaults are every station, the first class, and its population,
    or for an open class nearly its saturation.

    >>> import qn
    >>> table = qn.curves(qn.load("sample_models/central_server.json"), ["CPU"])
    >>> table["utilization[CPU]"].round(3).tolist()
    [0.25, 0.364, 0.423, 0.456]
    """
    import pandas as pd

    check_model(model, "curves")
    names = model.station_names if stations is None else station_list(stations)
    column = model.class_index(job_class)
    curve, limits = load_curve(model, names, job_class, up_to), bounds(model, column)
    table = {"throughput": curve.throughput, "response_time": curve.response_time}
    if is_closed := not model.classes[column].is_open:
        table["throughput_bound"] = limits.throughput(curve.loads)
        table["response_time_bound"] = limits.response_time(curve.loads)
    if curve.log_constant is not None:
        table["log_constant"] = curve.log_constant
    assert curve.all_throughputs is not None
    for name in names:
        queue = curve.queue_length[name]
        visit_rate = model.visits[model.station_index(name)] @ curve.all_throughputs
        table |= {
            f"utilization[{name}]": curve.utilization[name],
            f"queue_length[{name}]": queue,
            f"throughput[{name}]": visit_rate,
            f"response_time[{name}]": ratio(queue, visit_rate),
            f"residence_time[{name}]": ratio(queue, curve.all_throughputs.sum(axis=0)),
        }
    loads = curve.loads.astype(int) if is_closed else curve.loads
    index = pd.Index(loads, name="population" if is_closed else "arrival_rate")
    return pd.DataFrame({"exact": curve.exact, **table}, index=index)


def station_list(stations: Sequence[str]) -> list[str]:
    """Return names without repeats. One name on its own counts as a list of one."""
    if not isinstance(stations, Iterable):
        raise ModelError(f"The stations are given as {stations}. Give a list of their names.")
    return [stations] if isinstance(stations, str) else list(dict.fromkeys(stations))


def load_curve(
    model: Model,
    stations: Sequence[str],
    job_class: str | None = None,
    up_to: float | None = None,
    progress: Progress = no_progress,
) -> LoadCurve:
    """Return the curve of any model: in one pass where it can, and otherwise point by point."""
    rows = [model.station_index(name) for name in stations]
    plan = _plan(model, job_class, up_to)
    if plan.seconds > MAX_SECONDS or (plan.form and plan.top * len(rows) > _MOST_VALUES):
        raise ModelError(
            f"A curve up to {plan.top:,.6g} for {len(rows)} stations would take too long. End it "
            "at a lower load, or choose fewer stations."
        )
    column = model.class_index(job_class)
    if plan.form:
        progress(0.0, "Convolving the stations")
        return _in_one_pass(plan.form, column, rows)
    return _point_by_point(model, column, rows, plan, progress)


def curve_seconds(model: Model, job_class: str | None = None, up_to: float | None = None) -> float:
    """Estimate the time that `load_curve` takes."""
    return _plan(model, job_class, up_to).seconds


@dataclass(frozen=True)
class _Plan:
    top: float
    seconds: float
    form: ProductForm | None = None
    """Set when one pass gives the whole curve."""
    points: int = 0


def _plan(model: Model, job_class: str | None, up_to: float | None) -> _Plan:
    top = _top_load(model, model.class_index(job_class), up_to)
    busiest = with_load(model, top, job_class)
    if model.is_closed and product_form_refusal(busiest) is None:
        verdict = assess(busiest, "convolution")
        form = ProductForm.of(busiest)
        if len(form.closed) == 1:
            return _Plan(top, convolution.curve_seconds(form.network, form.population), form)
        if verdict.applies and 2 * verdict.seconds < LIVE_SECONDS:
            return _Plan(top, 2 * verdict.seconds, form)
    each = assess(busiest, _affordable_method(busiest)).seconds + 0.002
    points = int(np.clip(LIVE_SECONDS / each, _FEWEST_POINTS, _MOST_POINTS))
    if not model.classes[model.class_index(job_class)].is_open:
        points = min(points, int(top))
    return _Plan(top, 0.6 * points * each, points=points)


def _top_load(model: Model, column: int, up_to: float | None) -> float:
    job_class = model.classes[column]
    if up_to is not None and not (isinstance(up_to, Real) and float(up_to) > 0):
        raise ModelError(f"A curve can't end at {up_to!r}. Use a load above 0.")
    if not job_class.is_open:
        return up_to or job_class.population or 1
    limit = bounds(model, column).max_throughput
    if model.regions and regions.assess(model).applies:
        limit = min(limit, regions.highest_arrival_rate(model))
    if model.is_slotted:
        limit = min(limit, 1.0)
    if math.isinf(limit):
        return up_to or 2 * job_class.load or 1.0
    highest = max(limit * _NEAR_SATURATION, job_class.load if job_class.load < limit else 0)
    return up_to if up_to is not None and up_to < limit else highest


def _affordable_method(model: Model) -> str:
    """Return `auto`'s method, or an approximation where that is too slow for many points."""
    method = choose(model)
    if assess(model, method).seconds > _POINT_SECONDS:
        for approximation in ("linearizer", "decomposition"):
            if assess(model, approximation).applies:
                return approximation
    return method


def _in_one_pass(form: ProductForm, column: int, rows: list[int]) -> LoadCurve:
    model, network, axis = form.model, form.network, form.closed.index(column)
    found = _closed_curves(network, form.population, axis, rows)
    loads, throughput = np.arange(1.0, form.population[axis] + 1), found.throughput[axis]
    all_throughputs = np.zeros((len(model.classes), len(loads)))
    all_throughputs[form.closed] = found.throughput
    utilization = {}
    for row, not_empty in zip(rows, found.not_empty, strict=True):
        station, work = model.stations[row], network.demands[row] @ found.throughput
        if station.speed:
            busy = not_empty if row in network.tables else work / station.speed[0]
        else:
            busy = work / (np.nan if station.is_delay else station.servers)
        utilization[station.name] = np.minimum(busy, 1)
    return LoadCurve(
        loads=loads,
        throughput=throughput,
        response_time=_response_times(form, column, throughput),
        utilization=utilization,
        queue_length=dict(zip(utilization, found.queue_length, strict=True)),
        exact=not outgrown_tables(model),
        log_constant=found.log_constant,
        all_throughputs=all_throughputs,
    )


def _closed_curves(
    network: Network, population: Population, axis: int, rows: Sequence[int] = ()
) -> ClosedCurves:
    if len(population) == 1:
        return one_class.curves(network, population[0], rows)
    return lattice.curves(network, population, axis, rows)


def _response_times(form: ProductForm, column: int, throughput: FloatArray) -> FloatArray:
    """Return N / X - Z. Where that would cancel, count the jobs that are not thinking instead.

    They are at Norton's composite of the network without the class's think time.
    """
    thinking, axis = form.model.thinking[:, column], form.closed.index(column)
    think_time = form.model.demands[thinking, column].sum()
    cycles = np.arange(1.0, len(throughput) + 1) / throughput
    times: FloatArray = cycles - think_time
    if not (doubtful := np.flatnonzero(think_time > MOSTLY_THINKING * cycles)).size:
        return times
    demands, jobs = form.network.demands.copy(), int(doubtful[-1]) + 1
    demands[thinking, axis] = 0
    if not demands[:, axis].any():
        return np.zeros(len(times))
    fewer = (*form.population[:axis], jobs, *form.population[axis + 1 :])
    rates = _closed_curves(replace(form.network, demands=demands), fewer, axis).throughput[axis]
    pair = Network(np.array([[think_time], [1 / rates[0]]]), (None, rates / rates[0]))
    times[:jobs] = one_class.curves(pair, jobs, [1]).queue_length[0] / throughput[:jobs]
    return times


def _point_by_point(
    model: Model, column: int, rows: list[int], plan: _Plan, progress: Progress
) -> LoadCurve:
    job_class, steps = model.classes[column], np.linspace(0, 1, plan.points + 1)[1:]
    if job_class.is_open:
        wanted = plan.top * np.sin(steps * np.pi / 2)  # closer together where the curve is steep
    else:
        wanted = np.linspace(1, plan.top, plan.points).round()
    own = [job_class.load] if 0 < job_class.load <= plan.top else []
    solutions, refusals = {}, []
    loads = np.union1d(wanted, own).tolist()
    for done, load in enumerate(loads):
        progress(done / len(loads), f"Solving load {done + 1} of {len(loads)}")
        loaded = with_load(model, load, job_class.name)
        try:
            solutions[load] = solve_with_progress(loaded, _affordable_method(loaded))
        except ModelError as refusal:
            refusals.append(refusal)  # such as a chain that splits at this population alone
    if not solutions:
        raise refusals[0]
    means = [solution.means for solution in solutions.values()]
    names = model.station_names
    return LoadCurve(
        loads=np.array(list(solutions)),
        throughput=np.array([m.throughput[column] for m in means]),
        response_time=np.array([m.response_time[column] for m in means]),
        utilization={names[row]: np.array([m.utilization[row] for m in means]) for row in rows},
        queue_length={names[r]: np.array([m.queue_length[r].sum() for m in means]) for r in rows},
        exact=all(solution.exact for solution in solutions.values()),
        all_throughputs=np.array([m.throughput for m in means]).T,
    )
