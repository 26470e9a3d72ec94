"""What pgbench prints, for one run or for several in a row."""

import re

from qn.analysis.fitting.readings import Readings, Series
from qn.errors import ModelError
from qn.formats.load_tests.source import Read, Source
from qn.formats.text import decode

_CLIENTS = re.compile(r"number of clients: *(\d{1,9})")
_NUMBER = r"(\d{1,15}(?:\.\d+)?)"


def read(source: Source) -> Read | None:
    if not _CLIENTS.search(source.head):
        return None
    _, *runs = _CLIENTS.split(decode(source.whole()).text)
    rows = []
    for clients, report in zip(runs[::2], runs[1::2], strict=True):
        # Older versions give two rates, and the second leaves out the time to connect.
        if not (rates := re.findall(rf"\btps = {_NUMBER}", report)):
            raise ModelError(f"The run with {clients} clients has no 'tps' line. Paste all of it.")
        row = {Series("users"): float(clients), Series("throughput"): float(rates[-1])}
        if latency := re.search(rf"latency average ?[=:] {_NUMBER} ms", report):
            row[Series("response_time")] = float(latency[1]) / 1000
        if failed := re.search(rf"number of failed transactions: \d+ \({_NUMBER}%", report):
            row[Series("failed")] = float(failed[1]) / 100
        rows.append(row)
    return Read(Readings.of(rows), ("Read as pgbench's output: the users are its clients.",))
