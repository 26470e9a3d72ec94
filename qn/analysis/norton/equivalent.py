"""Norton's theorem (Chandy, Herzog and Woo): some stations stay, and the rest become one queue."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress
from typing import Any

import numpy as np

from qn.analysis.norton.collapse import with_composite
from qn.errors import ModelError, listing
from qn.model import JobClass, Model
from qn.model.edits import unused_name
from qn.model.features import Support
from qn.model.network import check_model, station_list
from qn.numerics import lattice, one_class
from qn.numerics.arrays import BoolArray, FloatArray
from qn.numerics.closed import Network
from qn.solvers.bounds import check_stable
from qn.solvers.cost import MAX_SECONDS, USUAL_EFFORT, estimates
from qn.solvers.local_balance import FEATURES, breaches, obstacles
from qn.solvers.means import MOSTLY_THINKING, Means, ratio
from qn.solvers.methods import solve, time_by_any_method, with_model_notes
from qn.solvers.product_form import convolution
from qn.solvers.product_form.form import ProductForm, convolve
from qn.solvers.solution import Solution

_SEVERAL_DOORS = (
    "Jobs enter or leave the stations that stay at more than one point, which the theorem's "
    "statement leaves out. Each station's own figures and distributions still hold, as they "
    "depend on the visits alone. The time to cross the whole group need not."
)
_NO_LOCAL_BALANCE = (
    "Norton's theorem needs local balance, and {reason}. So the equivalent network only "
    "approximates the full one."
)
_SHARED_REST = (
    "The response time of {classes} is left out: part of it is spent beside closed jobs inside "
    "the composite queue."
)

_SUPPORT = Support("Norton's theorem", FEATURES)


class RatesByClass(tuple[Any, ...]):
    """One entry for each class with jobs of its own, found by its position or by its name."""

    names: tuple[str, ...]

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str) and key not in self.names:
            raise KeyError(key)
        return super().__getitem__(self.names.index(key) if isinstance(key, str) else key)


@dataclass(frozen=True, eq=False, repr=False)
class Equivalent:
    """The stations that stayed, and the composite queue that stands for all the others.

    >>> import qn
    >>> model = qn.sample("central_server")
    >>> equivalent = qn.norton(model, ["CPU"])
    >>> equivalent.solve().stations["utilization"].round(3).to_dict()
    {'CPU': 0.456}
    """

    original: Model
    kept: tuple[int, ...]
    composite: FloatArray
    """With one closed class, its throughput at 1, ..., N jobs. With several, log G."""

    def __repr__(self) -> str:
        names = self.original.station_names
        return f"<Norton equivalent that keeps {listing(names[row] for row in self.kept)}>"

    @cached_property
    def rates(self) -> Any:
        """The throughput through the short, counted at the first named station that a class visits.

        For one closed class, the array T(1), ..., T(N). Otherwise `rates[v]` is an array over the
        closed classes' populations, or for an open class the rate of its composite source.
        Jobs that switch count for the class in which they start.
        """
        model = self.original
        counted = [
            next((x for x in visits if x), 1.0) for visits in model.visits[list(self.kept)].T
        ]
        if len(model.origins) == 1 and model.is_closed:
            return counted[model.origins[0]] * self.composite
        active = [v for v, job_class in enumerate(model.classes) if job_class.population]
        shape = [c.population + 1 for c in model.classes if c.population is not None]
        entries: list[Any] = []
        for v in model.origins:
            if model.is_open_class[v]:
                entries.append(float(counted[v] * model.loads[v]))
            elif v not in active:
                entries.append(np.zeros(shape))
            elif len(active) == 1:
                entries.append(counted[v] * np.append(0.0, self.composite).reshape(shape))
            else:
                found = lattice.throughputs(self.composite, active.index(v))
                entries.append(counted[v] * found.reshape(shape))
        rates = RatesByClass(entries)
        rates.names = tuple(model.class_names[v] for v in model.origins)
        return rates

    @property
    def model(self) -> Model:
        """The equivalent network of one closed class, with the composite as a speed table."""
        return self._as_model(self.original)

    def solve(self, changed: Model | None = None) -> Solution:
        """Solve the equivalent network, for a solution that holds the stations that stayed.

        `changed` is the original model with other service times, servers or disciplines at those
        stations. The composite is reused.
        """
        model = self.original if changed is None else self._checked(changed)
        _SUPPORT.check(model)
        check_stable(model)
        if found := breaches(model):
            return self._approximate(model, _NO_LOCAL_BALANCE.format(reason=found[0].reason))
        form = ProductForm.of(model)
        reduced = replace(form, network=self._reduced(form.network))
        solution = convolution.exact_solution(reduced, "convolution", convolve)
        means, notes = self._completed(form, solution.means)
        if _has_several_doors(model, self._rest):
            notes += (_SEVERAL_DOORS,)
        solution = replace(solution, means=means, notes=solution.notes + notes, kept=self.kept)
        # A whole job's time depends on the order of its visits, which the composite forgets.
        in_full = partial(time_by_any_method, model, USUAL_EFFORT)
        return replace(with_model_notes(solution), further=in_full)

    @property
    def _rest(self) -> BoolArray:
        return ~np.isin(np.arange(len(self.original.stations)), self.kept)

    def _reduced(self, network: Network) -> Network:
        kept = network.without(np.flatnonzero(self._rest))
        if network.demands.shape[1] != 1:
            return replace(kept, composite=self.composite)
        if np.isinf(self.composite[0]):
            return kept
        demands = np.vstack([kept.demands, 1 / self.composite[:1]])
        return Network(demands, (*kept.speeds, self.composite / self.composite[0]))

    def _completed(self, form: ProductForm, means: Means) -> tuple[Means, tuple[str, ...]]:
        """Count the composite's jobs into the response times, and blank the stations inside it."""
        model, rest = form.model, self._rest
        thinking = (model.demands * model.thinking).sum(axis=0) * means.throughput
        closed = ratio(model.loads - thinking, means.throughput)
        if (thinking > MOSTLY_THINKING * model.loads)[form.closed].any():
            closed = form.means(convolve).response_time
        queues = np.array([speeds is not None for speeds in form.speeds])
        shared = rest & queues & form.network.demands.any(axis=1)
        unknown = model.served[shared].any(axis=0) & model.is_open_class
        response_time = np.where(model.is_open_class, means.response_time, closed)
        means = replace(
            means,
            response_time=np.where(unknown, np.nan, response_time),
            queue_length=np.where(rest[:, None], np.nan, means.queue_length),
            waited=np.where(rest[:, None], np.nan, means.waited),
            utilization=np.where(rest, np.nan, means.utilization),
        )
        classes = listing(model.class_names[v] for v in np.flatnonzero(unknown))
        return means, (_SHARED_REST.format(classes=classes),) if classes else ()

    def _as_model(self, model: Model) -> Model:
        if len(model.origins) > 1 or not model.classes[model.origins[0]].population:
            raise ModelError(
                "Only one closed class with jobs has a composite that a speed table can hold."
            )
        name = unused_name("Composite", model.station_names)
        return with_composite(_without_switching(model), self._rest, name, self.composite)

    def _approximate(self, model: Model, note: str) -> Solution:
        if len(model.classes) > 1 or not model.is_closed:
            raise ModelError(
                f"{note} That is offered for one closed class that does not switch. Solve the "
                "full model."
            )
        solution = solve(self._as_model(model))
        hidden = model.demands[self._rest & model.thinking[:, 0]].sum()
        return replace(
            solution,
            exact=False,
            notes=(note, *solution.notes),
            means=replace(solution.means, response_time=solution.means.response_time - hidden),
            further=partial(time_by_any_method, model, USUAL_EFFORT),
            kept=tuple(solution.model.station_index(model.station_names[r]) for r in self.kept),
        )

    def _checked(self, changed: Model) -> Model:
        def inside(model: Model) -> tuple[object, ...]:
            rest = [s for row, s in enumerate(model.stations) if row not in self.kept]
            service = [[c.service.get(s.name) for s in rest] for c in model.classes]
            loads = [(c.name, c.is_open, c.load) for c in model.classes]
            flows = model.visits.tolist(), np.delete(model.demands, self.kept, axis=0).tolist()
            return rest, service, loads, flows, model.regions

        check_model(changed, "solve")
        original = self.original
        if changed.station_names != original.station_names or inside(changed) != inside(original):
            raise ModelError(
                "The composite holds only while the loads, the routing and the stations inside it "
                "stay as they were. Call norton again for this model."
            )
        _check_theorem(changed, self._rest)
        return changed


