"""Results kept for reuse, within a bound."""

import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock
from typing import TypeVar, cast

Result = TypeVar("Result")

# Even the quickest result takes up this much of the budget, which bounds their number.
_LEAST_SECONDS = 0.04


class Cache:
    """Keeps the most recently used results, up to a total of the seconds that they took.

    Time stands in for memory, which is hard to measure: large arrays take long to fill.
    """

    def __init__(self, seconds: float) -> None:
        self._budget, self._spent = seconds, 0.0
        self._entries: OrderedDict[Hashable, tuple[object, float]] = OrderedDict()
        self._lock = Lock()

    def get(self, key: Hashable) -> object | None:
        with self._lock:
            if key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def put(self, key: Hashable, result: object, seconds: float) -> None:
        cost = min(max(seconds, _LEAST_SECONDS), self._budget / 6)
        with self._lock:
            self._spent += cost - self._entries.pop(key, (None, 0.0))[1]
            self._entries[key] = (result, cost)
            while self._spent > self._budget * (1 + 1e-9):
                _, (_, freed) = self._entries.popitem(last=False)
                self._spent -= freed


_SHARED = Cache(seconds=8.0)


def cached(function: Callable[..., Result], *arguments: Hashable) -> Result:
    """Return `function(*arguments)`, which is quick and pure. Visitors share the result."""
    key = (function, arguments)
    result = _SHARED.get(key)
    if result is None:
        start = time.thread_time()
        result = function(*arguments)
        _SHARED.put(key, result, time.thread_time() - start)
    return cast(Result, result)
