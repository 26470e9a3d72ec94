"""The kinds of value in a model file, and the limits on them."""

from collections.abc import Mapping
from numbers import Integral
from typing import Annotated, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, Strict

from qn.model.frozen import FrozenMap

MAX_STATIONS = 2_000
MAX_CLASSES = 200
MAX_REGIONS = 200
MAX_POPULATION = 10_000_000
MAX_STAGES = 200
MAX_SAMPLES = 100_000
MAX_NESTING = 32
MAX_PATH_STEPS = 20_000
MAX_PATH_NESTING = 16
MAX_BRANCHES = 10_000
"""Of one job, at once."""

# Products of a few values within these bounds stay inside the range of a float.
SMALLEST, LARGEST = 1e-100, 1e100

# Probabilities that miss 1 by ROUNDING pass. Up to TYPING, as in 0.333 three times, they are
# normalized with a note.
ROUNDING = 1e-9
TYPING = 0.005 + ROUNDING


def _whole(value: object) -> object:
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return int(value) if isinstance(value, Integral) and not isinstance(value, bool) else value


def _in_range(value: float) -> float:
    if value and not SMALLEST <= value <= LARGEST:
        raise ValueError(f"Keep it between {SMALLEST:g} and {LARGEST:g}, with another unit.")
    return value + 0.0  # -0.0 becomes 0.0


def _visible(name: str) -> str:
    if not name.strip():
        raise ValueError("Give it a name.")
    return name


def keyword(value: object) -> object:
    """Forgive the letter case and the stray spaces of a keyword."""
    return value.strip().lower() if isinstance(value, str) else value


Item = TypeVar("Item")

Text = Annotated[str, Strict()]
Name = Annotated[Text, AfterValidator(_visible)]
Amount = Annotated[float, Strict(), Field(ge=0), AfterValidator(_in_range)]
Positive = Annotated[float, Strict(), Field(gt=0), AfterValidator(_in_range)]
Probability = Annotated[float, Strict(), Field(ge=0, le=1 + TYPING)]
Population = Annotated[int, Strict(), Field(ge=0, le=MAX_POPULATION), BeforeValidator(_whole)]
Count = Annotated[int, Strict(), Field(ge=1, le=MAX_POPULATION), BeforeValidator(_whole)]
Rank = Annotated[int, Strict(), Field(ge=-(10**9), le=10**9), BeforeValidator(_whole)]
StageCount = Annotated[int, Strict(), Field(ge=1, le=MAX_STAGES), BeforeValidator(_whole)]
ByName = Annotated[Mapping[Text, Item], AfterValidator(FrozenMap)]
