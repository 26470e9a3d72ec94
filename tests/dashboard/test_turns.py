import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest

from qn.dashboard import turns
from qn.dashboard.turns import Turns

PATIENCE = 30


@contextmanager
def elsewhere(*contexts):
    """Hold these contexts open in another visitor's thread."""
    with ThreadPoolExecutor(1) as thread:
        stack = ExitStack()
        for context in contexts:
            thread.submit(stack.enter_context, context).result(PATIENCE)
        try:
            yield
        finally:
            thread.submit(stack.close).result(PATIENCE)


def never_waits():
    pytest.fail("The job had to wait for its turn.")


def one_step(shared, while_waiting=never_waits):
    """Start a visitor's long job of one step, and return the event of its end."""
    finished = threading.Event()

    def job():
        with shared.page(), shared.long_job(while_waiting) as give_way:
            sum(range(1_000_000))
            give_way()
        finished.set()

    threading.Thread(target=job, daemon=True).start()
    return finished


@pytest.fixture
def endless_rest(monkeypatch):
    monkeypatch.setattr(turns, "_MOST_REST", 1e6)


def test_a_long_job_rests_until_other_pages_are_drawn(endless_rest):
    shared = Turns()
    with shared.page():
        finished = one_step(shared)
        assert not finished.wait(0.3)
    assert finished.wait(PATIENCE)


def test_a_long_job_does_not_rest_for_its_own_page_or_another_long_job(endless_rest):
    shared = Turns()
    with elsewhere(shared.page(), shared.long_job(never_waits)):
        assert one_step(shared).wait(PATIENCE)


def test_a_page_that_never_ends_does_not_starve_a_long_job():
    shared = Turns()
    with shared.page():
        assert one_step(shared).wait(PATIENCE)


def test_a_third_long_job_waits_for_one_of_two_to_end():
    shared, told = Turns(), threading.Event()
    with elsewhere(shared.long_job(never_waits)):
        with elsewhere(shared.long_job(never_waits)):
            finished = one_step(shared, told.set)
            assert told.wait(PATIENCE)
            assert not finished.is_set()
        assert finished.wait(PATIENCE)


def test_threads_switch_quickly_only_while_a_long_job_runs():
    shared, usual = Turns(), sys.getswitchinterval()
    with elsewhere(shared.long_job(never_waits)):
        with pytest.raises(KeyboardInterrupt), shared.long_job(never_waits):
            raise KeyboardInterrupt  # Streamlit cancels a job with a BaseException too
        assert sys.getswitchinterval() < usual / 10
    assert sys.getswitchinterval() == usual


@pytest.mark.parametrize("other", [Turns.page, lambda shared: shared.spare_moment(never_waits)])
def test_solving_ahead_waits_for_any_page_and_for_another_such_step(other):
    def give_up():
        raise TimeoutError

    shared = Turns()
    with elsewhere(other(shared)), pytest.raises(TimeoutError), shared.spare_moment(give_up):
        pass
    with shared.page(), shared.spare_moment(never_waits):
        pass
