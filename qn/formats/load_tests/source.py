"""What the readers take and give: a file, the user's choices, and the readings with their notes."""

import csv
import io
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import BinaryIO, Literal, Self

from qn.analysis.fitting.readings import Readings
from qn.errors import ModelError
from qn.formats.limits import MAX_FILE_BYTES, MEGABYTE, check_file_size
from qn.formats.load_tests.takings import Taking
from qn.formats.tables.cell_text import folded
from qn.formats.text import evident_encoding

MAX_RAW_BYTES = 1_000 * MEGABYTE

_HEAD_BYTES, _HEAD_LINES = 200_000, 50


@dataclass(frozen=True)
class Header:
    """The line of a file at which its columns begin."""

    line: int
    separator: str
    names: tuple[str, ...]
    """Folded, so that letter case and punctuation don't count."""


@dataclass(frozen=True, eq=False)
class Source:
    """A file on disk or in memory. A raw one is streamed, and never held as text."""

    name: str
    content: bytes | Path

    @classmethod
    def at(cls, path: str | os.PathLike[str]) -> Self:
        return cls(Path(path).name, Path(path))

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        content = self.content
        try:
            with io.BytesIO(content) if isinstance(content, bytes) else content.open("rb") as file:
                if file.seek(0, os.SEEK_END) > MAX_RAW_BYTES:
                    raise ModelError(
                        f"The file is too large: the limit is {MAX_RAW_BYTES // MEGABYTE:,} MB. "
                        "Split it, and give the parts together."
                    )
                file.seek(0)
                yield file
        except OSError as error:
            reason = error.strerror or "It is not a plain file"
            raise ModelError(f"Can't read '{content!s:.200}': {reason}. Check the path.") from None

    def whole(self) -> bytes:
        """Return the bytes of a file that is small by its nature, such as a table."""
        with self.open() as file:
            data = file.read(MAX_FILE_BYTES + 1)
        check_file_size(len(data))
        return data

    @cached_property
    def start(self) -> bytes:
        with self.open() as file:
            return file.read(_HEAD_BYTES)

    @property
    def encoding(self) -> str:
        """A code page doesn't matter to a raw file, of which only ASCII is used."""
        return evident_encoding(self.start) or "utf-8"

    @cached_property
    def head(self) -> str:
        """The start of the text, by which a reader knows its tool's file."""
        text = self.start.decode(self.encoding, errors="replace").lstrip("\ufeff")
        return text.replace("\r\n", "\n").replace("\r", "\n")

    def first_rows(self) -> Iterator[tuple[int, str, list[str]]]:
        """Yield each of the first lines as its number, a separator, and the cells that it makes."""
        for number, line in enumerate(self.head.split("\n")[:_HEAD_LINES]):
            for separator in ",;\t|":
                cells = csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True)
                yield number, separator, [cell.strip() for cell in next(cells)]

    def header(self, *required: str) -> Header | None:
        """Return the first line that has these folded names."""
        for number, separator, cells in self.first_rows():
            if set(required) <= set(names := tuple(map(folded, cells))):
                return Header(number, separator, names)
        return None


@dataclass(frozen=True)
class Choices:
    """What the user says, where a file is silent or was misunderstood."""

    where: Mapping[str, object] = field(default_factory=dict)
    """The value, by heading, that picks one curve from a table."""
    columns: Mapping[str, Taking] = field(default_factory=dict)
    """How to take a table's columns, by heading."""
    users: Mapping[str, int] = field(default_factory=dict)
    """By the name of a file that doesn't record them."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of a table that doesn't show it."""

    def taking(self, heading: str, taking: Taking) -> Self:
        return replace(self, columns={**self.columns, heading: taking})


class UnclearError(ModelError):
    """The file can be read in several ways, and only the user knows which is meant."""

    def __init__(self, question: str, remedy: str, answers: Mapping[str, Choices]) -> None:
        super().__init__(f"{question} {remedy}".strip())
        self.question, self.remedy, self.answers = question, remedy, answers


@dataclass(frozen=True, eq=False)
class Read:
    readings: Readings
    notes: tuple[str, ...] = ()
    """How the file was read, and what was left out."""
    columns: Mapping[str, Taking] = field(default_factory=dict)
    """How each column of a table was taken, by heading."""
    without_users: tuple[str, ...] = ()
    """The files that sum up a whole run, and don't say how many users it had."""
