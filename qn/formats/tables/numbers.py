"""Typed text to numbers: `0,25`, `20%`, `1/3`, `2*14 ms` and `5/s`.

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

DecimalMark = Literal[".", ",", "likely .", "likely ,", "either"] | None
"""With None, `1.234` is a decimal and `1,234` is refused, and as counts both are thousands.
A likely mark is good enough for a decimal, and not for a count. With "either", all are refused."""

_NOISE = Fraction(1, 10**13)  # what a spreadsheet's arithmetic leaves, as in 110.00000000000001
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
_FACTOR = re.compile(rf" ?([*×·/]) ?({_NUMERAL})")
_QUANTITY = re.compile(rf"=? ?({_NUMERAL})((?: ?[*×·/] ?{_NUMERAL}){{0,8}}) ?(\D*)")
# Most cells are like this, and have one reading whatever the decimal mark.
_ORDINARY = re.compile(r" ?(?:\d{1,30}(?:\.(?:\d\d?|\d{4,30}))?|0\.\d{3})", re.ASCII)
_TWO_READINGS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_PER = re.compile(r"(1|[^\W\d]*?) ?(?:/|\bper ) ?(.+)|[rtq]ps|hz", re.IGNORECASE)
# What stands before the stroke may name the jobs, but it may not scale them, as in 5k/s.
_SCALE = re.compile(r"[a-z]{1,2}|[km]req.*|thous.*|hundred.*|[mb]illion.*|dozen.*|tsd|mio", re.I)
_MONTH = "(?:jan|feb|m[aä]r|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
_DATE = re.compile(rf"(?i)\d+([-/.])\d\d?\1\d\d+( .*)?|\d+[-. ]+{_MONTH}.*|{_MONTH}[-. ]+\d+")
_NOTATIONS = {
    mark: re.compile(
        rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?P<gap>[{group}' ])(?:\d{{2,3}}(?P=gap))*\d{{3}})"
        rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


def parse_number(text: str, place: str, decimal: DecimalMark = None) -> float:
    """Read a number with no unit, such as visits."""
    if _ORDINARY.fullmatch(text):
        return float(text)
    value, suffix = _quantity(text, place, decimal)
    if suffix not in ("", "%"):
        raise _refusal(text, place, "Write a number with no unit, such as 2.5.")
    return _float(value / 100 if suffix else value, text, place)


def parse_probability(text: str, place: str, decimal: DecimalMark = None) -> float:
    """Read a probability. Empty text is 0."""
    if not _tidy(text):
        return 0.0
    if rest := re.fullmatch(r"=? ?(?:1|100 ?%) ?- ?([^-]+)", _tidy(text)):  # as in 1 - 0.3
        return max(float(1 - Fraction(str(parse_probability(rest[1], place, decimal)))), 0.0)
    if _TWO_READINGS.fullmatch(_tidy(text).rstrip("% ")):
        decimal = "," if "," in text else "."  # no probability is in the thousands
    value = parse_number(text, place, decimal)
    if not -_NOISE <= value <= 1 + TYPING:
        raise _refusal(text, place, "Write a probability from 0 to 1, or a percentage such as 20%.")
    return max(value, 0.0)


def parse_whole(text: str, place: str, decimal: DecimalMark = None) -> int:
    """Read a count. With no other evidence, `1,000` and `1.000` are a thousand."""
    value, suffix = _quantity(text, place, decimal, is_count=True)
    whole = round(value)
    if suffix or abs(value - whole) > _NOISE * max(abs(whole), 1) or abs(whole) > 2**53:
        raise _refusal(text, place, "Write a whole number, such as 4.")
    return whole


def parse_time(
    text: str, place: str, unit: str | None, decimal: DecimalMark = None, bare: str | None = None
) -> float:
    """Read a time, in the model's `unit`. A number with no unit is in `bare`, if that is given."""
    if bare is None and _ORDINARY.fullmatch(text):
        return float(text)
    value, suffix = _quantity(text, place, decimal)
    return _float(value * _conversion(suffix or bare, unit, text, place), text, place)


def parse_rate(
    text: str, place: str, unit: str | None, decimal: DecimalMark = None, bare: str | None = None
) -> float:
    """Read a rate such as `5/s`, per the model's `unit`. A plain number is per `bare`, if given."""
    value, suffix = _quantity(text, place, decimal)
    if suffix and not per_unit(suffix):
        raise _refusal(text, place, "Write a rate, such as 5 or 5/s.")
    per = per_unit(suffix or bare or "") or bare
    return _float(value / _conversion(per, unit, text, place), text, place)


