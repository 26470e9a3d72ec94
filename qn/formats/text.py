"""Bytes to text, whichever way an editor or a spreadsheet saved them."""

import codecs
import re
from contextlib import suppress
from typing import NamedTuple

from qn.errors import ModelError
from qn.formats import code_pages
from qn.formats.limits import check_file_size

_LONGEST_SHOWN = 60
_NOT_TEXT = "The file is not text. Save it as JSON, CSV or .xlsx, or from JMT."
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


class Decoded(NamedTuple):
    text: str
    notes: tuple[str, ...] = ()


def decode(data: bytes | str, declared: str | None = None) -> Decoded:
    """Return the text of a file or of a paste. A code page that had to be guessed gets a note."""
    check_file_size(len(data))
    if isinstance(data, str):
        data = data.encode(errors="replace")
    encoding = evident_encoding(data)
    try:
        decoded = Decoded(data.decode(encoding or "utf-8"))
    except UnicodeDecodeError as error:
        if encoding:
            raise ModelError(
                f"The file starts as {encoding.upper()} text, but is damaged at byte "
                f"{error.start:,}. Save it again, as UTF-8."
            ) from None
        decoded = _from_code_page(data, declared)
    if "\0" in decoded.text:
        raise ModelError(_NOT_TEXT)
    text = decoded.text.lstrip("\ufeff").removesuffix("\x1a")
    if text.startswith("```"):  # copied from a chat with its code fence
        text = re.sub(r"(?m)^```\w*", "", text)
    return Decoded(text, decoded.notes)


def _from_code_page(data: bytes, declared: str | None) -> Decoded:
    if declared and re.match(r"iso|windows|cp|latin|koi|shift|euc|gb|big5", declared.lower()):
        with suppress(LookupError, UnicodeError):
            return Decoded(data.decode(declared))
    if b"\0" in data or (page := code_pages.likeliest(data)) is None:
        raise ModelError(_NOT_TEXT)
    _check_not_mixed(data)
    note = (
        f"The file is not in UTF-8, and was read in the Windows code page {page[2:]}. If a name "
        "looks wrong, save the file as UTF-8."
    )
    return Decoded(data.decode(page), (note,))


def _check_not_mixed(data: bytes) -> None:
    """Refuse UTF-8 with a few stray bytes: a code page would garble all the rest."""
    text = data.decode(errors="replace")
    strays = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", errors="ignore")) >= 2 * strays:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise ModelError(
            f"The file is in UTF-8, except for a character on line {line}. Type that character "
            "again, and save the file as UTF-8."
        )


def shortened(text: str) -> str:
    """Return a user's text at a length that fits in a message."""
    return text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "…"


def evident_encoding(data: bytes) -> str | None:
    """Return what a byte-order mark says, or else the zero bytes that UTF-16 gives ASCII."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > max(len(data[:2000]) // 8, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
