"""The visits of all of a model's classes, found by following each through the network."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from qn.errors import ModelError
from qn.model.checks import check_service
from qn.model.flow import class_visits
from qn.model.parts import JobClass
from qn.model.switching import Journey, families, journey_of
from qn.numerics.arrays import FloatArray


class Traffic(NamedTuple):
    visits: FloatArray
    """By station, and by the class in which a job starts."""
    journeys: Mapping[int, Journey]
    notes: tuple[str, ...]


def traffic_of(classes: Sequence[JobClass], stations: Sequence[str]) -> Traffic:
    names = [job_class.name for job_class in classes]
    notes: list[str] = []
    journeys, visits = {}, np.zeros((len(stations), len(classes)))
    for origin, family in families(classes).items():
        column = names.index(origin)
        with about(family[0], classes, notes) as found:
            if family[0].switches:
                journey = journeys[column] = journey_of(family, stations, names, found)
                np.add.at(visits[:, column], journey.rows, journey.visits)
            else:
                visits[:, column] = class_visits(family[0], stations, found)
    visits.flags.writeable = False
    there = regrouped(journeys, visits, {column: j.visits for column, j in journeys.items()})
    for job_class, made in zip(classes, there.T, strict=True):
        with about(job_class, classes, notes) as found:
            check_service(job_class, stations, made, found)
    return Traffic(visits, journeys, tuple(notes))


@contextmanager
def about(
    job_class: JobClass, classes: Sequence[JobClass], notes: list[str] | None = None
) -> Iterator[list[str]]:
    """Where there are several classes, say which one a fault or a note is about."""
    whose = f"Class '{job_class.name}': " if len(classes) > 1 else ""
    found: list[str] = []
    try:
        yield found
    except ModelError as error:
        raise ModelError(f"{whose}{error}") from None
    if notes is not None:
        notes += [whose + note for note in found]


def regrouped(
    journeys: Mapping[int, Journey], amounts: FloatArray, weights: Mapping[int, FloatArray]
) -> FloatArray:
    """Share each switching class's amounts among its stops at a station, by their weights."""
    shared = amounts.copy()
    shared[:, list(journeys)] = 0.0
    for column, journey in journeys.items():
        whole = np.bincount(journey.rows, weights[column], len(amounts))[journey.rows]
        shares = weights[column] / np.where(whole > 0, whole, 1.0)
        shared[journey.rows, journey.columns] += shares * amounts[journey.rows, column]
    return shared
