"""Taking turns in one process, so that a visitor's long job doesn't hold up others' edits."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Condition, get_ident

_MOST_LONG_JOBS = 2
_MOST_REST = 4
"""A long job rests for up to this many times as long as it has worked, so it never starves."""

# A page gives up Python's lock hundreds of times, and beside a busy thread waits a switch interval
# to get it back. A short one costs time of its own, so it holds only while a long job runs.
_USUAL_INTERVAL, _SHORT_INTERVAL = sys.getswitchinterval(), 1e-4


class Turns:
    """Knows which threads are drawing a page, and which are at a long job."""

    def __init__(self) -> None:
        self._changed = Condition()
        self._pages: set[int] = set()
        self._long_jobs: set[int] = set()
        self._spare: set[int] = set()

    @contextmanager
    def page(self) -> Iterator[None]:
        """Mark the drawing of a page, which long jobs give way to."""
        self._pages.add(get_ident())
        try:
            yield
        finally:
            self._leave(self._pages)

    def resting(self) -> Callable[[], None]:
        """Return a function to call between the steps of a job, which rests while pages draw."""
        rested = time.monotonic()

        def give_way() -> None:
            nonlocal rested
            most = _MOST_REST * (time.monotonic() - rested)
            with self._changed:
                self._changed.wait_for(lambda: not self._pages, most)
            rested = time.monotonic()

        return give_way

    @contextmanager
    def spare_moment(self, while_waiting: Callable[[], object]) -> Iterator[None]:
        """Wait until no page draws, for a short step that nobody needs yet. One runs at a time."""
        self._leave(self._pages)
        while not self._take_spare():
            while_waiting()
        try:
            yield
        finally:
            self._leave(self._spare)

    def _take_spare(self) -> bool:
        with self._changed:
            if is_free := self._changed.wait_for(lambda: not (self._pages or self._spare), 0.05):
                self._spare.add(get_ident())
            return is_free

    @contextmanager
    def long_job(self, while_waiting: Callable[[], None]) -> Iterator[Callable[[], None]]:
        """Wait for a turn, and yield a function for the job to call between its steps."""
        self._leave(self._pages)
        while not self._start():
            while_waiting()
        try:
            yield self.resting()
        finally:
            self._leave(self._long_jobs)

    def _start(self) -> bool:
        with self._changed:
            if not self._changed.wait_for(lambda: len(self._long_jobs) < _MOST_LONG_JOBS, 0.5):
                return False
            self._long_jobs.add(get_ident())
            sys.setswitchinterval(_SHORT_INTERVAL)
            return True

    def _leave(self, threads: set[int]) -> None:
        with self._changed:
            threads.discard(get_ident())
            if not self._long_jobs:
                sys.setswitchinterval(_USUAL_INTERVAL)
            self._changed.notify_all()


TURNS = Turns()