def norton(model: Model, stations: Sequence[str]) -> Equivalent:
    """Keep these stations, and replace all the others by one composite queue.

    >>> import qn
    >>> model = qn.sample("central_server")
    >>> (qn.norton(model, ["CPU"]).rates * 1000).round(2)
    array([11.9 , 15.31, 16.67, 17.28])
    """
    check_model(model, "norton")
    _SUPPORT.check(model)
    kept = tuple(model.station_index(name) for name in station_list(stations))
    rest = ~np.isin(np.arange(len(model.stations)), kept)
    if not kept:
        raise ModelError("No station is named to stay. Name at least one.")
    if not rest.any():
        raise ModelError("Every station stays, so none is left for the composite. Leave one out.")
    if not (model.served if model.loads.any() else model.demands)[rest].any():
        others = listing(model.station_names[row] for row in np.flatnonzero(rest))
        raise ModelError(
            f"Jobs spend no time at {others}, so the composite would be infinitely fast. Leave "
            "out a station where they do."
        )
    _check_theorem(model, rest)
    check_stable(model)
    if (seconds := norton_seconds(model)) > MAX_SECONDS:
        raise ModelError(
            "The composite needs a rate for every population vector, which is too much work "
            f"here: about {seconds:.3g} seconds. Lower the populations."
        )
    form = ProductForm.of(model)
    network = form.network.without(kept)
    if len(form.closed) > 1:
        composite = lattice.log_constants(network, form.population)
    elif network.demands.any():
        composite = one_class.curves(network, form.population[0]).throughput[0]
    else:
        composite = np.full(sum(form.population), np.inf)
    return Equivalent(model, kept, composite)


