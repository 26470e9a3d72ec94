"""A model's figures as one class's population, or its arrival rate, varies."""

from qn.analysis.curves.curve import LoadCurve
from qn.analysis.curves.plan import plan_curve
from qn.analysis.curves.table import curves

__all__ = ["LoadCurve", "curves", "plan_curve"]