def parse_list(text: str, place: str, decimal: DecimalMark = None) -> tuple[float, ...]:
    """Read numbers parted by semicolons, or by spaces, or by commas: `1; 1,8` or `1, 1.8`."""
    tidy = _tidy(text).strip("[]() ")
    if ";" in tidy:
        parts = tidy.rstrip(";").split(";")
    elif " " in tidy or not ("." in tidy or tidy.count(",") > 1):
        parts = [part.removesuffix(",") for part in tidy.split()]
        if len(parts) == 1 and "," in parts[0] and decimal not in (",", "likely ,"):
            raise _refusal(text, place, "That could be one number or two. Write 1.5, or 1; 5.")
    else:
        parts = tidy.split(",")
    decimal = decimal_mark(parts, decimal)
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
    return (
        found is not None
        and found[2].count("/") < 2
        and (found[3] in ("", "%") or time_unit(found[3]) is not None)
    )


def time_unit(word: str) -> str | None:
    """Return the unit that a word such as "Seconds" names, or None."""
    return _UNITS.get(word.strip().casefold().removesuffix("."))


def per_unit(words: str) -> str | None:
    """Return what a rate's unit, such as "req/s" or "per hour", is per. None means no such unit."""
    found = _PER.fullmatch(words)
    if not found or (found[1] and (_SCALE.fullmatch(found[1]) or time_unit(found[1]))):
        return None
    return found[2] or "s"


def unit_written(text: str) -> str | None:
    """Return the time unit that follows the number in `28 ms` or `5/s`, or None."""
    found = _QUANTITY.fullmatch(_tidy(text))
    return time_unit(per_unit(found[3]) or found[3]) if found else None


def decimal_mark(texts: Iterable[str], known: DecimalMark = None) -> DecimalMark:
    """Return the decimal mark that these cells show, given what is known from their file."""
    if known in (".", ",", "either"):
        return known
    certain, doubtful = set(), []
    for text in texts:
        if "." in text and _ORDINARY.fullmatch(text):
            certain.add(".")
        elif ("." in text or "," in text) and is_number(text):
            numeral = _QUANTITY.findall(_tidy(text))[0][0]
            marks = [mark for mark in ".," if _NOTATIONS[mark].fullmatch(numeral)]
            if len(marks) == 1:
                certain.add(marks[0])
            elif two := _TWO_READINGS.fullmatch(numeral):
                doubtful.append(two[1])
    if certain == {"."}:
        return "."
    if certain == {","} and not (known == "likely ." and "." in doubtful):
        return ","
    if certain or (known == "likely ," and "." in doubtful):
        return "either"
    return known or ("likely ." if doubtful.count(".") > 1 else None)


def _tidy(text: str) -> str:
    return " ".join(text.translate(_PLAIN).split())


def _quantity(
    text: str, place: str, decimal: DecimalMark, is_count: bool = False
) -> tuple[Fraction, str]:
    """Return the exact value that the text starts with, and the words after it."""
    if not _tidy(text):
        raise ModelError(f"{place} is empty. Write a number.")
    if not (found := _QUANTITY.fullmatch(_tidy(text))) or found[2].count("/") > 1:  # or a date
        raise _refusal(text, place, "Write a number, such as 2.5.")
    value = _numeral(found[1], decimal, is_count, text, place)
    for sign, numeral in _FACTOR.findall(found[2]):
        factor = _numeral(numeral, decimal, is_count, text, place)
        if sign == "/" and not factor:
            raise _refusal(text, place, "Divide by something other than 0.")
        value = value / factor if sign == "/" else value * factor
    return value, found[3]


def _numeral(numeral: str, decimal: DecimalMark, is_count: bool, text: str, place: str) -> Fraction:
    marks = [mark for mark in ".," if _NOTATIONS[mark].fullmatch(numeral)]
    if not marks:
        raise _refusal(text, place, "Write one number, such as 2.5.")
    if two := _TWO_READINGS.fullmatch(numeral):
        likely = decimal == f"likely {two[1]}"
        if decimal in (".", ","):
            marks = [decimal]
        elif is_count and not likely and decimal != "either":
            marks.remove(two[1])
        elif not is_count and (likely or (decimal, two[1]) == (None, ".")):
            marks = [two[1]]
        else:
            whole, part = numeral.split(two[1])
            readings = f"{whole}{part}, or {whole}{two[1]}{part}0"
            raise _refusal(text, place, f"Its '{two[1]}' is ambiguous. Write {readings}.")
    return Fraction(re.sub(rf"[^-+eE\d{marks[0]}]", "", numeral).replace(",", "."))


def _conversion(written: str | None, unit: str | None, text: str, place: str) -> Fraction:
    """Return how many of the model's units make one of the unit that was written."""
    if not written or written.casefold() == (unit or "").casefold():
        return Fraction(1)
    if (known := time_unit(written)) is None:
        units = ", ".join(SECONDS)
        raise _refusal(text, place, f"qn can't convert '{shortened(written)}'. Use one of {units}.")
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
    if _DATE.fullmatch(text.strip()):
        remedy = "That is a date, which a spreadsheet makes of 1/3. For a fraction, type =1/3."
    return ModelError(f"{place} is '{shortened(text.strip())}'. {remedy}")