def norton_seconds(model: Model) -> float:
    """Estimate the time to make a composite."""
    if guess := estimates.unprepared(estimates.preparation(model)):
        return guess
    form = ProductForm.of(model)
    return estimates.composite(form.network, form.population)


def _check_theorem(model: Model, rest: BoolArray) -> None:
    for found in obstacles(model):
        if found.station is None:
            raise ModelError(found.refusal("Norton's theorem"))
        if rest[model.station_index(found.station)]:
            raise ModelError(
                f"The composite needs local balance, but {found.reason}. Let that station stay, "
                f"or {found.remedy}."
            )


def _without_switching(model: Model) -> Model:
    """Return one class that has the visits and the demands of a population that switches."""
    if not model.journeys:
        return model
    (column,) = model.origins
    visited = np.flatnonzero(model.visits[:, column])
    names, visits = [model.station_names[row] for row in visited], model.visits[visited, column]
    merged = JobClass(
        name=model.class_names[column],
        population=model.classes[column].population,
        think_at=tuple(compress(model.station_names, model.thinking[:, column])),
        service=dict(zip(names, (model.demands[visited, column] / visits).tolist(), strict=True)),
        visits=dict(zip(names, visits.tolist(), strict=True)),
    )
    return model.replace(classes=[merged])


def _has_several_doors(model: Model, rest: BoolArray) -> bool:
    """Say whether routed jobs enter the kept stations at several, or leave them from several."""
    routed = [v for v in model.origins if model.classes[v].visits is None]
    if (~rest).sum() < 2 or not routed:
        return False
    links, beyond = np.any([model.links(v) for v in routed], axis=0), np.append(rest, [True, True])
    entries, exits = links[beyond][:, ~beyond].any(axis=0), links[~beyond][:, beyond].any(axis=1)
    return bool(entries.sum() > 1 or exits.sum() > 1)
