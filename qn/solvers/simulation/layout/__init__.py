"""A model, laid out as the tables that the simulator's kernel reads."""

from qn.solvers.simulation.layout.network import Layout, lay_out

__all__ = ["Layout", "lay_out"]
