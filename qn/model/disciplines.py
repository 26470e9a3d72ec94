"""The orders in which a station can serve its jobs, and the facts of each."""

from dataclasses import dataclass
from typing import Literal

Discipline = Literal["fcfs", "ps", "lcfs-pr", "delay"]


@dataclass(frozen=True)
class Facts:
    label: str
    """For a menu or a table."""
    description: str
    manner: str
    """What a station with it does, to follow the station's name in a sentence."""
    has_line: bool = False
    """Whether a job can wait for a server of its own. Otherwise its service starts at once."""
    preempts: bool = False
    """Whether an arrival can take the server from a job in service."""
    insensitive: bool = False
    """Whether it keeps local balance under any service, so that only the means matter.
    Otherwise it needs one exponential service time for all its jobs."""


DISCIPLINES: dict[Discipline, Facts] = {
    "fcfs": Facts(
        "FCFS", "first come, first served", "serves first come, first served", has_line=True
    ),
    "ps": Facts("PS", "processor sharing", "shares its processor", insensitive=True),
    "lcfs-pr": Facts(
        "LCFS-PR",
        "last come, first served, preemptive",
        "serves the newest job first and resumes the others",
        preempts=True,
        insensitive=True,
    ),
    "delay": Facts("Delay", "delay (no queue)", "is a delay", insensitive=True),
}
