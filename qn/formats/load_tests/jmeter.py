"""JMeter's files: raw samples in CSV or XML, and the Aggregate and Summary Reports."""

import re
from array import array
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple, NoReturn
from xml.parsers import expat

import numpy as np

from qn.analysis.fitting.steps import Run
from qn.errors import ModelError
from qn.formats.load_tests import raw
from qn.formats.load_tests.source import Header, Read, Source
from qn.formats.load_tests.summary import is_summary, read_summary
from qn.numerics.arrays import FloatArray

if TYPE_CHECKING:
    import pandas as pd

_FIRST_COLUMNS = (
    *("timestamp", "elapsed", "label", "responsecode", "responsemessage"),
    *("threadname", "datatype", "success"),
)
# Without a header, the shipped settings are known by their number of columns.
_ALL_THREADS_AT = {12: 10, 16: 12, 17: 12}
_TRANSACTION = "Number of samples in transaction"
_REPORT = ("label", "samples", "average", "throughput")


class _Samples(NamedTuple):
    """In seconds. `threads` numbers the threads' names, and is -1 where there is none."""

    stamps: FloatArray
    elapsed: FloatArray
    failed: FloatArray
    all_threads: FloatArray
    threads: FloatArray
    is_transaction: FloatArray


def read(source: Source) -> Read | None:
    if re.match(
        r"\s*(<\?.*?\?>\s*|<!--.*?-->\s*)*<(!DOCTYPE\s+)?testResults", source.head[:2000], re.S
    ):
        return _run(*_xml(source))
    if header := source.header("timestamp", "elapsed"):
        if "throughput" not in header.names:
            return _run(*_csv(source, header, titled=True))
    elif header := _unwritten_header(source):
        return _run(*_csv(source, header, titled=False))
    if is_summary(source, *_REPORT):
        return read_summary(source, "JMeter", "label", "samples", "average", "throughput")
    return None


def _unwritten_header(source: Source) -> Header | None:
    for line, separator, cells in source.first_rows():
        is_sample = len(cells) >= 8 and cells[1].isdigit() and cells[7].lower() in ("true", "false")
        if is_sample and re.match(r"\d{10}|\d+[-/.]\d+[-/.]\d", cells[0]):
            names = [*_FIRST_COLUMNS, *[""] * (len(cells) - 8)]
            place = _ALL_THREADS_AT.get(len(cells))
            # It follows the threads of the group, which follow the bytes or the bytes sent.
            counted = place and all(map(str.isdigit, cells[place - 2 : place + 1]))
            if place and counted and int(cells[place - 1]) <= int(cells[place]):
                names[place] = "allthreads"
            return Header(line, separator, tuple(names))
    return None


def _csv(source: Source, header: Header, titled: bool) -> tuple[_Samples, tuple[str, ...]]:
    unreadable = raw.Unreadable()
    numbered: dict[str, int] = {}
    words = ("label", "responsemessage", "threadname", "success")

    def parts() -> Iterator[FloatArray]:
        yield np.empty((len(_Samples._fields), 0))
        for piece in raw.pieces(
            source, header, ("timestamp", "elapsed", "allthreads"), words, titled
        ):
            stamps, elapsed = raw.stamps(piece["timestamp"]), raw.counts(piece["elapsed"])
            threads, all_threads = np.full(len(piece), -1), np.full(len(piece), np.nan)
            if "threadname" in piece:
                names = piece["threadname"].cat
                known = [numbered.setdefault(name, len(numbered)) for name in names.categories]
                threads = np.array([*known, -1])[names.codes]
            if "allthreads" in piece:
                all_threads = raw.counts(piece["allthreads"])
            failed = raw.holds(piece, "success", "f|0")
            is_transaction = raw.holds(piece, "responsemessage", _TRANSACTION)
            kept = unreadable.without(piece, timestamp=stamps, elapsed=elapsed)
            columns = [stamps, elapsed / 1000, failed, all_threads, threads, is_transaction]
            yield np.array(columns)[:, kept & ~_is_part(piece, is_transaction)]

    return _Samples(*np.hstack(list(parts()))), unreadable.notes()


def _is_part(piece: "pd.DataFrame", is_transaction: np.ndarray) -> np.ndarray:
    """Find the redirects and embedded resources, which are saved as LABEL-0, LABEL-1 and so on."""
    if "label" not in piece:
        return np.zeros(len(piece), dtype=bool)
    labels = piece["label"]
    wholes = set(labels[~is_transaction].unique())
    parents = (re.fullmatch(r"(.+)-\d+", str(label)) for label in wholes)
    found = [part for part in parents if part and part[1] in wholes]
    return labels.isin([part[0] for part in found if f"{part[1]}-0" in wholes]).to_numpy()


