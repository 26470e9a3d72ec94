"""What a heading says: which column this is, and the unit of its values."""

import re
from collections.abc import Mapping, Sequence

from qn.formats.tables.cell_text import folded
from qn.formats.tables.numbers import per_unit, time_unit

Headings = Mapping[str, Sequence[str]]
"""The key of each column that a reader knows, with the other headings that mean the same."""

WORDS = {
    *("station", "class", "discipline", "time_unit", "from", "to", "key", "value"),
    *("completes_at", "think_at", "routing", "distribution", "region"),
    *("when_full", "becomes", "of", "step", "by"),
}
"""The columns that hold words, which have no unit and no decimal mark."""
TIMES = ("service_time", "demand", "patience", "interarrival", "mean", "low", "high", "values")

_BRACKETED = re.compile(r"(.+?)\s*[(\[（]([^()\[\]]*)[)\]）]")
_ENDING = re.compile(r"(.+?)(?:[ _]in)?([ _,]+per[ _]|[ _,]*/ ?|[ _,]+)([^\W_]+)", re.IGNORECASE)
_PER_JOB = r"(?:/|\bper) ?(?:visit|job|req|request|transaction|call|customer)"
_REMARK = re.compile(
    r"[#nvcx×-]?|count|number|no\.|ratio|relative|avg\.?|average|mean|total|concurrent|optional"
    rf"|y(es)?/no?|0 ?(-|to) ?1|(user|job|customer|visit|server|core|v?cpu|thread)s?|{_PER_JOB}",
    re.IGNORECASE,
)


def keys_by_word(headings: Headings) -> dict[str, str]:
    return {folded(word): key for key, words in headings.items() for word in (key, *words)}


def is_remark(text: str) -> bool:
    """Say whether words beside a number, such as "avg" or "users", leave its meaning as it is."""
    return _REMARK.fullmatch(text.strip()) is not None


def meaning(heading: str, keys: Mapping[str, str]) -> tuple[str | None, str | None]:
    """Return the key and the unit of "Service time (ms)", "time_ms" or "Customers per hour"."""
    word, unit = _split(heading[:200], keys)
    key = keys.get(word)
    if key is None or key in WORDS or is_remark(unit):
        return key, None
    if key == "population" and per_unit(unit):
        return keys.get("arrivalrate", key), unit
    if key == "speed":  # in rpm or GHz, it is a device's rating and no speed table
        return (key if unit == "%" else None), unit
    if key in TIMES:
        return key, re.sub(rf" ?{_PER_JOB}$", "", unit, flags=re.IGNORECASE)
    return key, unit


def unit_fault(heading: str, key: str, unit: str | None) -> str | None:
    """Return the remedy for a unit that its column can't use, or None if it can."""
    if unit is None or key == "arrival_rate" or (key, unit) == ("probability", "%"):
        return None
    if key not in TIMES or re.match(r"[%‰]|[x×]? ?\d\d|(k|thousands|millions)$", unit.lower()):
        return f"Its values can't be in '{unit}'. Write them out in full, and remove the unit."
    if per_unit(unit) and (key != "service_time" or "time" in heading.lower()):
        return f"'{unit}' is a rate. Give a unit of time, or write 'Service ({unit})' for a rate."
    if not per_unit(unit) and re.search(r"(?i)/|\bper\b|bps$|hz$|^rpm$|⁻¹|\^-1$", unit):
        return f"'{unit}' is not a unit of time. Give the time of one visit, as in 'Time (ms)'."
    return None


def _split(text: str, keys: Mapping[str, str]) -> tuple[str, str]:
    if text.lower() in ("visit(s)", "server(s)"):
        return folded(text), ""
    if bracketed := _BRACKETED.fullmatch(text):
        return folded(bracketed[1]), bracketed[2].strip()
    ending = _ENDING.fullmatch(text)
    if ending and time_unit(ending[3]) and (word := folded(ending[1])) in keys:
        # "Time / ms" is how physicists give a unit, but "Service / s" is a rate.
        divides = "/" in ending[2] and (word == "service" or keys[word] not in TIMES)
        return word, f"per {ending[3]}" if divides or "per" in ending[2].lower() else ending[3]
    return folded(text), "".join(re.findall("[%‰]", text))
