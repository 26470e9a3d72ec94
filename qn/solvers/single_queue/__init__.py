"""The method "closed-form": the classical formulas for one station with Poisson arrivals."""

from qn.solvers.single_queue.method import HANDLES, assess, solve

__all__ = ["HANDLES", "assess", "solve"]
