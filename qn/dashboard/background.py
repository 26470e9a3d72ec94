"""Work that goes on behind a page, such as a simulation, and gives better results as it goes."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from threading import Thread, get_native_id
from typing import Generic, TypeVar

from qn.dashboard.turns import TURNS
from qn.solvers.cost import Progress

Result = TypeVar("Result")

# A page that has not looked for this long has probably been closed. If not, the run starts again.
_ABANDONED_SECONDS = 8.0
_NICENESS = 3


@dataclass(frozen=True)
class Latest(Generic[Result]):
    result: Result | None = None
    """None until the first has come."""
    is_final: bool = False
    error: Exception | None = None


class _StoppedError(Exception):
    """Nobody wants the result any more."""


class Run(Generic[Result]):
    """Takes the results of `work(progress)` one by one, on a thread of its own."""

    def __init__(self, work: Callable[[Progress], Iterator[Result]]) -> None:
        self.latest: Latest[Result] = Latest()
        self.step = "Starting"
        self.thread = Thread(target=self._run, args=(work,), daemon=True)
        self._wanted_until = 0.0

    @property
    def was_cut_short(self) -> bool:
        return bool(self.thread.ident) and not self.thread.is_alive() and not self.latest.is_final

    def go_on(self) -> None:
        """Start the work, or say that it is still wanted."""
        self._wanted_until = time.monotonic() + _ABANDONED_SECONDS
        if self.thread.ident is None and not self.latest.is_final:
            self.thread.start()

    def stop(self) -> None:
        self._wanted_until = 0.0

    def _run(self, work: Callable[[Progress], Iterator[Result]]) -> None:
        if sys.platform == "linux":  # only there does a thread have a priority of its own
            os.setpriority(os.PRIO_PROCESS, get_native_id(), os.nice(0) + _NICENESS)
        give_way = TURNS.resting()

        def report(_fraction: float, step: str) -> None:
            self._note(step)
            give_way()

        try:
            results = work(report)
            while not self.latest.is_final:
                # A turn for each result, so that every visitor soon has a rough one.
                with TURNS.long_job(lambda: self._note("Waiting for other visitors' work")):
                    result = next(results, None)
                is_final = result is None
                self.latest = Latest(self.latest.result if is_final else result, is_final)
        except _StoppedError:
            pass
        except Exception as error:  # noqa: BLE001 - the page that asked raises it again
            self.latest = Latest(None, True, error)

    def _note(self, step: str) -> None:
        if time.monotonic() > self._wanted_until:
            raise _StoppedError
        self.step = step
