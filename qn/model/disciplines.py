"""The orders in which a station can serve its jobs, and the facts of each."""

from dataclasses import dataclass
from typing import Literal

Discipline = Literal[
    "fcfs", "ps", "lcfs-pr", "delay", "priority", "priority-preemptive", "lcfs", "random"
]


@dataclass(frozen=True)
class Facts:
    label: str
    """For a menu or a table."""
    description: str
    manner: str
    """What a station with it does, to follow the station's name in a sentence."""
    has_line: bool = False
    """Whether a job waits for a server, and then keeps it to the end. Only there does a visit have
    a wait, and only there can a job give up."""
    preempts: bool = False
    """Whether an arrival can take the server from a job in service."""
    ranks: bool = False
    """Whether the priorities of the classes settle the order."""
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
    "priority": Facts(
        "Priority",
        "by priority, never interrupting",
        "serves by priority",
        has_line=True,
        ranks=True,
    ),
    "priority-preemptive": Facts(
        "Priority, preemptive",
        "by priority, interrupting and later resuming",
        "serves by priority, and interrupts",
        preempts=True,
        ranks=True,
    ),
    "lcfs": Facts(
        "LCFS",
        "last come, first served, never interrupting",
        "serves the newest waiting job first",
        has_line=True,
    ),
    "random": Facts("Random", "in random order", "serves in random order", has_line=True),
}
