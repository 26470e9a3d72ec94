"""Start from a load test."""

from qn.dashboard.pages.plan import load_test
from qn.dashboard.state import set_parameter
from qn.model import Model


def render(_model: Model) -> None:
    load_test.render(lambda: set_parameter("view", "target"))
