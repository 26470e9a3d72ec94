"""The method "decomposition": a marked approximation for models without product form."""

from qn.solvers.decomposition.method import assess, solve

__all__ = ["assess", "solve"]
