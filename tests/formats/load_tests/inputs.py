"""The real runs, and synthetic load tests whose readings are known."""

from pathlib import Path

from qn.analysis.budget import Budget
from qn.formats.load_tests.reading import read_load_test
from qn.formats.load_tests.result import fit_read
from qn.formats.load_tests.source import Choices, Source

RUNS = Path(__file__).with_name("runs")
EPOCH = 1_700_000_000


def read(*texts, **choices):
    data = [text.encode() if isinstance(text, str) else text for text in texts]
    sources = [Source(f"run{number}", content) for number, content in enumerate(data, start=1)]
    return read_load_test(sources, Choices(**choices))


def table(rows, **choices):
    """Read a table in which a semicolon and a space end each line."""
    return read(rows.replace("; ", "\n"), **choices)


def fitted(rows, **servers):
    return fit_read(table(rows), servers, Budget())


def column(found, kind, percentile=0.0):
    return found.readings.by_class(kind, percentile).ravel().tolist()


def requests(steps=((2, 0.25), (4, 0.5), (8, 0.5)), seconds=30):
    """Yield (start, time, thread, users): each user starts a request every second."""
    for step, (users, time) in enumerate(steps):
        for second in range(seconds):
            for user in range(users):
                yield EPOCH + step * seconds + second + 0.125, time, user, users
