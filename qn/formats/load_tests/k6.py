"""k6's files: the long CSV of `--out csv`, and the two shapes of its summary."""

import json
import math
import re
from collections.abc import Mapping

import numpy as np

from qn.analysis.fitting.readings import Series
from qn.analysis.fitting.steps import Run
from qn.errors import ModelError
from qn.formats.load_tests import raw
from qn.formats.load_tests.source import Header, Read, Source
from qn.formats.load_tests.summary import whole_run
from qn.formats.text import decode
from qn.numerics.arrays import FloatArray

# The first of these that a run has is the time of its requests.
_DURATIONS = ("http_req_duration", "grpc_req_duration")
_PERCENTILES = {"med": 50.0, "p(95)": 95.0, "p(99)": 99.0}
_STEADY = 0.9


def read(source: Source) -> Read | None:
    if header := source.header("metricname", "timestamp", "metricvalue"):
        return _csv(source, header)
    if not source.head.lstrip().startswith("{"):
        return None
    if re.search(r'"type": ?"(Point|Metric)"', source.head):
        raise ModelError("This is k6's JSON output. Run it with --out csv, and give that file.")
    return _summary(source)


def _csv(source: Source, header: Header) -> Read:
    unreadable = raw.Unreadable()
    parts: dict[str, list[FloatArray]] = {name: [np.empty((3, 0))] for name in ("vus", *_DURATIONS)}
    words = ("metricname", "expectedresponse")
    for piece in raw.pieces(source, header, ("timestamp", "metricvalue"), words):
        for metric, found in parts.items():
            rows = piece[raw.holds(piece, "metricname", f"{metric}$")]
            if len(rows):
                stamps, values = raw.stamps(rows["timestamp"]), raw.numbers(rows["metricvalue"])
                kept = unreadable.without(rows, timestamp=stamps, metricvalue=values)
                found.append(np.array([stamps, values, raw.holds(rows, words[1], "f|0")])[:, kept])
    notes = unreadable.notes()
    metric = next((name for name in _DURATIONS if len(parts[name]) > 1), _DURATIONS[0])
    (times, users, _), requests = np.hstack(parts["vus"]), np.hstack(parts[metric])
    if unreached := int((never_sent := (requests[1] == 0) & (requests[2] > 0)).sum()):
        if never_sent.all():
            raise ModelError("Every request failed to reach the host. Run the test again.")
        notes += (f"{unreached:,} requests failed to reach the host, and are left out.",)
    ends, durations, failed = requests[:, ~never_sent]
    if len(ends) and not len(users):
        raise ModelError("The file has no 'vus' rows, so the load is not known. Give all of it.")
    middle = 0.0 if (ends % 1).any() else 0.5  # stamps are cut to whole seconds
    readings = raw.readings_of(Run(ends + middle, durations / 1000, failed, times, users))
    how = f"Read as k6's samples: the time is '{metric}', and the users are 'vus'."
    return Read(readings, (how, *notes))


def _summary(source: Source) -> Read:
    try:
        summary = json.loads(decode(source.whole()).text)
    except (json.JSONDecodeError, RecursionError):
        summary = {}

    def value(metric: str, key: str) -> float:
        found = summary
        for step in ("metrics", metric):
            found = found.get(step) if isinstance(found, Mapping) else None
        found = found.get("values", found) if isinstance(found, Mapping) else None
        number = found.get(key) if isinstance(found, Mapping) else None
        return float(number) if isinstance(number, int | float) and 0 <= number < 1e15 else math.nan

    reading = {
        Series("throughput"): value("http_reqs", "rate"),
        Series("response_time"): value(_DURATIONS[0], "avg") / 1000,
    }
    if any(map(math.isnan, reading.values())):
        raise ModelError(
            "This JSON file is not a whole k6 summary, with 'http_reqs' and 'http_req_duration'. "
            "Write one with --summary-export, or give the file of --out csv."
        )
    for key, percentile in _PERCENTILES.items():
        reading[Series("percentile", percentile=percentile)] = value(_DURATIONS[0], key) / 1000
    # This metric asks whether a request failed, so a failure is a pass.
    failures, others = value("http_req_failed", "passes"), value("http_req_failed", "fails")
    reading[Series("failed")] = failures / max(failures + others, 1)
    # By Little's law this many users were at work on average. Near the most, they were steady.
    at_work = value("iterations", "rate") * value("iteration_duration", "avg") / 1000
    most = value("vus", "max")
    if value("vus", "min") == most:
        reading[Series("users")] = most
    elif at_work > _STEADY * most:
        reading[Series("users")] = most if at_work > 0.97 * most else round(at_work, 2)
    return whole_run(source, "k6", reading)
