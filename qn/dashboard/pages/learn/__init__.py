"""The Learn page: the algorithms at work, one lesson at a time."""

from qn.dashboard.pages.learn.page import render

__all__ = ["render"]
