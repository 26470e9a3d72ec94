"""The formulas of an open network, where each station stands alone under its own load."""

from collections.abc import Iterator, Sequence

from sympy import QQ, ring

from qn.analysis.algebra.formula import Result
from qn.analysis.algebra.polynomials import Arithmetic, Factors, Polynomial, rational, too_large
from qn.analysis.algebra.traffic import Traffic
from qn.model import Model, Station

_MAX_SERVERS = 200


def open_results(
    model: Model, traffic: Sequence[Traffic], arithmetic: Arithmetic
) -> Iterator[Result]:
    active = [column for column, load in enumerate(model.loads) if load]
    stretches, by_station = [], []
    for row, station in enumerate(model.stations):
        work, per = _rate_of(model, traffic, [flow.demands[row] for flow in traffic], arithmetic)
        stretch, not_empty = _stretch(station, work, per, arithmetic)
        stretches.append(stretch)
        load: Factors = [(work, 1), (per, -1)]
        visits, _ = _rate_of(model, traffic, [flow.visits[row] for flow in traffic], arithmetic)
        place = ("stations", station.name)
        if not station.is_delay:
            busy = not_empty if station.speed else [*load, (arithmetic.number(station.servers), -1)]
            by_station.append(((*place, "utilization"), [busy]))
        by_station.append(((*place, "queue_length"), [[*load, *stretch]]))
        by_station.append(((*place, "throughput"), [[(visits, 1), (per, -1)]]))
    for column in active:
        name, flow = model.class_names[column], traffic[column]
        yield ("classes", name, "throughput"), [[(arithmetic.number(model.loads[column]), 1)]]
        stays = [
            [(flow.demands[row], 1), (flow.per, -1), *stretch]
            for row, stretch in enumerate(stretches)
            if not model.thinking[row, column]
        ]
        yield ("classes", name, "response_time"), stays
    yield from by_station


def spare_capacities(
    model: Model, traffic: Sequence[Traffic], arithmetic: Arithmetic
) -> Iterator[Polynomial]:
    """Return polynomials that are positive exactly while the network is stable."""
    for row, station in enumerate(model.stations):
        if not station.is_delay:
            demands = [flow.demands[row] for flow in traffic]
            work, per = _rate_of(model, traffic, demands, arithmetic)
            yield per * rational(station.final_speed) - work


def _rate_of(
    model: Model, traffic: Sequence[Traffic], amounts: Sequence[Polynomial], arithmetic: Arithmetic
) -> tuple[Polynomial, Polynomial]:
    """Return the sum of arrival rate times amount per job, as a numerator and a denominator."""
    total, per, times = arithmetic.ring.zero, arithmetic.ring.one, arithmetic.times
    for flow, amount, rate in zip(traffic, amounts, model.loads, strict=True):
        total = arithmetic.total([times(total, flow.per), times(amount * rational(rate), per)])
        per = times(per, flow.per)
    return total, per


def _stretch(
    station: Station, work: Polynomial, per: Polynomial, arithmetic: Arithmetic
) -> tuple[Factors, Factors]:
    """Return the mean queue per unit of load, and the chance that the station is not empty.

    Past the last change of speed the weights x(k) are geometric, so their sum Z is a rational
    function of the load r, and the mean queue is r Z'(r) / Z(r).
    """
    if station.is_delay:
        return [], []
    changes = len(station.speed or ()) or station.servers
    if changes > _MAX_SERVERS:
        raise too_large()
    base, load = ring("load", QQ)
    weights = [base.one]
    for speed in station.speeds(changes)[:-1]:
        weights.append(weights[-1] * load / rational(speed))
    tail = 1 - load / rational(station.final_speed)
    summed = sum(weights[:-1], base.zero) * tail + weights[-1]  # Z = summed / tail
    slope = summed.diff(load) * tail - summed * tail.diff(load)

    def at_load(*factors: tuple[Polynomial, int]) -> Factors:
        spare = -sum(power * polynomial.degree() for polynomial, power in factors)
        found = [(_substitute(f, work, per, arithmetic), power) for f, power in factors]
        return [*found, (per, spare)]

    stretch = at_load((slope, 1), (summed, -1), (tail, -1))
    return stretch, at_load((summed - tail, 1), (summed, -1))


def _substitute(
    polynomial: Polynomial, work: Polynomial, per: Polynomial, arithmetic: Arithmetic
) -> Polynomial:
    """Return polynomial(work / per) * per ** degree, by Horner's rule."""
    result, scale = arithmetic.ring.zero, arithmetic.ring.one
    for coefficient in polynomial.to_dense():
        result = arithmetic.total([arithmetic.times(result, work), scale * coefficient])
        scale = arithmetic.times(scale, per)
    return result
