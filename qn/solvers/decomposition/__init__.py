"""The method "decomposition": a marked approximation for models without product form."""

from qn.solvers.decomposition.method import HANDLES, assess, solve

__all__ = ["HANDLES", "assess", "solve"]
