"""What every reader and writer returns: the result, and what the user should know about it."""

import math
from dataclasses import dataclass

from qn.model import Model


@dataclass(frozen=True)
class Stored:
    """A figure that another program found for the model, and saved in its file."""

    figure: str
    """One of ours by name, or "drop_rate"."""
    station: str | None
    """None is the whole network."""
    job_class: str | None
    """None is all of them."""
    value: float
    margin: float = math.nan
    has_settled: bool = True


@dataclass(frozen=True)
class Imported:
    """A model that was read, with a sentence for each thing that was dropped or assumed."""

    model: Model
    notes: tuple[str, ...] = ()
    stored: tuple[Stored, ...] = ()


@dataclass(frozen=True)
class Exported:
    """A file's contents, with a sentence for each thing that its format could not hold."""

    data: bytes
    notes: tuple[str, ...] = ()
