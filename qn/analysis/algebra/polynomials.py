"""Polynomial arithmetic whose cost is known before each step, so that it can't run away.

SymPy's `simplify`, `factor` and `cancel` take unbounded time on large input. Its sparse
polynomial rings don't: a product costs the product of the lengths.
"""

from collections.abc import Sequence
from itertools import product
from math import prod
from typing import Any

from sympy import QQ, ring

from qn.errors import ModelError
from qn.numerics.rationals import as_fraction

Polynomial = Any
Rational = Any
Factors = list[tuple[Polynomial, int]]
"""A product of powers. A negative power divides."""

MAX_TERMS = 1_500
_MAX_BITS = 4_000
_MAX_WORK = 700_000
_CALL_WORK = 4

# Limits on a polynomial's dense size, in coefficients and in bits.
_FACTORED_SIZE, _FACTORED_DEGREE, _FACTORED_BITS = 130, 12, 200
_CANCELLED_BITS = 150_000


def rational(value: float) -> Rational:
    return QQ(*as_fraction(value).as_integer_ratio())


def too_large() -> ModelError:
    return ModelError(
        f"These formulas would be too large: over {MAX_TERMS:,} terms, numbers of a thousand "
        "digits, or more than a few seconds of work. Mark fewer symbols, or use fewer jobs, "
        "stations or classes."
    )


class Arithmetic:
    """A polynomial ring over the rationals, with an allowance of work."""

    def __init__(self, names: Sequence[str]) -> None:
        self.ring, *self.symbols = ring(list(names) or ["unused"], QQ)
        self._work_left = float(_MAX_WORK)

    def number(self, value: float) -> Polynomial:
        return self.ring(rational(value))

    def afford(self, steps: float) -> None:
        """Refuse at once if this many more products are out of reach."""
        if steps * _CALL_WORK > self._work_left:
            raise too_large()

    def times(self, first: Polynomial, second: Polynomial) -> Polynomial:
        self._charge(first, second)
        return first * second

    def over(self, whole: Polynomial, factor: Polynomial) -> Polynomial:
        """Divide exactly. Long division searches the whole dividend for each term it finds."""
        if factor.is_ground:
            return self.times(whole, self.ring(1 / factor.LC))
        self._work_left -= len(whole) ** 2 / 50
        self._charge(whole, factor)
        return whole.exquo(factor)

    def total(self, terms: Any) -> Polynomial:
        result = sum(terms, self.ring.zero)
        if len(result) > MAX_TERMS:
            raise too_large()
        return result

    def solve(self, rows: list[list[Polynomial]]) -> tuple[list[Polynomial], Polynomial]:
        """Solve [A | b] as numerators and one denominator, by Bareiss's elimination.

        It doesn't pivot: no leading minor of the traffic equations is zero.
        """
        previous = self.ring.one
        for step, pivot_row in enumerate(rows):
            pivot = pivot_row[step]
            for row in (row for row in rows if row is not pivot_row):
                for column in range(step + 1, len(row)):
                    if row[column] or (row[step] and pivot_row[column]):
                        kept = self.times(pivot, row[column])
                        removed = self.times(row[step], pivot_row[column])
                        row[column] = self.over(kept - removed, previous)
            previous = pivot
        return [row[-1] for row in rows], previous

    def _charge(self, first: Polynomial, second: Polynomial) -> None:
        bits = _bits(first) + _bits(second)
        self._work_left -= _CALL_WORK + (len(first) + 1) * (len(second) + 1) * (1 + bits / 200)
        if self._work_left < 0 or bits > _MAX_BITS:
            raise too_large()


def lowest_terms(factors: Factors) -> Factors:
    """Return the same product with small polynomials factored and common factors cancelled."""
    pieces = [(piece, power * times) for f, power in factors for piece, times in _split(f)]
    while shared := _first_shared(pieces):
        above, below, common = shared
        power = pieces[above][1] + pieces[below][1]
        for index in (above, below):
            pieces[index] = (pieces[index][0].exquo(common), pieces[index][1])
        pieces.append((common, power))
    return [(piece, power * times) for f, power in pieces if power for piece, times in _split(f)]


def _split(polynomial: Polynomial) -> Factors:
    """Take out the number and the symbols that all terms share, and factor a small rest."""
    if polynomial.is_ground:
        return [(polynomial, 1)]
    base = polynomial.ring
    powers = tuple(map(min, zip(*polynomial.monoms(), strict=True)))
    content, rest = polynomial.quo_term((powers, QQ(1))).primitive()
    shared = [(base(content), 1), *((x, n) for x, n in zip(base.gens, powers, strict=True) if n)]
    small = max(rest.degrees()) <= _FACTORED_DEGREE and _bits(rest) <= _FACTORED_BITS
    if rest.is_ground or not small or _dense_size(rest) > _FACTORED_SIZE:
        return [*shared, (rest, 1)]
    number, irreducible = rest.factor_list()
    return [*shared, (base(number), 1), *irreducible]


def _first_shared(pieces: Factors) -> tuple[int, int, Polynomial] | None:
    sums = [(index, f, power) for index, (f, power) in enumerate(pieces) if len(f) > 1]
    for (above, upper, up), (below, lower, down) in product(sums, sums):
        if up > 0 > down:
            cost = _dense_size(upper, lower) * (max(_bits(upper), _bits(lower)) + 8)
            if upper == lower:
                return above, below, upper
            if cost <= _CANCELLED_BITS and not (common := upper.gcd(lower)).is_ground:
                return above, below, common
    return None


def _dense_size(*polynomials: Polynomial) -> int:
    degrees = zip(*(polynomial.degrees() for polynomial in polynomials), strict=True)
    return prod(int(max(each)) + 1 for each in degrees)


def _bits(polynomial: Polynomial) -> int:
    sizes = (c.numerator.bit_length() + c.denominator.bit_length() for c in polynomial.values())
    return max(sizes, default=0)
