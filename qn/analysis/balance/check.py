"""Whether local balance holds in a model, and by how much the solved chain misses it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from qn.analysis.balance.stage_states import Jobs, stage_probability
from qn.model import Model
from qn.model.distributions import is_exponential
from qn.model.features import EVERYTHING, Support
from qn.model.frozen import FrozenMap
from qn.model.network import check_model
from qn.solvers.chain.composed.local import Place
from qn.solvers.chain.flows import SmallChain
from qn.solvers.local_balance import binding_regions, breaches, never_queues, obstacles
from qn.solvers.splitting import rings, stacks

if TYPE_CHECKING:
    import pandas as pd

_ONE_TIME = " with one exponential service time for all"
_ROUNDING = 1e-10

_SUPPORT = Support("The check of local balance", EVERYTHING)


@dataclass(frozen=True)
class LocalBalance:
    """What `qn.check_local_balance` found.

    >>> import qn
    >>> check = qn.check_local_balance(qn.sample("central_server"))
    >>> check.holds, check.breaches, check.residuals()["residual"].tolist()
    (True, {}, [0.0, 0.0, 0.0])
    """

    _model: Model
    holds: bool
    breaches: Mapping[str, str]
    """A sentence for each station that breaks local balance, by its name."""

    def __repr__(self) -> str:
        return f"<Local balance {'holds' if self.holds else f'fails at {list(self.breaches)}'}>"

    def residuals(self) -> "pd.DataFrame":
        """Return the share of the flow that misses local balance, by station, class and stage.

        They come from the solved chain of a small closed model. They show at innocent stations
        too, so they don't name the culprit: `breaches` does.
        """
        import pandas as pd  # slow to import

        rows = [vars(residual) for residual in chain_report(self._model).residuals]
        columns = ["station", "job_class", "stage", "residual"]
        table = pd.DataFrame(rows, columns=columns).rename(columns={"job_class": "class"})
        return table.set_index(["station", "class", "stage"])


def check_local_balance(model: Model) -> LocalBalance:
    """Say whether local balance holds, and so the product form, and which stations break it.

    >>> import qn
    >>> check = qn.check_local_balance(qn.sample("bursty_cpu"))
    >>> check.holds, list(check.breaches)
    (False, ['CPU'])
    """
    check_model(model, "check_local_balance")
    _SUPPORT.check(model)
    found = {name: f"'{name}' {fault}" for name, fault in _faults(model).items()}
    return LocalBalance(model, not found, FrozenMap(found))


def _faults(model: Model) -> dict[str, str]:
    """Return how each station breaks local balance, to follow its name. Its own fault wins."""
    found = {
        name: f"breaks local balance, because {obstacle.reason}"
        for obstacle in reversed(obstacles(model))
        for name in obstacle.at
    }
    for number in binding_regions(model):
        fault = f"is in region {number + 1}, which makes jobs wait to enter"
        found |= dict.fromkeys(model.regions[number].stations, fault)
    found |= {breach.station: breach.fault for breach in breaches(model)}
    return {name: found[name] for name in model.station_names if name in found}


def station_verdicts(model: Model) -> list[str]:
    """Return for each station why it keeps local balance, or how it breaks it."""
    broken, verdicts = _faults(model), []
    for row, station in enumerate(model.stations):
        if station.name in broken:
            reason = broken[station.name]
        elif not model.served[row].any():
            reason = "holds no jobs"
        elif not station.is_delay and never_queues(model, row):
            reason = "never has a job waiting, so only the mean service time matters"
        else:
            why = ", so only the mean service time matters"
            reason = station.facts.manner + (why if station.facts.insensitive else _ONE_TIME)
        verdicts.append(f"It {reason}.")
    return verdicts


def has_stages(model: Model) -> bool:
    """Say whether any job meets a service that is not exponential."""
    return any(
        not is_exponential(model.classes[column].service[model.station_names[row]])
        for row, column in np.argwhere(model.served_as)
    )


@dataclass(frozen=True)
class Residual:
    station: str
    job_class: str
    stage: int
    residual: float


@dataclass(frozen=True)
class LikelyState:
    description: str
    probability: float
    product_form: float | None


@dataclass(frozen=True)
class ChainReport:
    states: int
    residuals: tuple[Residual, ...]
    likeliest: tuple[LikelyState, ...]


def chain_report(model: Model, listed: int = 0) -> ChainReport:
    """Solve a small chain for its residuals, and for the `listed` states that are most likely."""
    small = SmallChain(model)
    residuals = tuple(
        Residual(
            model.station_names[place.station],
            *_class_and_stage(small, place),
            share if share > _ROUNDING else 0.0,
        )
        for place, share in zip(small.places, small.residuals().tolist(), strict=True)
    )
    likeliest = tuple(
        LikelyState(small.describe(n), float(small.probabilities[n]), _by_formula(small, n))
        for n in np.argsort(-small.probabilities, kind="stable")[:listed].tolist()
    )
    return ChainReport(small.chain.size, residuals, likeliest)


def _class_and_stage(small: SmallChain, place: Place) -> tuple[str, int]:
    layout = small.chain.layout
    services = layout.sites[layout.site_at[place.station]].services
    stop = next(stop for stop in services if layout.stops[stop].job_class == place.job_class)
    return layout.model.class_names[place.job_class], services[stop].numbers[place.stage] + 1


def _by_formula(small: SmallChain, state: int) -> float | None:
    """Return Chandy's probability of a state of the chain, if the paper has a formula for it."""
    model = small.chain.layout.model
    if obstacles(model) or stacks(model) or any(rings(model)):
        return None
    written: dict[str, Jobs] = {}
    for number, started in enumerate(small.started(state)):
        site = small.chain.layout.sites[number]
        if site.station.facts.insensitive or site.has_stages:
            places = [small.places[small.chain.local.place_of(job)] for job in started]
            written[site.station.name] = [_class_and_stage(small, place) for place in places]
        elif len(site.services) == 1 or never_queues(model, site.row):
            jobs = small.jobs(number)[state].tolist()
            written[site.station.name] = dict(zip(model.class_names, jobs, strict=True))
        else:
            return None
    return stage_probability(model, written)
