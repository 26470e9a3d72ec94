"""A class's visits and demands, as polynomials over one denominator."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qn.analysis.algebra.polynomials import Arithmetic, Polynomial
from qn.analysis.algebra.symbols import Symbol
from qn.errors import ModelError
from qn.model import Model
from qn.model.paths import mean_visits


@dataclass(frozen=True)
class Traffic:
    """Lists by station, each to be divided by `per`."""

    visits: list[Polynomial]
    demands: list[Polynomial]
    per: Polynomial
    chances: list[Polynomial]
    """The routing probabilities that hold a symbol, none of which can be negative."""


def class_traffic(
    model: Model, column: int, symbols: Sequence[Symbol], arithmetic: Arithmetic
) -> Traffic:
    job_class = model.classes[column]
    marked = {
        (symbol.station, symbol.target): variable
        for symbol, variable in zip(symbols, arithmetic.symbols, strict=False)
        if column in symbol.classes
    }
    if job_class.routing is None:
        written = job_class.visits or mean_visits(job_class.path or ())
        visits = [arithmetic.number(written.get(n, 0.0)) for n in model.station_names]
        routing, per = {}, arithmetic.ring.one
    else:
        used = np.flatnonzero(model.visits[:, column]).tolist()
        arithmetic.afford(len(used) ** 2)
        routing = {row: _routing_row(model, column, row, marked, arithmetic) for row in used}
        visits, per = _solve_visits(model, column, routing, arithmetic)
    match job_class.completes_at:
        case str(station):
            per = visits[model.station_index(station)]
        case (source, target):
            row = model.station_index(source)
            per = arithmetic.times(visits[row], routing[row][model.station_index(target)])
    means = enumerate(model.service_times[:, column])
    times = [marked.get((row, None), arithmetic.number(mean)) for row, mean in means]
    demands = list(map(arithmetic.times, visits, times))
    chances = [chance for row in routing.values() for chance in row if not chance.is_ground]
    return Traffic(visits, demands, per, chances)


def _routing_row(
    model: Model,
    column: int,
    row: int,
    marked: dict[tuple[int, int | None], Polynomial],
    arithmetic: Arithmetic,
) -> list[Polynomial]:
    """Return a row, with the way out last. Plain entries share what the symbols leave."""
    written = model.classes[column].links.get(model.station_names[row], {})
    chances = [arithmetic.number(written.get(name, 0.0)) for name in model.station_names]
    chances.append(1 - sum(chances) if model.moves(column).leaving[row] else arithmetic.ring.zero)
    symbols = {to: symbol for (at, to), symbol in marked.items() if at == row and to is not None}
    plain = arithmetic.total(chance for to, chance in enumerate(chances) if to not in symbols)
    if not plain:
        raise ModelError(
            f"Every route from '{model.station_names[row]}' is marked as a symbol, but they must "
            "sum to 1. Unmark one: it takes what the others leave."
        )
    scale = arithmetic.over(1 - arithmetic.total(symbols.values()), plain)
    return [symbols.get(to, chance * scale) for to, chance in enumerate(chances)]


def _solve_visits(
    model: Model, column: int, routing: dict[int, list[Polynomial]], arithmetic: Arithmetic
) -> tuple[list[Polynomial], Polynomial]:
    """Solve y = entry + y P. A closed class enters from its first station, where y is 1."""
    job_class, unknown = model.classes[column], list(routing)
    if job_class.entry is None:
        entry = routing[unknown.pop(0)]
    else:
        written = [arithmetic.number(job_class.entry.get(n, 0.0)) for n in model.station_names]
        entry = [arithmetic.over(chance, arithmetic.total(written)) for chance in written]
    equations = [
        [*(int(at == to) - routing[at][to] for at in unknown), entry[to]] for to in unknown
    ]
    solved, per = arithmetic.solve(equations)
    visits = dict.fromkeys(routing, per) | dict(zip(unknown, solved, strict=True))
    return [visits.get(row, arithmetic.ring.zero) for row in range(len(model.stations))], per
