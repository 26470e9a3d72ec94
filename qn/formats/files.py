"""The way in to every format: by a file's name and bytes, or by its path."""

import os
import secrets
import shutil
import warnings
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from pathlib import Path, PurePath

from qn.errors import ModelError, listing
from qn.formats.limits import MAX_FILE_BYTES, check_file_size
from qn.formats.tables.table import Table, read_table
from qn.formats.text import decode
from qn.formats.transfer import Exported, Imported
from qn.model import Model
from qn.model.network import check_model

# The modules that read and write each format. They are imported late: openpyxl is slow to load.
_MODULES = {
    ".json": ("json_file", "json_file"),
    ".xlsx": ("workbook.reading", "workbook.writing"),
    ".csv": ("csv_file", "csv_file"),
    ".jmva": ("jmt.reading", "jmt.jmva.writing"),
    ".jsimg": ("jmt.reading", "jmt.jsim.writing.document"),
}
WRITTEN_SUFFIXES = tuple(_MODULES)
READ_SUFFIXES = (*WRITTEN_SUFFIXES, ".jsimw", ".tsv", ".txt", ".xml")


def read_model(data: bytes, name: str = "") -> Imported:
    """Read a model from a file's bytes. Its contents settle the format, and else its name."""
    check_file_size(len(data))
    reader, _ = _MODULES[suffix_of(data, name)]
    imported: Imported = import_module(f"qn.formats.{reader}").read(data)
    return imported


def write_model(model: Model, name: str) -> Exported:
    """Return a model as the bytes of a file with this name, such as "model.xlsx"."""
    _, writer = _MODULES[check_writable(name)]
    exported: Exported = import_module(f"qn.formats.{writer}").write(model)
    check_file_size(len(exported.data))  # never write a file that could not be opened again
    return exported


def check_writable(name: str) -> str:
    """Return the suffix of a file's name, if that is a format that qn writes."""
    if (suffix := PurePath(name).suffix.lower()) not in _MODULES:
        raise ModelError(
            f"qn can't tell which format '{name}' is. End its name with one of "
            f"{listing(WRITTEN_SUFFIXES)}."
        )
    return suffix


def suffix_of(data: bytes, name: str = "") -> str:
    """Return the usual suffix of the format that these bytes are in."""
    suffix = PurePath(name).suffix.lower()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or suffix == ".xlsx":
        return ".xlsx"
    if suffix in (*_MODULES, ".jsimw"):
        return suffix.replace(".jsimw", ".jsimg")
    return {"{": ".json", "<": ".jmva"}.get(decode(data).text.lstrip()[:1], ".csv")


def any_table(data: bytes | str) -> Table:
    """Read pasted text, a CSV file, or the first sheet of a workbook that holds something."""
    if isinstance(data, str) or suffix_of(data) != ".xlsx":
        return read_table(data)
    from qn.formats.workbook.sheets import Book  # openpyxl is slow to import

    book = Book(data)
    return book.table(titles[0]) if (titles := book.filled(book.titles)) else Table(())


def read_file(path: str | os.PathLike[str]) -> Imported:
    """Read the model at a path, with the notes on what was dropped."""
    return read_model(file_bytes(path), Path(path).name)


def write_file(model: Model, path: str | os.PathLike[str]) -> tuple[str, ...]:
    """Write a model to a path, and return the notes on what its format could not hold."""
    exported = write_model(model, Path(path).name)
    write_whole(exported.data, path)
    return exported.notes


def check_not_input(target: str, sources: Iterable[str]) -> None:
    """Refuse to write to a file that is being read, under whatever name or link."""
    for source in sources:
        with suppress(OSError):  # one of them doesn't exist
            if os.path.samefile(source, os.path.realpath(target)):
                raise ModelError(
                    f"Writing '{target}' would replace the input, '{source}'. Choose another name."
                )


def file_bytes(path: str | os.PathLike[str]) -> bytes:
    """Return a file's contents, if they are within the limit."""
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ModelError(f"Can't read '{path}': {error.strerror}. Check the path.") from None
    check_file_size(len(data))
    return data


def write_whole(data: bytes, path: str | os.PathLike[str]) -> None:
    """Write a file all at once: if anything fails, what was there before stays as it was."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".qn-{secrets.token_hex(8)}.tmp"
    try:
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise PermissionError(0, "It is read-only, or not a file")
        file = open(draft, "xb")  # noqa: SIM115 - only a draft that was made is removed
        try:
            with file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise ModelError(f"Can't write '{path}': {error.strerror}. Choose another path.") from None


def load(path: str | os.PathLike[str]) -> Model:
    """Read a model from a .json, .xlsx, .csv, .jmva, .jsimg or .jsimw file.

    What the import dropped or had to assume is reported as a `UserWarning`.

    >>> import qn
    >>> qn.load("sample_models/central_server.json").to_dict()["classes"][0]["population"]
    4
    """
    imported = read_file(path)
    _warn(imported.notes)
    return imported.model


def save(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a model as .json, .xlsx, .csv, .jmva or .jsimg, by its ending. No half file is left.

    JSON and workbooks hold everything. What another format leaves out is reported as a
    `UserWarning`, and a model whose answer it would change is refused.

    >>> import pathlib, tempfile, qn
    >>> model = qn.sample("central_server")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     qn.save(model, pathlib.Path(folder, "model.xlsx"))
    ...     qn.load(pathlib.Path(folder, "model.xlsx")) == model
    True
    """
    check_model(model, "save")
    _warn(write_file(model, path))


def _warn(notes: tuple[str, ...]) -> None:
    for note in notes:
        warnings.warn(note, UserWarning, stacklevel=3)
