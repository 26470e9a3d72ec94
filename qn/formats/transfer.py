"""What every reader and writer returns: the result, and what the user should know about it."""

from dataclasses import dataclass

from qn.model import Model


@dataclass(frozen=True)
class Imported:
    """A model that was read, with a sentence for each thing that was dropped or assumed."""

    model: Model
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Exported:
    """A file's contents, with a sentence for each thing that its format could not hold."""

    data: bytes
    notes: tuple[str, ...] = ()
