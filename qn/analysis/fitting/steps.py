"""Cut the raw record of a stepped or ramped run into its loads, without their warm-ups."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qn.analysis.fitting.readings import Readings, Series
from qn.numerics.arrays import FloatArray

PERCENTILES = (50.0, 95.0, 99.0)

_FEWEST_REQUESTS = 10
# A step is warming up for this long, or for this share of its length if that is more.
_WARM_UP, _WARM_UP_SHARE = 3, 0.1
# Steady users for this long make a step. In a short run, a share of the run is enough.
_STEP, _SHORTEST_STEP, _STEP_SHARE = 10, 3, 0.08
_MOST_STEPS = 40
_WINDOW, _MOST_WINDOWS = 20, 12
# A ramp that is too short for three full windows needs this many seconds and requests for each.
_SHORT_WINDOW, _SHORT_WINDOW_REQUESTS = 5, 100
_MOST_TICKS = 200_000


@dataclass(frozen=True, eq=False)
class Run:
    """A run's requests, and its users over time. Times are in seconds, in any order."""

    ends: FloatArray
    durations: FloatArray
    failures: FloatArray
    user_times: FloatArray
    users: FloatArray
    """The count at each of `user_times`, which holds until the next."""
    counts: FloatArray | None = None
    """How many requests each entry stands for, if a tool gives only their mean duration."""
    periods: FloatArray | None = None
    """The time over which each of those counts was taken."""


class _Span(NamedTuple):
    """Ticks from `start` up to, but not including, `end`."""

    start: int
    end: int

    @property
    def length(self) -> int:
        return self.end - self.start


def cut(run: Run) -> Readings:
    """Return a reading for each step of the run, or for each window of its ramp."""
    order, user_order = np.argsort(run.ends), np.argsort(run.user_times, kind="stable")
    ends = run.ends[order]
    finished = (
        np.arange(len(ends) + 1.0)
        if run.counts is None
        else np.append(0, run.counts[order].cumsum())
    )
    rows = []
    for first, last in _busy_periods(ends, run.durations[order]):
        first = float(np.floor(first))
        tick = max(1.0, (last - first) / _MOST_TICKS)
        edges = first + tick * np.arange(int((last - first) / tick) + 1)
        if len(edges) <= _SHORTEST_STEP:
            continue
        latest = np.searchsorted(run.user_times, edges[1:], sorter=user_order) - 1
        load, positions = run.users[user_order[np.maximum(latest, 0)]], np.searchsorted(ends, edges)
        for span in _spans(load, finished[positions]):
            inside = slice(positions[span.start], positions[span.end])
            present = float(load[span.start : span.end].mean())
            if present > 0 and finished[inside.stop] - finished[inside.start] >= _FEWEST_REQUESTS:
                rows.append(_reading(run, order[inside], present, span.length * tick))
    return Readings.of(rows)


def _busy_periods(ends: FloatArray, durations: FloatArray) -> Iterator[tuple[float, float]]:
    """Part the runs that were appended to one file. A stall is no pause: its requests span it."""
    if len(ends) < 2:
        return
    earliest_start = np.minimum.accumulate((ends - durations)[::-1])[::-1]
    pause = max(_STEP, 10 * np.percentile(np.diff(ends), 90, method="lower"))
    breaks = np.flatnonzero(earliest_start[1:] - ends[:-1] > pause) + 1
    for first, after in pairwise([0, *breaks.tolist(), len(ends)]):
        yield float(ends[first]), float(ends[after - 1])


def _spans(load: FloatArray, finished: FloatArray) -> list[_Span]:
    """Return the steps, and where those are too few for a curve, the ramp that led up to them."""
    steps = _steps(load)

    def count_levels(shortest: int) -> int:
        return len({load[(s.start + s.end) // 2] for s in steps if s.length >= shortest})

    # Steps go up, and perhaps down again, and either fill most of the run or are long.
    levels, filled = count_levels(0), sum(step.length for step in steps) / len(load)
    is_stepped = (filled > 0.5 and len(steps) < 2 * levels) or count_levels(_WINDOW) >= 3
    if levels > _MOST_STEPS or not is_stepped:
        whole = _Span(0, len(load))
        return _windows(whole, finished) or [_settled(s) for s in steps or [whole]]
    spans = [_settled(step) for step in steps]
    if levels < 3:
        for before, after in pairwise([_Span(0, 0), *steps]):
            spans += _windows(_Span(before.end, after.start), finished)
    return spans


def _steps(load: FloatArray) -> list[_Span]:
    # The median hides a thread that is being replaced, and moves no step's edge.
    steady = np.median(sliding_window_view(np.pad(load, 2, mode="edge"), 5), axis=1)
    changes = [0, *(np.flatnonzero(np.diff(steady)) + 1).tolist(), len(load)]
    shortest = np.clip(_STEP_SHARE * len(load), _SHORTEST_STEP, _STEP)
    return [_Span(a, b) for a, b in pairwise(changes) if b - a >= shortest and steady[a] > 0]


def _settled(step: _Span) -> _Span:
    """Leave out the warm-up, and the last tick, in which the next step may have begun."""
    warm_up = min(max(_WARM_UP, int(_WARM_UP_SHARE * step.length)), step.length // 3)
    return _Span(step.start + warm_up, step.end - 1)


def _windows(ramp: _Span, finished: FloatArray) -> list[_Span]:
    length = max(_WINDOW, ramp.length // _MOST_WINDOWS)
    if ramp.length < 3 * length:
        requests = finished[ramp.end] - finished[ramp.start]
        count = min(ramp.length // _SHORT_WINDOW, int(requests / _SHORT_WINDOW_REQUESTS), 6)
        if count < 3:
            return []
        length = ramp.length // count
    return [_Span(a, b) for a, b in pairwise(range(ramp.start, ramp.end + 1, length))]


def _reading(run: Run, chosen: np.ndarray, users: float, seconds: float) -> dict[Series, float]:
    durations = run.durations[chosen]
    counts = np.ones(len(chosen)) if run.counts is None else run.counts[chosen]
    seconds = seconds if run.periods is None else run.periods[chosen].sum() or seconds
    row = {
        Series("users"): round(users, 2),
        Series("throughput"): counts.sum() / seconds,
        Series("response_time"): durations @ counts / counts.sum(),
        Series("failed"): run.failures[chosen].sum() / counts.sum(),
    }
    if run.counts is None:
        for percentile, time in zip(
            PERCENTILES, np.percentile(durations, PERCENTILES), strict=True
        ):
            row[Series("percentile", percentile=percentile)] = time
    return row
