from dataclasses import replace

import pytest

import qn
from qn.editing import to_draft
from qn.editing.central_server import roles_in, with_terminals
from qn.editing.classes import closed, opened
from qn.editing.forms import with_form
from qn.editing.losses import losses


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
