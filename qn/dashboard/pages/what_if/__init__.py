"""The What if page: three questions that a capacity planner asks of the model."""

from importlib import import_module

from qn.analysis.planning.workspace import unusable
from qn.dashboard.state import current_model
from qn.dashboard.widgets.text import note
from qn.dashboard.widgets.views import view_switch
from qn.errors import listing

_VIEWS = {
    "speeds": "Change a speed",
    "sweep": "Sweep",
    "upgrades": "Which upgrade pays",
}


def render() -> None:
    view, model = view_switch(_VIEWS), current_model()
    import_module(f"{__name__}.{view}").render(model)
    if skipped := unusable(model):
        note(f"These saved choices don't fit the model, and are skipped: {listing(skipped)}.")
