"""Locust's files: the history of a run, its final statistics, and the same on the console."""

import re

import numpy as np

from qn.analysis.fitting.readings import Series
from qn.analysis.fitting.steps import Run
from qn.errors import ModelError
from qn.formats.load_tests import raw
from qn.formats.load_tests.source import Header, Read, Source
from qn.formats.load_tests.summary import is_summary, read_summary, whole_run
from qn.formats.text import decode

_HISTORY = ("timestamp", "usercount", "totalrequestcount", "totalaverageresponsetime")
_FAILURES = "totalfailurecount"
_NUMBER = r"\d+(?:\.\d+)?"
_CONSOLE = re.compile(
    rf"Aggregated +(\d+) +(\d+)\({_NUMBER}%\)[ |]+({_NUMBER})(?: +{_NUMBER}){{3}}[ |]+({_NUMBER})"
)


def read(source: Source) -> Read | None:
    if header := source.header("name", *_HISTORY):
        return _history(source, header)
    for count in ("requestcount", "requests"):  # the second is from before version 1
        if is_summary(source, "name", count, "averageresponsetime", "requestss"):
            return read_summary(source, "Locust", "name", count, "averageresponsetime", "requestss")
    return _console(source) if _CONSOLE.search(source.head) else None


def _history(source: Source, header: Header) -> Read:
    """Every total is cumulative, and `Requests/s` lags, so the readings come from differences."""
    unreadable, parts = raw.Unreadable(), [np.empty((5, 0))]
    for piece in raw.pieces(source, header, (*_HISTORY, _FAILURES), ["name"]):
        piece = piece[raw.holds(piece, "name", "(Aggregated|Total)$")]
        columns = {"timestamp": raw.stamps(piece["timestamp"])}
        for name in (*_HISTORY[1:], _FAILURES):
            read_as = raw.counts if name.endswith("count") else raw.numbers
            columns[name] = read_as(piece[name]) if name in piece else np.zeros(len(piece))
        parts.append(np.array(list(columns.values()))[:, unreadable.without(piece, **columns)])
    notes, table = unreadable.notes(), np.hstack(parts)
    times, users, count, mean, failures = table[:, np.argsort(table[0], kind="stable")]
    totals = np.array([count, count * mean / 1000, failures])
    # Where the statistics were reset, they count up from 0 again.
    counts, seconds, failed = np.where(np.diff(count) < 0, totals[:, 1:], np.diff(totals))
    durations = np.maximum(seconds, 0) / np.maximum(counts, 1)
    run = Run(times[1:] - 0.5, durations, failed, times, users, counts, np.diff(times))
    how = (
        "Read as Locust's history, from the differences of its totals. The users are 'User Count'."
    )
    return Read(raw.readings_of(run), (how, *notes))


def _console(source: Source) -> Read:
    """The tables are printed again and again during a run, and the last are the whole of it."""
    text = decode(source.whole()).text
    requests, failures, mean, rate = map(float, _CONSOLE.findall(text)[-1])
    if not requests:
        raise ModelError(raw.NO_REQUEST)
    reading = {
        Series("throughput"): rate,
        Series("response_time"): mean / 1000,
        Series("failed"): failures / requests,
    }
    last = text.rpartition("Response time percentiles")[2]
    if times := re.search(r"Aggregated((?: +\d+){4,})\s*$", last, re.MULTILINE):
        percents = re.findall(rf" ({_NUMBER})%", last)
        for percent, time in zip(percents, times[1].split(), strict=False):
            if percent in ("50", "95", "99"):
                reading[Series("percentile", percentile=float(percent))] = int(time) / 1000
    return whole_run(source, "Locust", reading)
