"""The one exception that qn raises on purpose, and the wording its messages share."""

from collections.abc import Iterable
from difflib import get_close_matches

_NAMES_LISTED = 6


class ModelError(ValueError):
    """A model, a file or a method was refused. The message says where, why and what to do.

    >>> import qn
    >>> try:
    ...     qn.Model.from_dict({"format": 3})
    ... except qn.ModelError as error:
    ...     print(error)
    This model is in format 3, and this version of qn reads up to 2. Upgrade qn to open it.
    """


def listing(names: Iterable[str], most: int = _NAMES_LISTED) -> str:
    """Return names quoted for a sentence: 'A', 'B' and 'C'. A long list is cut short."""
    quoted = [f"'{name}'" for name in names]
    if len(quoted) > most:
        quoted[most - 1 :] = [f"{len(quoted) - most + 1} more"]
    if len(quoted) <= 1:
        return "".join(quoted)
    return f"{', '.join(quoted[:-1])} and {quoted[-1]}"


def suggestion(found: object, known: Iterable[str]) -> str:
    """Return a sentence that offers the known word nearest to `found`, or else lists them."""
    by_folded = {word.casefold(): word for word in known}
    nearest = get_close_matches(str(found)[:100].strip().casefold(), by_folded, n=1)
    if nearest:
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    return f"Choose from {listing(by_folded.values())}."
