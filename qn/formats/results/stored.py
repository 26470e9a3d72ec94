"""The results that a file holds, beside our own."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from qn.formats.results.columns import Column, with_margin
from qn.formats.transfer import Stored
from qn.solvers.figures import FIGURES, Figures
from qn.solvers.solution import Solution

STORED_TITLE = "The results stored in the file, beside qn's"
STORED_CAUTION = (
    "Stored results may be from before the file's last edit. A margin (±) of JMT's is at the "
    "confidence set in the file, usually 99%."
)


def stored_columns(stored: Sequence[Stored], solution: Solution) -> list[Column]:
    """Return a table with a row for each stored figure that the solution has too."""
    rows = []
    for each in stored:
        if not math.isfinite(ours := _ours(each, solution)):
            continue
        figure = FIGURES["throughput" if each.figure == "drop_rate" else each.figure]
        shown = partial(figure.text, time_unit=solution.model.time_unit)
        theirs = with_margin(shown, each.value, each.margin)
        rows.append(
            (
                _label(each, solution),
                theirs if each.has_settled else f"{theirs} (not settled)",
                with_margin(shown, ours, _margin(each, solution)),
                f"{ours / each.value - 1:+z.1%}" if each.value else "",
            )
        )
    headings = ("Figure", "In the file", "qn", "Difference")
    return [Column(heading, [row[at] for row in rows]) for at, heading in enumerate(headings)]


def _label(each: Stored, solution: Solution) -> str:
    model = solution.model
    words = each.figure.replace("_", " ").capitalize()
    words += f" of {each.job_class}" if each.job_class and len(model.classes) > 1 else ""
    if each.station:
        return f"{words} at {each.station}"
    words = words.replace("Queue length", "Jobs present", 1)
    thinks = each.figure == "response_time" and model.thinking[:, _columns(each, solution)].any()
    return f"{words}, with think time" if thinks else words


def _columns(each: Stored, solution: Solution) -> list[int]:
    return (
        [solution.model.class_index(each.job_class)] if each.job_class else solution.model.origins
    )


def _ours(each: Stored, solution: Solution) -> float:
    """Return our value of a figure as JMT defines it, or NaN if we have none."""
    model, figures = solution.model, solution.figures
    if each.figure == "drop_rate" and "class.patience" in model.features:
        return math.nan  # JMT counts the jobs that give up apart
    if each.station is not None:
        if each.figure != "drop_rate":
            return _at_station(each, each.figure, solution, figures)
        flow, loss = (_at_station(each, name, solution, figures) for name in ("throughput", "loss"))
        return flow * loss / (1 - loss) if loss < 1 else math.nan
    columns = _columns(each, solution)
    flows = figures.classes["throughput"][columns]
    with np.errstate(divide="ignore", invalid="ignore"):
        if each.figure == "drop_rate":
            losses = figures.classes["loss"][columns] if "loss" in figures.classes else 0.0
            return float(np.sum(flows * losses / (1 - losses)))
        if each.figure == "throughput":
            return float(flows.sum())
        # By Little's law, a closed job's whole cycle takes its population over its throughput.
        times = figures.classes["response_time"][columns]
        jobs = np.where(model.is_open_class[columns], flows * times, model.loads[columns])
        if each.figure == "response_time":
            return float(jobs.sum() / flows.sum())
    # A job that is lost on its way is present for a time that we don't know.
    is_lost_later = len(model.stations) > 1 or "class.patience" in model.features
    return math.nan if is_lost_later and "loss" in figures.classes else float(jobs.sum())


def _at_station(each: Stored, name: str, solution: Solution, figures: Figures) -> float:
    model = solution.model
    row = model.station_index(each.station or "")
    if name == "utilization" and model.stations[row].is_delay:
        return math.nan
    if each.job_class is None or len(model.classes) == 1:
        return float(figures.stations[name][row]) if name in figures.stations else math.nan
    column = model.class_index(each.job_class)
    if name == "utilization":
        work = model.service_times[row, column] / model.stations[row].servers
        return float(figures.by_class["throughput"][row, column] * work)
    return float(figures.by_class[name][row, column]) if name in figures.by_class else math.nan


def _margin(each: Stored, solution: Solution) -> float:
    """Return the margin of a simulated figure, where it is one of our own figures as it stands."""
    if solution.margins is None or each.figure == "drop_rate":
        return math.nan
    if each.station is not None:
        return _at_station(each, each.figure, solution, solution.margins)
    if each.figure == "queue_length":
        return math.nan
    column, *others = _columns(each, solution)
    is_ours = each.figure == "throughput" or not solution.model.thinking[:, column].any()
    return (
        float(solution.margins.classes[each.figure][column]) if is_ours and not others else math.nan
    )
