"""A Plotly chart that updates in place, without blinking."""

import plotly.graph_objects as go

from qn.charts.text import isolated
from qn.charts.theme import Figure, figure_json
from qn.dashboard.internals import plotly_address
from qn.dashboard.widgets.channel import mount_early
from qn.dashboard.widgets.presentation import presenting


def chart(
    figure: Figure | go.Figure,
    key: str,
    title: str = "",
    *,
    help: str = "",
    height: int | str = 320,
    sketched: bool = False,
) -> None:
    """Show a figure on a card, with a button that saves it as an image.

    `title` and `help` are plain text. `height` is in pixels, or a CSS length. A `sketched` chart
    has only the plain kinds of trace that sketch.js draws, so a new figure shows before Plotly's.
    """
    data = {
        "figure": figure_json(figure),
        "title": isolated(title),
        "help": isolated(help),
        "height": f"{height}px" if isinstance(height, int) else height,
        "scale": 1.5 if presenting() else 1,
        "sketched": sketched,
        "plotly": plotly_address(),
    }
    mount_early("chart", key, data)
