"""The Methods page: when the mean is all that matters, and the true answer when it isn't."""

from qn.dashboard.pages.methods import balance, compare, formulas
from qn.dashboard.widgets.views import view_switch

_TITLES = {"compare": "Compare methods", "balance": "Local balance", "formulas": "Formulas"}
_VIEWS = {"compare": compare.render, "balance": balance.render, "formulas": formulas.render}


def render() -> None:
    _VIEWS[view_switch(_TITLES)]()
