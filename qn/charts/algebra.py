"""A formula drawn against one of its symbols."""

from typing import TYPE_CHECKING

from qn.analysis.algebra.symbols import Symbol
from qn.charts.theme import Figure, plain_figure, station_colour
from qn.charts.traces import line_trace
from qn.model import Model
from qn.model.units import time_label
from qn.solvers.figures import FIGURES

if TYPE_CHECKING:
    from qn.analysis.algebra.derivation import Graph
    from qn.analysis.algebra.formula import Formula


def formula_figure(model: Model, formula: "Formula", symbol: Symbol, graph: "Graph") -> Figure:
    """Draw the curve, with a dot at the model's own value. Units are the formula's."""
    colour = station_colour(model, model.station_names[symbol.station])
    time = time_label(model.time_unit)
    y_title = "G(N)"
    if (kind := FIGURES.get(formula.path[-1])) is not None:
        unit = kind.unit(model.time_unit)
        y_title = f"{kind.label} ({unit})" if unit else kind.label
    curve = line_trace(graph.points, graph.values, colour, "%{x:.3g}: %{y:.3g}<extra></extra>")
    dot = {"mode": "markers", "marker": {"size": 10, "color": colour}}
    now = dot | {"x": [symbol.value], "y": [graph.current], "name": "This model"}
    x_title = symbol.meaning + (f" ({time})" if symbol.target is None else "")
    y_axis = {"rangemode": "tozero"}
    return plain_figure([curve, now], x_title, y_title, yaxis=y_axis, showlegend=False)