def _xml(source: Source) -> tuple[_Samples, tuple[str, ...]]:
    values, depth = array("d"), 0
    numbered: dict[str | None, int] = {None: -1}

    def start(_tag: str, sample: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth == 2:  # what a sample holds is part of it
            thread = numbered.setdefault(sample.get("tn"), len(numbered))
            times = float(sample["ts"]), float(sample["t"]) / 1000
            facts = sample.get("s") == "false", float(sample.get("na", "nan")), thread
            values.extend((*times, *facts, sample.get("rm", "").startswith(_TRANSACTION)))

    def end(_tag: str) -> None:
        nonlocal depth
        depth -= 1

    def refuse(*_: object) -> NoReturn:
        raise ModelError("The file declares a document type or XML entities. Save it without.")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.StartDoctypeDeclHandler = refuse  # only a document type can declare entities
    try:
        with source.open() as file:
            while piece := file.read(1 << 20):
                parser.Parse(piece)
    except ModelError:
        raise
    except (expat.ExpatError, LookupError, ValueError):
        raise ModelError(
            f"Line {parser.CurrentLineNumber:,} is not a JMeter sample with a time stamp (ts) and "
            "a time (t), or the XML is damaged there. Remove that line, or save the run as CSV."
        ) from None
    table = np.frombuffer(values).reshape(-1, len(_Samples._fields))
    samples = _Samples(*table[(np.isfinite(table[:, :2]) & (table[:, :2] >= 0)).all(axis=1)].T)
    notes = ("The XML stops before its end, as when a run is killed.",) * (depth > 0)
    return samples._replace(stamps=raw.since_1970(samples.stamps)), notes


def _run(samples: _Samples, notes: tuple[str, ...]) -> Read:
    if 0 < (left_out := int(samples.is_transaction.sum())) < len(samples.stamps):
        samples = _Samples(*(column[samples.is_transaction == 0] for column in samples))
        notes += (f"{left_out:,} rows of transaction controllers are left out.",)
    if not len(samples.stamps):
        raise ModelError(raw.NO_REQUEST)
    ends = _ends_by_thread(samples)
    times, users, counted = _users(ends, samples.elapsed, samples.threads, samples.all_threads)
    readings = raw.readings_of(Run(ends, samples.elapsed, samples.failed, times, users))
    how = f"Read as JMeter's samples: the time is 'elapsed', and the users are {counted}."
    return Read(readings, (how, *notes))


def _ends_by_thread(samples: _Samples) -> FloatArray:
    """Sort the samples by thread and time, in place to spare memory, and return when each ended."""
    order = np.lexsort((samples.stamps, samples.threads))
    for column in samples:
        column[:] = column[order]
    stamps, elapsed, threads = samples.stamps, samples.elapsed, samples.threads
    # The file doesn't say which end of a sample is stamped, but a thread's samples can't overlap.
    same = (np.diff(threads) == 0) & (threads[1:] >= 0)
    gaps = np.diff(stamps) + 0.002  # the clock's own rounding
    at_end = 2 * (same & (gaps < elapsed[1:])).sum() < (same & (gaps < elapsed[:-1])).sum()
    return stamps if at_end else np.add(stamps, elapsed, out=stamps)


def _users(
    ends: FloatArray, elapsed: FloatArray, threads: FloatArray, all_threads: FloatArray
) -> tuple[FloatArray, FloatArray, str]:
    """Return when the number of users changed, to what, and how it is known."""
    known = all_threads > 0
    if (threads < 0).all():
        if known.any():
            return ends[known], all_threads[known], "'allThreads'"
        raise ModelError(
            "The samples have neither 'allThreads' nor thread names, so the load is not known. "
            "Turn on 'Save Active Thread Counts' in JMeter, and run the test again."
        )
    firsts = np.flatnonzero(np.diff(threads, prepend=-2))
    changes = np.append((ends - elapsed)[firsts], np.maximum.reduceat(ends, firsts))
    order = np.argsort(changes, kind="stable")
    times, users = changes[order], np.cumsum(np.where(order < len(firsts), 1.0, -1.0))
    # In a distributed test, each engine counts only its own threads.
    alive = users[np.searchsorted(times, ends[known]) - 1]
    if known.any() and np.median(alive / all_threads[known]) < 1.8:
        return ends[known], all_threads[known], "'allThreads'"
    return times, users, "the threads between their first and last samples"
