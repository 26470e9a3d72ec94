from dataclasses import replace

import pytest

import qn
from qn.editing import to_draft
from qn.editing.central_server import roles_in, with_terminals
from qn.editing.classes import closed, opened
from qn.editing.forms import with_form
from qn.editing.losses import losses
from qn.editing.shapes import fixed, with_spread
from qn.editing.timings import Timing
from qn.model.distributions import Stages
from qn.model.distributions.general import Samples
from tests.models import LOOPING

AT_CPU = Timing(0, "service", 0)


def without_terminals(draft):
    return with_terminals(draft, roles_in(draft), wanted=False)


@pytest.mark.parametrize(
    ("stem", "change", "lost"),
    [
        ("central_server", lambda d: with_form(d, 0, "visits"), ["the routing"]),
        ("central_server", lambda d: opened(d, 0), ["the population of 'Jobs'"]),
        ("open_with_retries", lambda d: closed(d, 0), ["the arrival rate"]),
        (
            "bursty_cpu",
            lambda d: replace(d, is_slotted=True),
            ["distribution of the service at 'CPU'"],
        ),
        ("time_sharing", without_terminals, ["'Terminals'", "the limit"]),
        ("three_tier", lambda d: d.with_station(1, discipline="delay"), ["servers"]),
        ("central_server", lambda d: d.with_station(1, discipline="delay"), []),
        ("central_server", lambda d: replace(d, is_slotted=True), []),
        ("central_server", lambda d: with_terminals(d, roles_in(d), wanted=True), []),
    ],
)
def test_a_change_of_form_names_what_it_loses_and_nothing_else(stem, change, lost):
    draft = to_draft(qn.sample(stem))
    found = list(losses(draft, change(draft)))
    assert [words in text for words, text in zip(lost, found, strict=True)] == [True] * len(lost)


@pytest.mark.parametrize(
    ("shape", "lost"),
    [
        (
            Samples(distribution="samples", values=(1, 2)),
            ["the measurements of the service at 'CPU'"],
        ),
        (Stages.checked(LOOPING), ["the distribution of the service at 'CPU'"]),
        (with_spread("stages", 1.5), []),
        (with_spread("stages", 0.8), []),
    ],
)
def test_another_shape_loses_only_what_a_spread_could_not_bring_back(shape, lost):
    draft = AT_CPU.with_shape(to_draft(qn.sample("central_server")), shape)
    assert list(losses(draft, AT_CPU.with_shape(draft, fixed()))) == lost
