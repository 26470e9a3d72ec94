"""The shorted and the equivalent network, as variations on the network's diagram."""

from collections.abc import Collection

from qn.charts.diagram import network_diagram
from qn.charts.theme import MUTED, Figure, station_colour
from qn.model import Model


def shorted_diagram(model: Model, shorted: Collection[str]) -> Figure:
    """Draw the network with these stations shrunk to joints in the wire."""
    figure = network_diagram(model, grouped=False)
    stations, is_short = figure["data"][-1], [name in shorted for name in model.station_names]
    marker, texts = stations["marker"], stations["text"]
    sizes = [marker["size"] / (5 if short else 1) for short in is_short]
    fills = [MUTED if s else c for s, c in zip(is_short, marker["color"], strict=True)]
    marker |= {"size": sizes, "color": fills, "opacity": 1}
    stations["text"] = ["short" if s else text for s, text in zip(is_short, texts, strict=True)]
    return figure


def equivalent_diagram(outline: Model, original: Model) -> Figure:
    """Draw the equivalent network: the stations in their own colours, and the composite in grey."""
    figure = network_diagram(outline, grouped=False)
    marker = figure["data"][-1]["marker"]
    marker["color"] = "white"
    marker["line"]["color"] = [
        station_colour(original, name) if name in original.station_names else MUTED
        for name in outline.station_names
    ]
    return figure
