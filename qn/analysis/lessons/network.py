"""A closed network of one class, as the papers write it, and its product form."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from math import prod

from qn.errors import ModelError
from qn.model import Model, Station
from qn.model.features import FORMAT_1, Support
from qn.numerics.rationals import as_fraction
from qn.solvers.local_balance import breaches, obstacles

State = tuple[int, ...]
ByJobs = tuple[Fraction, ...]
"""A value for 0, 1, ..., N jobs."""


@dataclass(frozen=True)
class SmallQueue:
    station: Station
    demand: Fraction
    """Its time per job, in the network's `unit`."""
    visits: Fraction

    @property
    def name(self) -> str:
        return self.station.name

    @property
    def is_fixed_rate(self) -> bool:
        return self.station.is_fixed_rate

    def speed(self, jobs: int) -> Fraction:
        return as_fraction(self.station.speeds(jobs)[-1])

    def step(self, jobs: int) -> Fraction:
        """Return the factor that the `jobs`-th job adds: Reiser and Kobayashi's tau."""
        return self.demand / self.speed(jobs)

    def weight(self, jobs: int) -> Fraction:
        """Return x(k) (Chandy, Herzog and Woo, equation 3)."""
        return prod(map(self.step, range(1, jobs + 1)), start=Fraction(1))


@dataclass(frozen=True)
class SmallNetwork:
    queues: tuple[SmallQueue, ...]
    population: int
    unit: Fraction = Fraction(1)
    """The time, in the model's own unit, that a demand of 1 stands for."""

    @property
    def names(self) -> list[str]:
        return [queue.name for queue in self.queues]

    def queue(self, name: str) -> SmallQueue:
        return self.queues[self.names.index(name)]

    def with_population(self, population: int) -> "SmallNetwork":
        return replace(self, population=population)

    def without(self, name: str) -> "SmallNetwork":
        return replace(self, queues=tuple(queue for queue in self.queues if queue.name != name))

    def scaled_to(self, name: str | None) -> "SmallNetwork":
        """Return the network with this station's demand as the unit, or with the model's own."""
        factor = 1 / self.unit if name is None else self.queue(name).demand
        queues = tuple(replace(queue, demand=queue.demand / factor) for queue in self.queues)
        return SmallNetwork(queues, self.population, self.unit * factor)

    def weight(self, state: State) -> Fraction:
        """Return the product form, before it is divided by G (equation 1)."""
        return prod(map(SmallQueue.weight, self.queues, state), start=Fraction(1))

    def constants(self) -> ByJobs:
        """Return G(0), ..., G(N) by convolution (Chandy, Herzog and Woo, equations 5 to 7)."""
        counts = range(self.population + 1)
        column = [Fraction(n == 0) for n in counts]
        for queue in self.queues:
            weights = [queue.weight(k) for k in counts]
            column = [total(weights[k] * column[n - k] for k in range(n + 1)) for n in counts]
        return tuple(column)

    def marginal(self, name: str) -> ByJobs:
        """Return P(k jobs there) (Chandy, Herzog and Woo, equation 10)."""
        rest, queue = self.without(name).constants(), self.queue(name)
        return normalized([queue.weight(k) * g for k, g in enumerate(reversed(rest))])


def total(values: Iterable[Fraction]) -> Fraction:
    return sum(values, Fraction(0))


def normalized(weights: list[Fraction]) -> ByJobs:
    whole = total(weights)
    return tuple(weight / whole for weight in weights)


def mean(distribution: ByJobs) -> Fraction:
    return total(jobs * chance for jobs, chance in enumerate(distribution))


def states(jobs: int, stations: int) -> list[State]:
    """Return every way to place the jobs, starting with all of them at the first station."""
    if stations == 1:
        return [(jobs,)]
    return [(k, *rest) for k in range(jobs, -1, -1) for rest in states(jobs - k, stations - 1)]


def check_small(model: Model, most_jobs: int, most_stations: int) -> None:
    """Refuse, with the end of a sentence about the lesson, all but a small closed network."""
    if lacking := Support("A lesson", FORMAT_1).lacks(model):
        raise ModelError(f"does not cover {lacking[0]}")
    jobs, used = model.classes[0].population, int(model.served.sum())
    if len(model.classes) > 1 or jobs is None:
        raise ModelError("needs one closed class of jobs")
    if general := [found for found in obstacles(model) if found.station is None]:
        raise ModelError(f"does not cover this model, since {general[0].reason}")
    if not 1 <= jobs <= most_jobs:
        raise ModelError(f"has room for 1 to {most_jobs} jobs, and this model has {jobs:,}")
    if used < 2 or len(model.stations) > most_stations:
        found = used if used < 2 else len(model.stations)
        raise ModelError(
            f"has room for 2 to {most_stations} stations, and this model uses {found:,}"
        )
    if any(s.valid_up_to is not None and s.valid_up_to < jobs for s in model.stations):
        raise ModelError(f"needs speed tables that hold for all {jobs} jobs")


def small_network(model: Model, most_jobs: int = 10, most_stations: int = 6) -> SmallNetwork:
    """Return the stations that take time, with the first one's demand scaled to 1."""
    check_small(model, most_jobs, most_stations)
    if found := breaches(model):
        raise ModelError(f"needs the product form, but {found[0].reason}")
    queues = tuple(
        SmallQueue(station, as_fraction(visits) * as_fraction(time), as_fraction(visits))
        for station, visits, time in zip(
            model.stations, model.visits[:, 0], model.service_times[:, 0], strict=True
        )
        if visits and time
    )
    return SmallNetwork(queues, int(model.loads[0])).scaled_to(queues[0].name)
