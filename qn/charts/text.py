"""Text that may hold a user's names, made ready for a page, a chart or a report."""

import html
import re

_RIGHT_TO_LEFT = "\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\U00010800-\U00010fff\U0001e800-\U0001efff"
_RUN = re.compile(rf"[{_RIGHT_TO_LEFT}](?:[ \d_./\u200c\u200d-]*[{_RIGHT_TO_LEFT}])*")
_DIRECTION_CONTROLS = re.compile("[\u061c\u200f\u202a-\u202e\u2066-\u2069]")


def isolated(text: str) -> str:
    """Keep words in a right-to-left script from reordering the figures and names around them.

    Our own words run left to right, so such a run is a user's, wherever in a sentence it stands.
    """
    return _RUN.sub("\u2068\\g<0>\u2069", _DIRECTION_CONTROLS.sub("", text))


def html_text(text: str) -> str:
    """Return HTML that shows the text as typed."""
    return html.escape(isolated(text))


def marked(title: str, basis: str) -> str:
    """Return a plot's title, with how the plot is known unless it is exact."""
    return title if basis == "exact" else f"{title} ({basis})"
