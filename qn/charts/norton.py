"""The shorted and the equivalent network, as variations on the network's diagram."""

from collections.abc import Collection

import plotly.graph_objects as go

from qn.charts.diagram import network_diagram
from qn.charts.theme import MUTED, station_colour
from qn.model import Model


def shorted_diagram(model: Model, shorted: Collection[str]) -> go.Figure:
    """Draw the network with these stations shrunk to joints in the wire."""
    figure = network_diagram(model)
    stations, is_short = figure.data[-1], [name in shorted for name in model.station_names]
    size, fills, texts = stations.marker.size, stations.marker.color, stations.text
    stations.marker.size = [size / 5 if short else size for short in is_short]
    stations.marker.color = [MUTED if s else c for s, c in zip(is_short, fills, strict=True)]
    stations.marker.opacity = 1
    stations.text = ["short" if s else text for s, text in zip(is_short, texts, strict=True)]
    return figure


def equivalent_diagram(outline: Model, original: Model) -> go.Figure:
    """Draw the equivalent network: the stations in their own colours, and the composite in grey."""
    figure = network_diagram(outline)
    figure.data[-1].marker.color = "white"
    figure.data[-1].marker.line.color = [
        station_colour(original, name) if name in original.station_names else MUTED
        for name in outline.station_names
    ]
    return figure
