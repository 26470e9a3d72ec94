"""A user's text in a spreadsheet cell, kept so that it comes back as it was and stays text."""

import json
import re
import unicodedata

from qn.formats.tables.numbers import decimal_mark

# Characters that XML or CSV can't carry, and the _x000D_ escapes that spreadsheets expand.
_FRAGILE = re.compile(r"[\0-\x09\x0b-\x1f\x7f-\x9f\ufffe\uffff]|x[0-9A-Fa-f]{4}_")
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_TOTAL = re.compile(
    r"(grand|sub|row|overall)?(totals?|sum)|totalresult|overall|average|avg|mean|all(stations)?|σ"
    r"|(gesamt|zwischen)?summe|gesamt(ergebnis)?|total(e|ecomplessivo|general|général|geral|t)"
    r"|somm[ae]|sum?ma|sumakońcowa|razem|(eind)?totaal|итого|общийитог|всего|[合総][計计]|总计"
)


def trimmed(text: str) -> str:
    """Return text without the spaces around it, invisible ones included."""
    return text.strip().strip("\u200b\ufeff").strip()


def folded(text: str) -> str:
    """Return a heading or a keyword without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", caseless(text))


def is_total(text: str) -> bool:
    """Say whether a label is that of a row of totals, such as "Grand Total"."""
    return _TOTAL.fullmatch(folded(text.partition("(")[0])) is not None


def caseless(text: str) -> str:
    """Return text in a form that ignores letter case, and how its accents and spaces are stored."""
    return unicodedata.normalize("NFKC", text).casefold()


def escaped(text: str) -> str:
    """Return text as it is or, if a cell would change it, as a JSON string in quotes."""
    return json.dumps(text).replace("_", r"\u005f") if _needs_escape(text) else text


def unescaped(text: str) -> str:
    """Undo `escaped`. Quotes that a user typed around ordinary text are kept."""
    inner = _json_string(text)
    return inner if inner is not None and _needs_escape(inner) else text


def disarmed(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula, if read from CSV."""
    return f"'{text}" if _FORMULA.match(text) else text


def rearmed(text: str) -> str:
    """Undo `disarmed`."""
    return text.removeprefix("'") if _FORMULA.match(text) else text


def _needs_escape(text: str) -> bool:
    if not text or text != trimmed(text) or _FRAGILE.search(text):
        return True
    # A name such as 1,5 would become a number in a spreadsheet that has decimal commas.
    return decimal_mark([text]) == "," or unescaped(text) != text


def _json_string(text: str) -> str | None:
    if not (text.startswith('"') and text.endswith('"')):
        return None
    try:
        inner: str = json.loads(text)
        inner.encode()
    except ValueError:
        return None
    return inner
