"""Discrete-event simulation of any continuous-time model."""

from qn.solvers.simulation.method import HANDLES, assess, solve

__all__ = ["HANDLES", "assess", "solve"]
