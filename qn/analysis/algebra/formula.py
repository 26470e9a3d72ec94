"""One result: a sum of products of polynomials, to be printed or evaluated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy

from qn.analysis.algebra.polynomials import Factors, Polynomial, Rational, lowest_terms, rational
from qn.analysis.algebra.symbols import Symbol
from qn.solvers.figures import FIGURES

_LONGEST_SUM = 110

Result = tuple[tuple[str, ...], list[Factors]]
"""The path and the terms of a formula."""


@dataclass(frozen=True, eq=False)
class Formula:
    path: tuple[str, ...]
    """Where the same figure is in `Solution.to_dict`, or ("G",)."""
    terms: Sequence[Factors]
    symbols: Sequence[Symbol]

    @property
    def title(self) -> str:
        if self.path == ("G",):
            return "Normalizing constant G(N)"
        group, name, figure = self.path
        return f"{FIGURES[figure].label} {'of' if group == 'classes' else 'at'} {name}"

    @cached_property
    def expression(self) -> Any:
        """The simplified SymPy expression."""
        return sympy.Add(*map(self._product, self.terms))

    @cached_property
    def python(self) -> str:
        return str(self.expression)

    @cached_property
    def latex(self) -> str:
        return self._latex_of(self.expression)

    @cached_property
    def latex_lines(self) -> list[str]:
        """The formula with a letter for each long sum, then those sums, which a page can wrap."""
        factors = (
            f for term in sympy.Add.make_args(self.expression) for f in term.as_powers_dict()
        )
        sums = dict.fromkeys(f for f in factors if f.is_Add and len(str(f)) > _LONGEST_SUM)
        letters = {whole: sympy.Symbol(f"A_{number}") for number, whole in enumerate(sums, start=1)}
        outline = self._latex_of(self.expression.xreplace(letters))
        return [outline, *(f"{sympy.latex(a)} = {self._latex_of(f)}" for f, a in letters.items())]

    def _latex_of(self, expression: Any) -> str:
        names = {sympy.Symbol(symbol.name): symbol.latex for symbol in self.symbols}
        return str(sympy.latex(expression, symbol_names=names))

    def values(self, varied: int, points: Sequence[Rational]) -> list[float]:
        """Evaluate exactly, with one symbol at each point and the others as in the model."""
        totals = [rational(0)] * len(points)
        for term in self.terms:
            products = [rational(1)] * len(points)
            for factor, power in term:
                found = along(factor, self.symbols, varied, points)
                products = [old * new**power for old, new in zip(products, found, strict=True)]
            totals = [old + new for old, new in zip(totals, products, strict=True)]
        return [_as_float(total) for total in totals]

    def _product(self, term: Factors) -> Any:
        if not all(factor for factor, _ in term):
            return sympy.S.Zero
        number, powers = sympy.S.One, []
        for factor, power in lowest_terms(term):
            if factor.is_ground:
                number *= factor.as_expr() ** power
                continue
            # Each factor is written so that it is positive: 1 - p, not -(p - 1).
            (value,) = along(factor, self.symbols, 0, [rational(self.symbols[0].value)])
            sign = -1 if value < 0 else 1
            number *= sympy.Integer(sign) ** power
            powers.append((sign * factor).as_expr() ** power)
        rest = sympy.Mul(*powers)
        if rest.is_Add and number != 1:  # or SymPy would multiply the number back in
            return sympy.Mul(number, rest, evaluate=False)
        return number * rest


def along(
    polynomial: Polynomial, symbols: Sequence[Symbol], varied: int, points: Sequence[Rational]
) -> list[Rational]:
    """Return a polynomial's values as one symbol varies, by Horner's rule."""
    held = [rational(1 if index == varied else s.value) for index, s in enumerate(symbols)]
    coefficients = [rational(0)] * (int(max(polynomial.degree(varied), 0)) + 1)
    for powers, coefficient in polynomial.items():
        others = (value**power for value, power in zip(held, powers, strict=False) if power)
        coefficients[powers[varied]] += math.prod(others, start=coefficient)
    values = [rational(0)] * len(points)
    for coefficient in reversed(coefficients):
        values = [value * point + coefficient for value, point in zip(values, points, strict=True)]
    return values


def _as_float(value: Rational) -> float:
    try:
        return float(value.numerator / value.denominator)
    except OverflowError:
        return math.nan
