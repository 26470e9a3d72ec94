"""The network as a picture: what is linked, where it goes, and how it is drawn and labelled."""

from qn.charts.diagram.drawing import network_diagram, solution_diagram

__all__ = ["network_diagram", "solution_diagram"]
