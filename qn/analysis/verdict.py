"""A solution in a sentence or two."""

import math
from typing import NamedTuple

import numpy as np

from qn.model.units import duration, figure, percent, rate_scale
from qn.solvers.bounds import bounds
from qn.solvers.decomposition import regions
from qn.solvers.solution import Solution

_LEAST_LOSS = 1e-6
_SPOKEN_UNITS = {"s": "second", "min": "minute", "h": "hour", "d": "day"}


class Verdict(NamedTuple):
    headline: str
    detail: str


def verdict(solution: Solution, job_class: str | None = None) -> Verdict:
    """Name the bottleneck, and say what one class achieves and what it never can."""
    model = solution.model
    if not model.loads.any():
        return Verdict("The network is empty.", "Add jobs to see where they queue.")
    headline = "No job ever queues."
    if (name := solution.bottleneck) is not None:
        busy = solution.means.utilization[model.station_index(name)]
        headline = f"The bottleneck is {name}, {percent(busy)} busy{_ties(solution, name)}."
    headline += _losses(solution)
    return Verdict(headline, _achievement(solution, model.class_index(job_class)))


def _losses(solution: Solution) -> str:
    """Say what share of all jobs is lost, and where, unless that is next to none."""
    model, losses = solution.model, solution.means.losses
    if losses is None or not losses.jobs.any():
        return ""
    share = losses.jobs.sum() / (losses.jobs.sum() + solution.means.throughput.sum())
    if share < _LEAST_LOSS:
        return ""
    places = [f"at {name}" for name in model.station_names]
    places += [f"at the entrance to {region.stations[0]}" for region in model.regions]
    lost = np.append(losses.visits.sum(axis=1), losses.turned_away)
    place = places[lost.argmax()]
    said = f" {percent(share)} of {'all ' * (len(model.origins) > 1)}jobs are lost"
    if np.count_nonzero(lost) > 1:
        return f"{said}, most often {place}."
    place = "there" if place == f"at {solution.bottleneck}" else place
    return f"{said} {place}."


def _ties(solution: Solution, bottleneck: str) -> str:
    """Name what is just as busy, lest one upgrade seem to be enough. A simulation may not tell."""
    model, busy = solution.model, solution.means.utilization
    row, margins = model.station_index(bottleneck), solution.margins
    noise = np.nan_to_num(margins.stations["utilization"]) if margins else np.zeros(len(busy))
    tied = abs(busy - busy[row]) <= 1e-9 * busy[row] + noise + noise[row]
    others = [n for n, t in zip(model.station_names, tied, strict=True) if t and n != bottleneck]
    if len(others) > 2:
        return f", as are {len(others):,} other stations"
    return f", as {'are' if others[1:] else 'is'} {' and '.join(others)}" if others else ""


def _achievement(solution: Solution, column: int) -> str:
    model, means = solution.model, solution.means
    job_class, limit = model.classes[column], bounds(model, column).max_throughput
    held_back = ""
    has_regions = model.regions and regions.assess(model).applies
    if has_regions and (through := regions.highest_throughput(model)) < limit:
        limit, held_back = through, " with this limit on the jobs inside"
    factor, unit = rate_scale(model.time_unit)
    flow, period = figure(means.throughput[column] * factor), _SPOKEN_UNITS.get(unit, unit)
    most = figure(limit * factor) + held_back
    kind = "" if job_class.name.lower().startswith("class") else "class "
    of_class = f" of {kind}{job_class.name}" if len(model.classes) > 1 else ""
    if not job_class.load:
        return f"There are no jobs{of_class}."
    if job_class.is_open:
        time = duration(means.response_time[column], model.time_unit)
        if (
            means.losses is not None
            and (loss := solution.figures.of("loss", None, column)) >= _LEAST_LOSS
        ):
            come = f"Jobs{of_class} arrive at {figure(job_class.load * factor)} per {period}"
            return f"{come}; the {percent(1 - loss)} that finish take {time}."
        flow = figure(job_class.load * factor)
        ceiling = f"; the network can't bear more than {most}" if math.isfinite(limit) else ""
        return f"Jobs{of_class} arrive at {flow} per {period} and take {time}{ceiling}."
    noun = "user" if model.thinking[:, column].any() else "job"
    who = f"{job_class.load:,} {noun}s{of_class} finish"
    if job_class.load == 1:
        who = f"1 {noun}{of_class} finishes"
    ceiling = f"; no number of {noun}s can finish more than {most}" if math.isfinite(limit) else ""
    return f"{who} {flow}{' jobs' if noun == 'user' else ''} per {period}{ceiling}."
