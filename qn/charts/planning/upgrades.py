"""What an upgrade gains at each station."""

from collections.abc import Mapping

import plotly.graph_objects as go

from qn.analysis.planning.whatif.sensitivity import Effect
from qn.charts.theme import MUTED, label, new_figure, station_colour
from qn.model import Model
from qn.model.units import percent


def gain_figure(
    model: Model, effects: Mapping[str, Effect], direction: int, title: str
) -> go.Figure:
    """Return a bar for each station's relative gain, the largest on top.

    A `direction` of -1 makes a fall in the measure a gain.
    """
    gains = {name: 0.0 + effect.measure * direction for name, effect in effects.items()}
    names = sorted(gains, key=lambda name: -round(gains[name], 12))
    margins = [100 * effects[name].margin for name in names]
    bars = go.Bar(
        x=[100 * gains[name] for name in names],
        y=list(range(len(names))),
        orientation="h",
        marker={"color": [station_colour(model, name) for name in names]},
        error_x={"array": margins, "visible": any(margins), "color": MUTED, "thickness": 1.5},
        text=None if any(margins) else [percent(gains[name]) for name in names],
        textposition="outside",
        cliponaxis=False,
        hoverinfo="skip",
    )
    ticks = {"tickvals": list(range(len(names))), "ticktext": [label(name) for name in names]}
    return new_figure(
        [bars],
        f"{title} (%)",
        yaxis={"autorange": "reversed", "showgrid": False, **ticks},
        margin={"r": 60},
    )
