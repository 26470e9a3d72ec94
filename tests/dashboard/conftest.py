from functools import partial

import pytest
from streamlit.components.v2.component_manager import BidiComponentManager

from qn.analysis.curves import plan_curve
from qn.solvers.cost import Effort


@pytest.fixture(autouse=True)
def no_search_for_components(monkeypatch):
    """Each AppTest would read every installed package's metadata, which takes most of its time."""
    monkeypatch.setattr(
        BidiComponentManager, "discover_and_register_components", lambda *_, **__: None
    )


@pytest.fixture(autouse=True)
def rough_simulations(monkeypatch):
    """These tests are about what a page says, and the simulator has its own."""
    monkeypatch.setattr("qn.dashboard.simulating.ROUNDS", ((0.2, 0.3),))
    rough = Effort(precision=0.5, time_limit=0.02, exact_seconds=0.3)
    monkeypatch.setattr("qn.analysis.overview.plan_curve", partial(plan_curve, effort=rough))
