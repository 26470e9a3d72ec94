"""The links and samplers from which the kernel draws its routes and its times."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qn.model.distributions import Erlang, Service, StageNetwork, distribution_of, general
from qn.model.distributions.base import Distribution, Exponential
from qn.numerics.arrays import FloatArray
from qn.numerics.simulation import tables
from qn.numerics.simulation.tables import NONE, Link, Table, columns, table

Record = dict[str, Any]

# No uniform number that the kernel draws has log odds beyond 37, either way.
_MOST_ODDS, _ODDS_STEP = 37, 2.0**-9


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
        """Any distribution can be drawn from its stages or its tail. A formula is just quicker."""
        distribution = distribution_of(time)
        if formula := _formula(distribution):
            return dict(zip(("kind", "scale", "form"), formula, strict=True))
        if isinstance(distribution, general.Samples):
            return {"kind": tables.SAMPLES} | self._keep(distribution.values)
        if distribution.stage_network is not None:
            return self._stages(distribution.stage_network)
        return {"kind": tables.CURVE, "scale": _ODDS_STEP} | self._keep(_curve(distribution))

    def _keep(self, times: Sequence[float]) -> Record:
        self.samples += times
        return {"first": len(self.samples) - len(times), "count": len(times)}

    def _stages(self, network: StageNetwork) -> Record:
        """Add a row for each stage, and return the one that leads into them."""
        targets = np.append(len(self.rows) + np.arange(len(network.means)), NONE)
        for mean, onward, leaving in zip(network.means, network.next, network.exit, strict=True):
            first, count = self._links.add(targets, np.append(onward, leaving))
            self.rows.append({"scale": mean, "first": first, "count": count})
        first, count = self._links.add(targets[:-1], network.entry)
        return {"kind": tables.STAGES, "first": first, "count": count}


def _formula(time: Distribution) -> tuple[int, float, float] | None:
    """Return the kind, scale and shape of the kernel's own formula for a time, if it has one."""
    match time:
        case Exponential():
            return tables.EXPONENTIAL, time.mean, 0.0
        case general.Deterministic():
            return tables.FIXED, time.mean, 0.0
        case general.Uniform():
            return tables.UNIFORM, time.low, time.high - time.low
        case Erlang():
            return tables.GAMMA, time.mean / time.stages, time.stages
        case general.Gamma():
            return tables.GAMMA, time.mean * time.cv**2, time.cv**-2
        case general.Lognormal():
            return tables.LOGNORMAL, time.median, time.sigma
        case general.Weibull():
            return tables.WEIBULL, time.scale, time.shape
        case general.Pareto():
            return tables.PARETO, time.least, time.shape
    return None


def _curve(time: Distribution) -> list[float]:
    """Return the quantiles at even steps of their log odds, by bisection of the tail."""
    longer = 1 / (1 + np.exp(np.arange(-_MOST_ODDS, _MOST_ODDS + _ODDS_STEP, _ODDS_STEP)))
    octaves = np.zeros(len(longer))
    for step in 2.0 ** np.arange(6, -40, -1):
        octaves += np.where(time.tail(time.mean * 2**octaves) > longer, step, -step)
    return list(time.mean * 2**octaves)
