"""A model's figures as one class's population, or its arrival rate, varies."""

from qn.analysis.curves.curve import LoadCurve
from qn.analysis.curves.plan import curve_seconds, load_curve, plan_curve
from qn.analysis.curves.table import curves

__all__ = ["LoadCurve", "curve_seconds", "curves", "load_curve", "plan_curve"]
