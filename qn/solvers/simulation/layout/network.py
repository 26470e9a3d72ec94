"""The stations, stops, classes and histograms of a model, and all its tables together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import assert_never

import numpy as np

from qn.model import Model, Station
from qn.model.distributions import mean_time
from qn.numerics.arrays import FloatArray, IntArray
from qn.numerics.simulation import histograms, tables
from qn.numerics.simulation.tables import NONE, UNLIMITED, Run, columns, table, table_of
from qn.solvers.local_balance import can_fill
from qn.solvers.simulation.layout.choices import Links, Record, Samplers
from qn.solvers.simulation.layout.nesting import Nesting
from qn.solvers.simulation.layout.routes import Route, Routes

_FINEST_BITS, _COARSEST_BITS = 6, 3
_FINEST_STOPS = 32
"""With more stops than this their histograms get wider bins, so that the memory stays the same."""

MOST_TIMED_STOPS = 1_024


@dataclass(frozen=True, eq=False)
class Layout:
    model: Model
    network: Run
    """With no jobs yet."""
    stops: IntArray
    """By station and class, the row of each stop or NONE."""
    routes: Sequence[Route]

    def spread(self, by_stop: FloatArray) -> FloatArray:
        """Return values by station and class."""
        return np.where(self.stops == NONE, 0.0, by_stop[self.stops])


def lay_out(model: Model, watched: Sequence[int] = (), traced: int = 0) -> Layout:
    """Lay out a model. The times at `watched` stations get fine bins, however large it is."""
    met = model.visits_as(np.sign(model.loads)) > 0
    stop_rows = np.where(met, np.cumsum(met).reshape(met.shape) - 1, NONE)
    links, nesting, times = Links(), Nesting(model), _Histograms()
    samplers, routes = Samplers(links), Routes(model, stop_rows, nesting, links)
    stations: list[Record] = []
    stops: list[Record] = []
    lines, speeds, fills = tables.READY + 1, 0, can_fill(model)
    for row, station in enumerate(model.stations):
        classes = np.flatnonzero(met[row]).tolist()
        bits = _FINEST_BITS if row in watched else _bits(int(stop_rows.max()) + 1)
        own = _stops(model, row, classes, samplers)
        for stop in own if bits else ():
            typical = model.service_times[row, classes].max() or 1.0
            stop["time_histogram"] = times.add(typical, bits)
            if station.facts.has_line:
                stop["wait_histogram"] = times.add(typical, bits)
        stops += own
        ranks = max((stop["rank"] for stop in own), default=0) + 1
        places = {"first_line": lines, "ranks": ranks, "blocked_line": lines + 2 * ranks}
        stations.append(
            _station(station, fills[row])
            | places
            | {"first_speed": speeds, "columns": 1 + 2 * len(own)}
        )
        lines, speeds = lines + 2 * ranks + 1, speeds + len(station.speed_array)
    job_classes = [
        _job_class(model, column, route, samplers, times)
        for column, route in enumerate(routes.by_class)
    ]
    nodes = table_of(tables.Node, routes.nodes)
    network = tables.blank_run()._replace(
        counters=np.zeros((0, _most(nodes, tables.COUNT, "slot") + 1), np.int64),
        lines=table(tables.Line, lines + len(model.regions)),
        nodes=nodes,
        links=links.table(),
        samplers=table_of(tables.Sampler, samplers.rows),
        samples=np.array(samplers.samples, dtype=float),
        speeds=np.concatenate([station.speed_array for station in model.stations]),
        stations=table_of(tables.Station, stations),
        stops=table_of(tables.Stop, stops),
        regions=table_of(tables.Region, nesting.rows(lines)),
        classes=table_of(tables.JobClass, job_classes),
        levels=table(tables.Level, 0),
        histograms=table_of(tables.Histogram, times.rows),
        bins=table(tables.Bin, times.bins),
        trace=table(tables.Move, traced),
    )
    columns(network.lines)["first"] = columns(network.lines)["last"] = NONE
    network.clock[0].widest_fork = _most(nodes, tables.FORK, "links")
    return Layout(model, network, stop_rows, routes.by_class)


def _most(nodes: tables.Table[tables.Node], kind: int, field: str) -> int:
    return int(columns(nodes)[field][columns(nodes)["kind"] == kind].max(initial=0))


def _station(station: Station, fills: bool) -> Record:
    pool = UNLIMITED if station.is_delay else station.servers
    match station.discipline:
        case "fcfs" | "delay" | "priority" | "priority-preemptive":
            order = tables.OLDEST
        case "lcfs" | "lcfs-pr":
            order = tables.NEWEST
        case "random":
            order = tables.RANDOM
        case "ps":
            order = tables.SHARED
        case _:
            assert_never(station.discipline)
    # Under lcfs-pr the newest job gets the speed of the whole pool.
    is_one_server = bool(station.speed) or station.discipline == "lcfs-pr"
    return {
        "order": order,
        "preempts": station.facts.preempts,
        "servers": 1 if is_one_server else pool,
        "is_paced": is_one_server and order != tables.SHARED,
        "pool": pool,
        "speeds": len(station.speed_array),
        "capacity": station.capacity or UNLIMITED,
        "blocks": station.when_full == "block" and fills,
        "current": NONE,
        "heap": NONE,
        "pace": float(order != tables.SHARED),
    }


def _stops(model: Model, row: int, classes: list[int], samplers: Samplers) -> list[Record]:
    station, stops = model.stations[row], []
    priorities = [model.classes[column].priority * station.facts.ranks for column in classes]
    ranked = sorted(set(priorities), reverse=True)
    for place, column in enumerate(classes):
        job_class = model.classes[column]
        service = job_class.service[station.name]
        patience = (job_class.patience or {}).get(station.name)
        stops.append(
            {
                "station": row,
                "service": samplers.add(service) if mean_time(service) else NONE,
                "patience": NONE if patience is None else samplers.add(patience),
                "rank": ranked.index(priorities[place]),
                "column": 1 + 2 * place if len(classes) > 1 else 0,
                "time_histogram": NONE,
                "wait_histogram": NONE,
            }
        )
    return stops


def _job_class(
    model: Model, column: int, route: Route, samplers: Samplers, times: "_Histograms"
) -> Record:
    job_class = model.classes[column]
    if not job_class.load:
        return {"histogram": NONE}
    typical = model.demands[~model.thinking[:, column], column].sum() or 1.0
    return {
        "start": route.start,
        "after_loss": route.after_loss,
        "interarrival": samplers.add(job_class.interarrival or 1 / job_class.load),
        "histogram": times.add(typical, _FINEST_BITS),
    }


def _bits(stops: int) -> int:
    """Return the fineness of the stops' histograms, or 0 for none."""
    halvings = ((stops - 1) // _FINEST_STOPS).bit_length()
    return max(_FINEST_BITS - halvings, _COARSEST_BITS) if stops <= MOST_TIMED_STOPS else 0


class _Histograms:
    def __init__(self) -> None:
        self.rows: list[Record] = []
        self.bins = 0

    def add(self, typical: float, bits: int) -> int:
        self.rows.append(histograms.scale(typical, bits) | {"first_bin": self.bins})
        self.bins += self.rows[-1]["bins"]
        return len(self.rows) - 1
