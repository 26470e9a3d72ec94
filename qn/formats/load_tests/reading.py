"""Read the files of a load test, each by its own tool's reader, into one set of readings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qn.analysis.fitting.readings import Readings, Series
from qn.errors import ModelError
from qn.formats.load_tests import jmeter, k6, locust, pgbench
from qn.formats.load_tests.source import Choices, Read, Source, UnclearError
from qn.formats.load_tests.table.columns import read_columns


def read_load_test(sources: Sequence[Source], choices: Choices) -> Read:
    """Several files are several runs of one system."""
    if not sources:
        raise ModelError("No file was given. Give the results of a load test.")
    runs = []
    for source in sources:
        try:
            runs.append(_read(source, choices))
        except ModelError as error:
            raise error if len(sources) == 1 else _in_file(source, error) from None
    notes = [note for run in runs for note in run.notes]
    unknown = [name for run in runs for name in run.without_users]
    # Locust writes its summary beside its history, and people give both.
    lacking = [run for run in runs if run.without_users and run.readings.is_open.all()]
    if lacking and not all(run.readings.is_open.all() for run in runs):
        notes += [f"'{run.without_users[0]}' gives no users, and is left out." for run in lacking]
        runs = [run for run in runs if run not in lacking]
    columns = {heading: taking for run in runs for heading, taking in run.columns.items()}
    readings = Readings.joined([run.readings for run in runs])
    return Read(readings, tuple(dict.fromkeys(notes)), columns, tuple(unknown))


def _in_file(source: Source, error: ModelError) -> ModelError:
    if isinstance(error, UnclearError):
        return UnclearError(f"In '{source.name}': {error.question}", error.remedy, error.answers)
    return ModelError(f"In '{source.name}': {error}")


def _read(source: Source, choices: Choices) -> Read:
    if source.start.startswith(b"\x1f\x8b"):
        raise ModelError("The file is compressed. Unpack it, and give what it holds.")
    is_workbook = source.start.startswith(b"PK\x03\x04")
    for tool in () if is_workbook else (jmeter, k6, locust, pgbench):
        if found := tool.read(source):
            if choices.where:
                raise ModelError("Only a table has curves to choose from. Leave out 'where'.")
            return _with_users(found, choices.users.get(source.name))
    return read_columns(source, choices)


def _with_users(run: Read, users: int | None) -> Read:
    if not (users and run.without_users):
        return run
    series = {**run.readings.series, Series("users"): np.full(len(run.readings), float(users))}
    return replace(run, readings=Readings(series))
