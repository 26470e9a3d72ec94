"""The page's three views. Only the one in view computes."""

from qn.dashboard import algebra_view
from qn.dashboard.pages.methods import balance, compare
from qn.dashboard.widgets.views import view_switch

_TITLES = {"compare": "Compare methods", "balance": "Local balance", "algebra": "Formulas"}
_VIEWS = {"compare": compare.render, "balance": balance.render, "algebra": algebra_view.render}


def render() -> None:
    _VIEWS[view_switch(_TITLES)]()
