"""Discrete-event simulation of any continuous-time model, on SimPy."""

from qn.solvers.simulation.method import assess, solve

__all__ = ["assess", "solve"]
