"""The fraction that a float stands for."""

from fractions import Fraction

_SHORT_DENOMINATOR = 10_000
_ROUNDING = 2e-15


def as_fraction(value: float) -> Fraction:
    """Return a short fraction within rounding of the value, or else its decimal as written.

    So 0.1 is 1/10 and 0.3333333333333333 is 1/3.
    """
    written = Fraction(repr(float(value)))
    short = written.limit_denominator(_SHORT_DENOMINATOR)
    return short if abs(short - written) <= _ROUNDING * abs(written) else written
