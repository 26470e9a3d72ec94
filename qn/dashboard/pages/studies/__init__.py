"""The Studies page: three design questions about a central server."""

from qn.analysis.studies.machine import STUDIES, machine_of
from qn.dashboard.cache import cached
from qn.dashboard.pages.studies import balancing, buffers, paging
from qn.dashboard.samples import OPENING
from qn.dashboard.state import current_model
from qn.dashboard.widgets.notices import notice
from qn.dashboard.widgets.views import view_switch
from qn.formats.samples import sample

_TITLES = {"balancing": "Load balancing", "paging": "Paging", "buffers": "Buffer size"}
_STUDIES = {"balancing": balancing.render, "paging": paging.render, "buffers": buffers.render}
_NOT_CENTRAL = (
    "Your model is not a central server, with one class of jobs that go from a CPU to a device "
    "and back."
)


def render() -> None:
    study = view_switch(_TITLES)
    lacking = STUDIES.lacks(current_model())
    machine = None if lacking else cached(machine_of, current_model())
    if machine is None:
        reason = f"The studies do not cover {lacking[0]}." if lacking else _NOT_CENTRAL
        notice(f"{reason} So this study starts from the Central server sample.")
        machine = cached(machine_of, sample(OPENING))
        assert machine is not None
    _STUDIES[study](machine)
