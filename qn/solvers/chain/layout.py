"""A closed model as its chain sees it: the places where a job is served, and the ways between."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qn.model import Model, Station
from qn.model.distributions import StageNetwork, is_exponential, stage_network
from qn.numerics.arrays import FloatArray
from qn.numerics.traffic import open_visits


@dataclass(frozen=True)
class Place:
    """One stage of one class's service at one station, all by position."""

    station: int
    job_class: int
    stage: int


@dataclass(frozen=True, eq=False)
class Site:
    """A station at which jobs spend time."""

    row: int
    station: Station
    services: dict[int, StageNetwork]
    """By class, for the classes that spend time here."""
    first_place: int

    @cached_property
    def places(self) -> tuple[Place, ...]:
        return tuple(
            Place(self.row, job_class, stage)
            for job_class, service in self.services.items()
            for stage in range(len(service.means))
        )

    @property
    def room(self) -> float:
        """How many jobs can be in service at once."""
        if self.station.discipline == "fcfs":
            return self.station.servers
        return 1 if self.station.discipline == "lcfs-pr" else np.inf


@dataclass(frozen=True, eq=False)
class Layout:
    model: Model
    sites: tuple[Site, ...]

    @cached_property
    def populations(self) -> tuple[int, ...]:
        return tuple(job_class.population or 0 for job_class in self.model.classes)

    @cached_property
    def places(self) -> tuple[Place, ...]:
        return tuple(place for site in self.sites for place in site.places)

    @cached_property
    def arrivals(self) -> tuple[FloatArray, ...]:
        return tuple(arrivals_between_services(self.model, c) for c in range(len(self.populations)))


def arrivals_between_services(model: Model, job_class: int) -> FloatArray:
    """Return a job's mean arrivals at station j between leaving i and its next service.

    A job passes at once through a station where it needs no time, and may do so many times.
    Between two stations that take time, this is the probability of moving from i to j.
    """
    routing, served = model.moves(job_class).routing, model.served[:, job_class]
    shorted = (model.visits[:, job_class] > 0) & ~served
    arrivals = routing * served[:, None]
    inner, onward = routing[np.ix_(shorted, shorted)], routing[np.ix_(shorted, served)]
    for row in np.flatnonzero(arrivals[:, shorted].any(axis=1)):
        passes = open_visits(routing[row, shorted], inner, onward.sum(axis=1))
        arrivals[row, shorted] = passes
        arrivals[row, served] += passes @ onward
    return arrivals


def lay_out(model: Model) -> Layout:
    sites, places = [], 0
    for row in np.flatnonzero(model.served.any(axis=1)).tolist():
        columns = np.flatnonzero(model.served[row]).tolist()
        services = {column: _stages(model, row, column) for column in columns}
        sites.append(Site(row, model.stations[row], services, places))
        places += len(sites[-1].places)
    return Layout(model, tuple(sites))


def _stages(model: Model, row: int, column: int) -> StageNetwork:
    """An FCFS service that is exponential in disguise becomes the one stage that it amounts to."""
    service = model.classes[column].service[model.station_names[row]]
    if model.stations[row].discipline == "fcfs" and is_exponential(service):
        return stage_network(float(model.service_times[row, column]))
    return stage_network(service)
