"""Text that may hold a user's names, made ready for a page, a chart or a report."""

import html
import math
import re
from collections.abc import Callable

_RIGHT_TO_LEFT = "\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\U00010800-\U00010fff\U0001e800-\U0001efff"
_RUN = re.compile(rf"[{_RIGHT_TO_LEFT}](?:[ \d_./\u200c\u200d-]*[{_RIGHT_TO_LEFT}])*")
_NUMBER = re.compile(r"-?\d[\d,.]*(?:e[-+]\d+)?")
_DIRECTION_CONTROLS = re.compile("[\u061c\u200f\u202a-\u202e\u2066-\u2069]")


def isolated(text: str) -> str:
    """Keep words in a right-to-left script from reordering the figures and names around them.

    Our own words run left to right, so such a run is a user's, wherever in a sentence it stands.
    """
    return _RUN.sub("\u2068\\g<0>\u2069", _DIRECTION_CONTROLS.sub("", text))


def html_text(text: str) -> str:
    """Return HTML that shows the text as typed."""
    return html.escape(isolated(text))


def with_margin(shown: Callable[[float], str], value: float, margin: float | None) -> str:
    """Write a figure with its margin, if it has one, and their unit once: "2.35 ± 0.03 jobs"."""
    text = shown(value)
    if not (width := margin_text(shown, value, margin)):
        return text
    return f"{number[0] if (number := _NUMBER.match(text)) else text} {width}"


def margin_text(shown: Callable[[float], str], value: float, margin: float | None) -> str:
    """Write a margin to two digits, in the unit in which its figure is shown: "± 0.03 jobs"."""
    if margin is None or not 0 < margin < math.inf:
        return ""
    if not (value and (number := _NUMBER.match(text := shown(value)))):
        return f"± {shown(margin)}"
    scaled = margin * abs(float(number[0].replace(",", "")) / value)
    return f"± {float(f'{scaled:.2g}'):,g}{text[number.end() :]}"
