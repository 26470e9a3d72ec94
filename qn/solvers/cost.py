"""What every method says of a model before any work starts."""

from collections.abc import Callable
from dataclasses import dataclass

MAX_SECONDS = 60.0
"""A method refuses work that it expects to take longer than this."""

LIVE_SECONDS = 1.0
"""Work up to this runs on every edit. Longer work waits to be asked for, and shows progress."""

Progress = Callable[[float, str], None]
"""Called during long work with the fraction done and a few words on the current step."""


def no_progress(_fraction: float, _step: str) -> None:
    """Ignore progress."""


@dataclass(frozen=True)
class Assessment:
    """Whether a method applies to a model, why not, and about how much work it needs."""

    refusal: str | None = None
    exact: bool = True
    seconds: float = 0.0

    @property
    def applies(self) -> bool:
        return self.refusal is None
