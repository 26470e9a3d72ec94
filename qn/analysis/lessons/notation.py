"""Exact values as a person writes them on a board: a fraction if it is short, else a decimal."""

from collections.abc import Sequence
from decimal import Context, Decimal
from fractions import Fraction
from math import lcm

_LONGEST = 9
_DIGITS = Context(prec=4)


def written(value: Fraction) -> str:
    """Return "26/57" or "57", or four significant digits where that would be long."""
    return str(value) if _is_short(value) else decimal(value)


def alike(values: Sequence[Fraction]) -> list[str]:
    """Return values over one denominator if that is short, so that 15/57 isn't shown as 5/19."""
    shared = lcm(*(value.denominator for value in values))
    if shared >= 10 ** (_LONGEST // 2):
        return [decimal(value) for value in values]
    return [str(v) if v.denominator == 1 else f"{v * shared}/{shared}" for v in values]


def decimal(value: Fraction) -> str:
    rounded = _DIGITS.divide(Decimal(value.numerator), Decimal(value.denominator)).normalize()
    return f"{rounded:f}" if -5 < rounded.adjusted() < 7 else f"{rounded:e}"


def both_ways(value: Fraction) -> str:
    """Return "26/57 ≈ 0.4561", or just one form where the other adds nothing."""
    if value.denominator == 1 or not _is_short(value):
        return written(value)
    return f"{value} {'=' if Fraction(decimal(value)) == value else '≈'} {decimal(value)}"


def operand(value: Fraction) -> str:
    """Return a value that can be divided or raised to a power without being misread."""
    text = written(value)
    return f"({text})" if "/" in text else text


def _is_short(value: Fraction) -> bool:
    if max(abs(value.numerator), value.denominator) >= 10**_LONGEST:
        return False
    return len(str(value)) <= _LONGEST
