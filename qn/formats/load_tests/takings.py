"""The ways in which a column of a table can be taken."""

from dataclasses import dataclass
from typing import Literal

Role = Literal[
    "users", "throughput", "response_time", "percentile", "in_progress", "failed", "succeeded",
    "busy", "idle", "unused",
]  # fmt: skip


@dataclass(frozen=True)
class Taking:
    """How a column is taken."""

    role: Role
    unit: str | None = None
    """Of a bare number: a unit of time, or "%", "fraction", "cores" or "millicores"."""
    percentile: float = 0.0

    @property
    def label(self) -> str:
        unit = f"per {self.unit}" if self.role == "throughput" else self.unit
        name = _LABELS[self.role].format(self.percentile)
        return f"{name} ({unit})" if self.unit else name


_LABELS: dict[Role, str] = {
    "users": "Users",
    "throughput": "Throughput",
    "response_time": "Mean response time",
    "percentile": "Percentile {:g}",
    "in_progress": "Requests in progress",
    "failed": "Failed requests",
    "succeeded": "Successful requests",
    "busy": "A station, busy",
    "idle": "A station, idle",
    "unused": "Not used",
}
TAKINGS = (
    Taking("unused"),
    Taking("users"),
    *(Taking("throughput", unit) for unit in ("s", "min", "h")),
    *(Taking("response_time", unit) for unit in ("ms", "s")),
    *(Taking("percentile", unit, percent) for percent in (50, 95, 99) for unit in ("ms", "s")),
    *(Taking("busy", unit) for unit in ("%", "fraction", "cores", "millicores")),
    Taking("idle", "%"),
    Taking("failed", "%"),
)
"""Those that a user can choose from."""
