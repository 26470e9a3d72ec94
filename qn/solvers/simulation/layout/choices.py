"""The links and samplers from which the kernel draws its routes and its times."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qn.errors import ModelError
from qn.model.distributions import Erlang, Service, StageNetwork, general
from qn.numerics.arrays import FloatArray
from qn.numerics.simulation import tables
from qn.numerics.simulation.tables import NONE, Link, Table, columns, table

Record = dict[str, Any]


class Links:
    def __init__(self) -> None:
        self._parts: list[FloatArray] = [np.zeros((3, 0))]
        self._count = 0

    def add(
        self, targets: ArrayLike, chances: ArrayLike = 1.0, stations: ArrayLike = NONE
    ) -> tuple[int, int]:
        """Add the links whose chance is above 0. Return the first, and how many there are."""
        part = np.array(np.broadcast_arrays(targets, chances, stations), dtype=float)
        part = part[:, part[1] > 0]
        part[1] = np.cumsum(part[1]) / part[1].sum()
        self._parts.append(part)
        self._count += part.shape[1]
        return self._count - part.shape[1], part.shape[1]

    def table(self) -> Table[Link]:
        links = table(Link, self._count)
        fields = columns(links)
        fields["target"], fields["cut"], fields["station"] = np.hstack(self._parts)
        return links


class Samplers:
    def __init__(self, links: Links) -> None:
        self._links = links
        self._known: dict[Service, int] = {}
        self.rows: list[Record] = []
        self.samples: list[float] = []

    def add(self, time: Service) -> int:
        if time not in self._known:
            self.rows.append(self._sampler(time))
            self._known[time] = len(self.rows) - 1
        return self._known[time]

    def _sampler(self, time: Service) -> Record:
        match time:
            case float() | int():
                return _formula(tables.EXPONENTIAL, time)
            case general.Deterministic():
                return _formula(tables.FIXED, time.mean)
            case general.Uniform():
                return _formula(tables.UNIFORM, time.low, time.high - time.low)
            case general.Gamma() | Erlang():
                spread = 1 / time.stages if isinstance(time, Erlang) else time.squared_variation
                return _formula(tables.GAMMA, time.mean * spread, 1 / spread)
            case general.Lognormal():
                return _formula(tables.LOGNORMAL, time.median, time.sigma)
            case general.Weibull():
                return _formula(tables.WEIBULL, time.scale, time.shape)
            case general.Pareto():
                return _formula(tables.PARETO, time.least, time.shape)
            case general.Samples():
                first = len(self.samples)
                self.samples += time.values
                return {"kind": tables.SAMPLES, "first": first, "count": len(time.values)}
        if time.stage_network is None:
            raise ModelError(f"Simulation can't draw from the distribution '{time.distribution}'.")
        return self._stages(time.stage_network)

    def _stages(self, network: StageNetwork) -> Record:
        """Add a row for each stage, and return the one that leads into them."""
        targets = np.append(len(self.rows) + np.arange(len(network.means)), NONE)
        for mean, onward, leaving in zip(network.means, network.next, network.exit, strict=True):
            first, count = self._links.add(targets, np.append(onward, leaving))
            self.rows.append({"scale": mean, "first": first, "count": count})
        first, count = self._links.add(targets[:-1], network.entry)
        return {"kind": tables.STAGES, "first": first, "count": count}


def _formula(kind: int, scale: float, shape: float = 0.0) -> Record:
    return {"kind": kind, "scale": scale, "form": shape}
