"""The Methods page: when the mean is all that matters, and the true answer when it isn't."""

from qn.dashboard.pages.methods.page import render

__all__ = ["render"]
