"""Typed text to numbers: `0,25`, `20%`, `1/3`, `28 ms` and `5/s`.

`place` starts the sentence of a refusal, as in "The time of 'Disk'". `decimal` is the decimal
mark that the surrounding text uses, from `decimal_mark`. It matters only for text like `1,234`.
"""

import re
from collections.abc import Iterable
from fractions import Fraction
from typing import Literal

from qn.errors import ModelError
from qn.formats.text import shortened
from qn.model.fields import TYPING
from qn.model.units import SECONDS

DecimalMark = Literal[".", ",", "either"] | None
"""With None, `1.234` is a decimal and `1,234` is refused. With "either", both are refused."""

_UNIT_WORDS = {
    "ns": "nsec nanosecond",
    "us": "μs usec μsec microsecond",
    "ms": "msec milli millisecond",
    "s": "sec second",
    "min": "min minute",
    "h": "hr hour",
    "d": "day",
}
_UNITS = {unit: unit for unit in SECONDS} | {
    word + plural: unit
    for unit, words in _UNIT_WORDS.items()
    for word in words.split()
    for plural in ("", "s")
}
_PLAIN = str.maketrans("−⁄’％．，٫", "-/'%.,.", "\u200b\u200e\u200f\ufeff")
_NUMERAL = r"[-+]?[.,]?\d(?:[\d.,' ]{0,400}\d)?[.,]?(?:[eE][-+]?\d{1,3}(?!\d))?"
_QUANTITY = re.compile(rf"({_NUMERAL})(?: ?/ ?({_NUMERAL}))? ?(\D*)")
_TWO_READINGS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_PER = re.compile(r"(?:[^\W\d]+ ?)??(?:/|\bper ) ?(.+)", re.IGNORECASE)
_NOTATIONS = {
    mark: re.compile(
        rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?P<gap>[{group}' ])(?:\d{{2,3}}(?P=gap))*\d{{3}})"
        rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


def parse_number(text: str, place: str, decimal: DecimalMark = None) -> float:
    """Read a number with no unit, such as visits."""
    value, suffix = _quantity(text, place, decimal)
    if suffix not in ("", "%"):
        raise _refusal(text, place, "Write a number with no unit, such as 2.5.")
    return _float(value / 100 if suffix else value, text, place)


def parse_probability(text: str, place: str, decimal: DecimalMark = None) -> float:
    """Read a probability. Empty text is 0."""
    if not _tidy(text):
        return 0.0
    if _TWO_READINGS.fullmatch(_tidy(text).rstrip("% ")):
        decimal = "," if "," in text else "."  # no probability is in the thousands
    value = parse_number(text, place, decimal)
    if not 0 <= value <= 1 + TYPING:
        raise _refusal(text, place, "Write a probability from 0 to 1, or a percentage such as 20%.")
    return value


def parse_whole(text: str, place: str, decimal: DecimalMark = None) -> int:
    """Read a count. Unless the context has decimal commas, `1,000` is a thousand."""
    value, suffix = _quantity(text, place, decimal or ".")
    if suffix or value.denominator != 1 or abs(value) > 2**53:
        raise _refusal(text, place, "Write a whole number, such as 4.")
    return int(value)


def parse_time(
    text: str, place: str, unit: str | None, decimal: DecimalMark = None, bare: str | None = None
) -> float:
    """Read a time, in the model's `unit`. A number with no unit is in `bare`, if that is given."""
    value, suffix = _quantity(text, place, decimal)
    return _float(value * _conversion(suffix or bare, unit, text, place), text, place)


def parse_rate(
    text: str, place: str, unit: str | None, decimal: DecimalMark = None, bare: str | None = None
) -> float:
    """Read a rate such as `5/s`, per the model's `unit`. A plain number is per `bare`, if given."""
    value, suffix = _quantity(text, place, decimal)
    if suffix and not _PER.fullmatch(suffix):
        raise _refusal(text, place, "Write a rate, such as 5 or 5/s.")
    per = _PER.fullmatch((suffix or bare or "").removeprefix("1"))
    return _float(value / _conversion(per[1] if per else bare, unit, text, place), text, place)


def parse_list(text: str, place: str, decimal: DecimalMark = None) -> tuple[float, ...]:
    """Read numbers parted by semicolons, or by spaces, or by commas: `1; 1,8` or `1, 1.8`."""
    tidy = _tidy(text).strip("[]() ")
    if ";" in tidy:
        parts = tidy.rstrip(";").split(";")
    elif " " in tidy or not ("." in tidy or tidy.count(",") > 1):
        parts = [part.removesuffix(",") for part in tidy.split()]
        if len(parts) == 1 and "," in parts[0] and decimal != ",":
            raise _refusal(text, place, "That could be one number or two. Write 1.5, or 1; 5.")
    else:
        parts = tidy.split(",")
    decimal = decimal or decimal_mark(parts)
    return tuple(
        parse_number(part, f"{place}, at entry {position},", decimal)
        for position, part in enumerate(parts, start=1)
    )


def number_text(value: float) -> str:
    """Return the shortest text that reads back as exactly this number: 28, not 28.0."""
    return repr(float(value)).removesuffix(".0")


def list_text(values: Iterable[float]) -> str:
    return "; ".join(map(number_text, values))


def is_number(text: str) -> bool:
    """Say whether the text is a number in some notation, with a time unit or a % at most."""
    found = _QUANTITY.fullmatch(_tidy(text))
    return found is not None and (found[3] in ("", "%") or time_unit(found[3]) is not None)


def time_unit(word: str) -> str | None:
    """Return the unit that a word such as "Seconds" names, or None."""
    return _UNITS.get(word.strip().casefold().removesuffix("."))


def unit_written(text: str) -> str | None:
    """Return the time unit that follows the number in `28 ms` or `5/s`, or None."""
    found = _QUANTITY.fullmatch(_tidy(text))
    per = _PER.fullmatch(found[3]) if found else None
    return time_unit(per[1] if per else found[3]) if found else None


def decimal_mark(
    texts: Iterable[str], commas_likely: bool = False, points_likely: bool = False
) -> DecimalMark:
    """Return the decimal mark that these cells show, given what their file makes likely."""
    certain, doubtful = set(), set()
    for text in texts:
        if ("." in text or "," in text) and is_number(text):
            numeral = _QUANTITY.findall(_tidy(text))[0][0]
            marks = [mark for mark in ".," if _NOTATIONS[mark].fullmatch(numeral)]
            if len(marks) == 1:
                certain.add(marks[0])
            elif two := _TWO_READINGS.fullmatch(numeral):
                doubtful.add(two[1])
    if certain == {"."}:
        return "."
    if certain == {","} and not (points_likely and "." in doubtful):
        return ","
    if certain or (commas_likely and "." in doubtful):
        return "either"
    return "," if commas_likely else None


def _tidy(text: str) -> str:
    return " ".join(text.translate(_PLAIN).split())


def _quantity(text: str, place: str, decimal: DecimalMark) -> tuple[Fraction, str]:
    """Return the exact value that the text starts with, and the words after it."""
    if not _tidy(text):
        raise ModelError(f"{place} is empty. Write a number.")
    if not (found := _QUANTITY.fullmatch(_tidy(text))):
        raise _refusal(text, place, "Write a number, such as 2.5.")
    value = _numeral(found[1], decimal, text, place)
    divisor = _numeral(found[2], decimal, text, place) if found[2] else 1
    if not divisor:
        raise _refusal(text, place, "Divide by something other than 0.")
    return value / divisor, found[3]


def _numeral(numeral: str, decimal: DecimalMark, text: str, place: str) -> Fraction:
    marks = [mark for mark in ".," if _NOTATIONS[mark].fullmatch(numeral)]
    if not marks:
        raise _refusal(text, place, "Write one number, such as 2.5.")
    if two := _TWO_READINGS.fullmatch(numeral):
        if decimal == "either" or (decimal is None and two[1] == ","):
            whole, part = numeral.split(two[1])
            readings = f"{whole}{part}, or {whole}{two[1]}{part}0"
            raise _refusal(text, place, f"Its '{two[1]}' is ambiguous. Write {readings}.")
        marks = [decimal or "."]
    return Fraction(re.sub(rf"[^-+eE\d{marks[0]}]", "", numeral).replace(",", "."))


def _conversion(written: str | None, unit: str | None, text: str, place: str) -> Fraction:
    """Return how many of the model's units make one of the unit that was written."""
    if not written or written.casefold() == (unit or "").casefold():
        return Fraction(1)
    if (known := time_unit(written)) is None:
        raise _refusal(text, place, f"Write a number, with one of {', '.join(SECONDS)} or no unit.")
    if unit not in SECONDS:
        remedy = f"The model's time is not in such a unit. Set its time unit, or drop '{written}'."
        raise _refusal(text, place, remedy)
    return Fraction(str(SECONDS[known])) / Fraction(str(SECONDS[unit]))


def _float(value: Fraction, text: str, place: str) -> float:
    try:
        number = float(value)
    except OverflowError:
        raise _refusal(text, place, "Write a smaller number.") from None
    if value and not number:
        raise _refusal(text, place, "Write 0, or a larger number.")
    return number


def _refusal(text: str, place: str, remedy: str) -> ModelError:
    return ModelError(f"{place} is '{shortened(text.strip())}'. {remedy}")
