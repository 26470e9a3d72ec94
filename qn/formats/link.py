"""A model as a token for an address: the version, a dot, and deflated JSON in URL-safe base 64."""

import base64
import json
import re
import zlib

from qn.errors import ModelError
from qn.formats.json_file import parse_json
from qn.formats.limits import MAX_LINK_CHARACTERS, MAX_UNPACKED_LINK_BYTES, MEGABYTE
from qn.model import Model
from qn.model.features import EVERYTHING, Support

PARAMETER = "model"
"""The token's name in the address: http://host/?model=TOKEN."""

_VERSION = 1
_TOKEN = re.compile(r"([0-9]{1,6})\.([A-Za-z0-9_-]+)=*")
_DAMAGED = "This link is damaged or cut short. Copy the whole address, or ask for the model file."

_SUPPORT = Support("A link", EVERYTHING)


def to_token(model: Model) -> str:
    """Return the token, or raise a ModelError if the model is too large for a link."""
    _SUPPORT.check(model)
    data = json.dumps(model.to_dict(), ensure_ascii=False, separators=(",", ":")).encode()
    token = f"{_VERSION}.{base64.urlsafe_b64encode(zlib.compress(data, 9)).decode().rstrip('=')}"
    _check_size(token, data)
    return token


def from_token(token: str) -> Model:
    """Return the model in a token, or raise a ModelError."""
    token = "".join(token.split())  # mail programs wrap long lines
    _check_size(token)
    if not (found := _TOKEN.fullmatch(token)):
        raise ModelError(_DAMAGED)
    if int(found[1]) != _VERSION:
        raise ModelError(
            f"This link is of version {found[1]}, and this version of qn reads version "
            f"{_VERSION}. Upgrade qn to open it."
        )
    unpacker = zlib.decompressobj()
    try:
        packed = base64.urlsafe_b64decode(found[2] + "==")
        data = unpacker.decompress(packed, MAX_UNPACKED_LINK_BYTES + 1)
    except (ValueError, zlib.error):
        raise ModelError(_DAMAGED) from None
    _check_size(token, data)
    if not unpacker.eof:
        raise ModelError(_DAMAGED)
    return Model.from_dict(parse_json(data.decode(errors="surrogateescape")))


def token_in(text: str) -> str | None:
    """Return the token in pasted text that is an address or a bare token, or else None."""
    text = text.strip()
    if re.match(r"https?://", text):
        found = re.search(rf"[?&]{PARAMETER}=([^&#]*)", text)
        return found[1] if found else None
    return text if re.fullmatch(r"[0-9]+\.e[A-Za-z0-9_-]{20,}", text) else None


def _check_size(token: str, data: bytes = b"") -> None:
    if len(token) > MAX_LINK_CHARACTERS:
        raise ModelError(
            f"This model is too large for a link: it takes {len(token):,} characters, and the "
            f"limit is {MAX_LINK_CHARACTERS:,}. Save it as a file."
        )
    if len(data) > MAX_UNPACKED_LINK_BYTES:
        raise ModelError(
            "This model is too large for a link: unpacked, it is over the limit of "
            f"{MAX_UNPACKED_LINK_BYTES // MEGABYTE} MB. Save it as a file."
        )
