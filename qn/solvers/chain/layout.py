"""A model as its chain sees it: the stops that jobs make, and the stations that they share."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qn.model import Model, Region, Station
from qn.model.distributions import Service, StageNetwork, is_exponential, mean_time, stage_network
from qn.solvers.itinerary import Itinerary, itinerary_of
from qn.solvers.local_balance import can_fill, giving_up, outermost_first


@dataclass(frozen=True, eq=False)
class Stop:
    """A stop of an itinerary, with what happens to a job there."""

    row: int
    job_class: int
    origin: int
    """The class in which its jobs start."""
    service: StageNetwork | None
    """None where a job needs no time, and passes at once."""
    patience: StageNetwork | None
    priority: int
    """0 where the station ignores priorities."""
    gates: tuple[int, ...]
    """The regions that it lies in, outermost first, as positions in the layout's `gates`."""


@dataclass(frozen=True, eq=False)
class Site:
    """A station at which jobs spend time."""

    row: int
    station: Station
    services: dict[int, StageNetwork]
    """By the number of each stop that takes time here."""
    most_jobs: float
    can_fill: bool

    @property
    def room(self) -> float:
        """How many jobs can be in service at once. Under LCFS the newest takes every server."""
        station = self.station
        if station.facts.has_line or station.facts.ranks:
            return station.servers
        return 1 if station.facts.preempts else np.inf

    @property
    def has_stages(self) -> bool:
        return any(len(service.means) > 1 for service in self.services.values())

    @property
    def blocks(self) -> bool:
        return self.can_fill and self.station.when_full == "block"


class Layout:
    """Stops are numbered one itinerary after another. Classes without jobs have none."""

    def __init__(self, model: Model, in_order: bool = False) -> None:
        self.model = model
        self.populations = tuple(job_class.population or 0 for job_class in model.classes)
        self.gate_numbers = outermost_first(model)
        self.gates: list[Region] = [model.regions[number] for number in self.gate_numbers]
        self.itineraries: dict[int, Itinerary] = {
            column: itinerary_of(model, column, in_order)
            for column in np.flatnonzero(model.loads).tolist()
        }
        self.first_stop: dict[int, int] = {}
        self.stops: list[Stop] = []
        for origin in self.itineraries:
            self.first_stop[origin] = len(self.stops)
            self.stops += self._stops_of(origin)

    @cached_property
    def sites(self) -> list[Site]:
        services: dict[int, dict[int, StageNetwork]] = {}
        for number, stop in enumerate(self.stops):
            if stop.service is not None:
                services.setdefault(stop.row, {})[number] = stop.service
        model, fills, sites = self.model, can_fill(self.model).tolist(), []
        for row, own in sorted(services.items()):
            limits = [self.gates[gate].max_jobs for gate in self.stops[min(own)].gates]
            most = min([model.most_jobs[row], *limits])
            sites.append(Site(row, model.stations[row], own, most, fills[row]))
        return sites

    @cached_property
    def site_at(self) -> dict[int, int]:
        """By station."""
        return {site.row: number for number, site in enumerate(self.sites)}

    @cached_property
    def is_plain(self) -> bool:
        """Whether closed jobs only go from station to station, each class stopping once at each."""
        return not (
            self.gates
            or self.model.journeys
            or any(site.can_fill for site in self.sites)
            or any(stop.patience or not self.populations[stop.origin] for stop in self.stops)
            or len({(stop.row, stop.origin) for stop in self.stops}) < len(self.stops)
        )

    @cached_property
    def drawn(self) -> list[int]:
        """The classes whose visits are drawn at random, though their order could matter."""
        return [c for c in unordered_visits(self.model) if self.itineraries[c].is_drawn]

    def stops_of(self, origin: int) -> range:
        first = self.first_stop[origin]
        return range(first, first + len(self.itineraries[origin].rows))

    def next_stops(self, number: int) -> list[int]:
        origin = self.stops[number].origin
        first = self.first_stop[origin]
        onward = np.flatnonzero(self.itineraries[origin].routing[number - first])
        return [first + stop for stop in onward.tolist()]

    def _stops_of(self, origin: int) -> Iterator[Stop]:
        model, way, impatient = self.model, self.itineraries[origin], giving_up(self.model)
        for row, column in zip(way.rows.tolist(), way.columns.tolist(), strict=True):
            station, job_class = model.stations[row], model.classes[column]
            service, patience = job_class.service[station.name], job_class.patience or {}
            yield Stop(
                row=row,
                job_class=column,
                origin=origin,
                service=_stages(service, station) if mean_time(service) else None,
                patience=stage_network(patience[station.name]) if impatient[row, column] else None,
                priority=job_class.priority if station.facts.ranks else 0,
                gates=tuple(
                    g for g, gate in enumerate(self.gates) if station.name in gate.stations
                ),
            )


def unordered_visits(model: Model) -> list[int]:
    """Return the classes that give only visits, and could make them in more than one way."""
    one_visit = ((model.visits > 0).sum(axis=0) == 1) & (model.visits.sum(axis=0) <= 1)
    settled = np.where(model.is_open_class, one_visit, model.served.sum(axis=0) <= 1)
    return [
        column
        for column, job_class in enumerate(model.classes)
        if job_class.visits and job_class.load and not settled[column]
    ]


def _stages(service: Service, station: Station) -> StageNetwork:
    """At a line, a service that is exponential in disguise becomes the one stage it amounts to."""
    is_one_stage = station.facts.has_line and is_exponential(service)
    return stage_network(mean_time(service) if is_one_stage else service)
