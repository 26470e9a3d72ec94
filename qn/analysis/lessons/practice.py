"""Practice problems made from a seed, each with its answer and its working."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from random import Random
from typing import Literal

from qn.analysis.lessons import horner
from qn.analysis.lessons.buzen import Table, buzen_table
from qn.analysis.lessons.counting import state_count
from qn.analysis.lessons.network import SmallNetwork, SmallQueue
from qn.analysis.lessons.notation import both_ways, written
from qn.model import Model, Station

Verdict = Literal["exact", "rounded", "wrong"]

_NAMES = ("CPU", "Drum", "Disk")
_ROUNDING = 0.005


@dataclass(frozen=True)
class Problem:
    topic: str
    network: SmallNetwork
    question: str
    answer: Fraction
    working: tuple[str, ...]
    table: Table
    """The table that the working reads."""

    @property
    def setting(self) -> str:
        demands = ", ".join(
            f"{queue.demand} s at the {queue.name}"
            + ("" if queue.is_fixed_rate else f" (which has {queue.station.servers} servers)")
            for queue in self.network.queues
        )
        return (
            f"{self.network.population} jobs circulate among exponential servers. On average, a "
            f"job needs {demands}, in one visit to each."
        )

    @property
    def model(self) -> Model:
        names = self.network.names
        jobs = {
            "name": "Jobs",
            "population": self.network.population,
            "completes_at": names[0],
            "service": {queue.name: float(queue.demand) for queue in self.network.queues},
            "routing": {at: {to: 1} for at, to in zip(names, [*names[1:], names[0]], strict=True)},
        }
        stations = [queue.station.to_dict() for queue in self.network.queues]
        return Model.from_dict(
            {"name": "Practice problem", "time_unit": "s", "stations": stations, "classes": [jobs]}
        )

    def check(self, value: float, *, is_fraction: bool) -> Verdict:
        """Judge an answer. Three significant digits will do, unless it is a count or a fraction."""
        error = abs(value / self.answer - 1)
        if error < 1e-12:
            return "exact"
        may_round = not is_fraction and self.answer.denominator > 1
        return "rounded" if may_round and error < _ROUNDING else "wrong"


def problems(seed: int) -> list[Problem]:
    """Return one problem on each topic. A seed gives the same ones on every machine."""
    uniform = Random(seed).random  # the one method whose sequence Python promises to keep

    def whole(low: int, high: int) -> int:
        return low + int(uniform() * (high - low + 1))

    found = []
    for pose in _TOPICS:
        queues = tuple(
            SmallQueue(Station(name=n), Fraction(whole(1, 4)), Fraction(1)) for n in _NAMES
        )
        found.append(pose(SmallNetwork(queues, whole(3, 4)), _NAMES[whole(0, 2)]))
    return found


def _constant(network: SmallNetwork, _name: str) -> Problem:
    table, jobs = buzen_table(network), network.population
    last = table.cells[-1]
    working = (
        f"The sum has {state_count(jobs, len(_NAMES))} terms, so fill Buzen's table instead: each "
        "cell is the one to its left, plus the demand times the one above.",
        f"G({jobs}) is the last cell: g({jobs}, 3) = {last.arithmetic} = {last.value}.",
    )
    question = f"What is the normalizing constant G({jobs}), with the demands in seconds?"
    return Problem("Normalizing constant", network, question, table.constants[-1], working, table)


def _throughput(network: SmallNetwork, _name: str) -> Problem:
    table = buzen_table(network)
    working = (_throughput_line(table),)
    question = "How many jobs finish per second?"
    return Problem("Throughput", network, question, table.throughput, working, table)


def _throughput_line(table: Table) -> str:
    jobs, (fewer, full) = table.network.population, table.constants[-2:]
    return f"Throughput = G({jobs - 1}) / G({jobs}) = {fewer} / {full} per second."


def _utilization(network: SmallNetwork, name: str) -> Problem:
    table = buzen_table(network)
    answer, demand = table.at_least(name)[1], network.queue(name).demand
    working = (
        _throughput_line(table),
        f"Utilization = demand × throughput = {demand} × {table.throughput} = {both_ways(answer)}.",
    )
    question = f"What fraction of the time is the {name} busy?"
    return Problem("Utilization", network, question, answer, working, table)


def _marginal(network: SmallNetwork, name: str) -> Problem:
    table, demand = buzen_table(network), network.queue(name).demand
    tail, answer, constants = table.at_least(name), table.marginal(name)[2], table.constants
    working = (
        *(
            f"P({k} or more) = {demand}{power} × G({network.population - k}) / "
            f"G({network.population}) = {demand**k} × {constants[-1 - k]} / {constants[-1]}."
            for k, power in ((2, "²"), (3, "³"))
        ),
        f"P(exactly 2) = {tail[2]} − {tail[3]} = {both_ways(answer)}.",
    )
    question = f"What is the probability that exactly 2 jobs are at the {name}?"
    return Problem("Marginal", network, question, answer, working, table)


def _mean_queue(network: SmallNetwork, name: str) -> Problem:
    table, demand = buzen_table(network), network.queue(name).demand
    extra, answer = horner.one_more_step(network, name), horner.mean_queue(network, name)
    working = (
        f"Add the {name} once more, as a fourth column: {', '.join(map(written, extra[:-1]))}.",
        f"Mean queue = demand × g({network.population - 1}, 4) / G({network.population}) = "
        f"{demand} × {extra[-2]} / {table.constants[-1]} = {both_ways(answer)}.",
    )
    question = f"How many jobs are at the {name} on average, the one in service included?"
    return Problem("Mean queue", network, question, answer, working, table)


def _arrival(network: SmallNetwork, name: str) -> Problem:
    fewer = buzen_table(network.with_population(network.population - 1))
    answer, demand = fewer.at_least(name)[1], network.queue(name).demand
    working = (
        f"An arrival sees the network without itself, so work with {network.population - 1} jobs.",
        _throughput_line(fewer),
        f"P(busy) = demand × throughput = {demand} × {fewer.throughput} = {both_ways(answer)}.",
    )
    question = f"What is the probability that a job arriving at the {name} finds it busy?"
    return Problem("At arrival", network, question, answer, working, fewer)


def _composite(network: SmallNetwork, name: str) -> Problem:
    shorted, jobs = buzen_table(network.without(name)), network.population
    working = (
        f"Short the {name}, and fill the table for the other two stations.",
        f"T({jobs}) is the flow through the short. {_throughput_line(shorted)}",
    )
    question = (
        f"Everything but the {name} becomes one composite queue. What is its rate T({jobs}), in "
        "jobs per second?"
    )
    return Problem("Norton", network, question, shorted.throughput, working, shorted)


def _two_servers(network: SmallNetwork, name: str) -> Problem:
    network, jobs = horner.with_servers(network, name, 2), network.population
    brackets = horner.brackets(network, name)
    factors = ", ".join(written(bracket.factor) for bracket in reversed(brackets))
    working = (
        f"Fill the table for the other two stations. The {name}'s factors, its demand over its "
        f"busy servers, are {factors}. Work from the innermost bracket out:",
        *(f"{b.arithmetic} = {both_ways(b.value)}" for b in brackets),
    )
    question = f"What is the normalizing constant G({jobs}), with the demands in seconds?"
    table = buzen_table(network.without(name))
    return Problem("Two servers", network, question, brackets[-1].value, working, table)


_TOPICS: tuple[Callable[[SmallNetwork, str], Problem], ...] = (
    _constant,
    _throughput,
    _utilization,
    _marginal,
    _mean_queue,
    _arrival,
    _composite,
    _two_servers,
)
