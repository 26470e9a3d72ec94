"""The tables that hold a network, its jobs and what has been measured.

Each class here describes one row of a NumPy record array. Rows refer to one another by position,
and NONE stands for no row. The fields below "Measured" are cleared at the end of a warm-up.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple, Protocol, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np

from qn.numerics.arrays import FloatArray, IntArray

NONE = -1
UNLIMITED = 2**62

# The kinds of node in a route.
VISIT, CHANCE, COIN, ROUND_ROBIN, SHORTEST_QUEUE, COUNT, LOOP, FORK, FINISH, END = range(10)

# The orders in which a station serves.
OLDEST, NEWEST, RANDOM, SHARED = range(4)

# The kinds of sampler.
FIXED, EXPONENTIAL, UNIFORM, GAMMA, LOGNORMAL, WEIBULL, PARETO, SAMPLES, STAGES, CURVE = range(10)

# What happens when a job's timer rings.
SERVICE_ENDS, PATIENCE_ENDS, SECOND_TRY, ARRIVAL = range(4)

READY = 0
"""The line of the jobs that have to move before time goes on."""

LAST_NODE = 0
"""The END node, which all open jobs and all branches share."""

SAME_TIME = 1e-6
"""Durations within this share of each other differ only by the clock's rounding."""


class Clock:
    """The one row that belongs to the whole replication."""

    now: float
    steps: int
    """The work done so far. A step is about one node of one job's route."""
    last_step: int
    ends_batch: bool
    """Whether to bring the areas up to date at the last step."""
    moving: int
    """The job that is on its way between two stations."""
    timers: int
    has_hole: bool
    """Whether the first of the timers has rung, and only keeps its place."""
    unused: int
    """The first job row that is free. The others follow by `behind`."""
    spare: int
    widest_fork: int
    cramped: bool
    """Whether a table must be made longer before the next step."""
    visits: int
    traced: int


class Job:
    """A job, one branch of a job, or the source of a class's arrivals."""

    number: int
    origin: int
    """The class that it started in."""
    node: int
    """What it does next."""
    visit: int
    """The node of the visit that it is making, if it is at a station."""
    region: int
    """The innermost region in which it holds a place."""
    key: np.uint64
    stream: np.uint64
    since: float
    elapsed: float
    """Its response time up to `since`."""
    work: float
    """The service that it still needs."""
    turn: float
    """Its place in a heap: the least goes first."""
    timer: int
    alarm: int
    ahead: int
    behind: int
    """Its neighbours in a line, or its two children in a heap."""
    above: int
    """The job whose child it is in a heap."""
    parent: int
    branches: int
    """How many of its branches have yet to end."""
    from_outside: bool
    is_blocked: bool
    is_lost: bool
    is_finishing: bool
    has_tried: bool


class Timer:
    time: float
    job: int


class Line:
    first: int
    last: int
    length: int


class Node:
    """One instruction of a route."""

    kind: int
    next: int
    other: int
    """Where a LOOP or a COIN may go instead."""
    first_link: int
    links: int
    stop: int
    is_thinking: bool
    region: int
    """The innermost region around a VISIT, or around all the branches of a FORK."""
    amount: float
    """The mean number of rounds of a COUNT, or the chance that a COIN goes to `next`."""
    slot: int
    """Which counter a COUNT or LOOP uses, which coin a COIN is, or whose turn a ROUND_ROBIN has."""


class Link:
    """One of the ways on from a node, or from a stage of a service."""

    target: int
    cut: float
    """The chance of this link or an earlier one."""
    station: int
    """The queue that SHORTEST_QUEUE looks at."""


class Sampler:
    kind: int
    scale: float
    form: float
    """Its shape parameter. A NumPy row has a `shape` of its own."""
    first: int
    count: int
    """Its part of `samples`, or the links out of a stage."""


class Station:
    order: int
    preempts: bool
    servers: int
    """How many jobs can be in service."""
    is_paced: bool
    """Whether its speed depends on the jobs present."""
    pool: int
    """The number of jobs at which it is fully busy."""
    first_speed: int
    speeds: int
    capacity: int
    blocks: bool
    first_line: int
    ranks: int
    """It has a waiting line for each rank of priority, and then a line of those in service."""
    blocked_line: int
    """The jobs that wait elsewhere for room here."""
    first_level: int
    columns: int
    room: int
    """Its part of `levels` has `room` rows of `columns`: one row for each count of jobs."""
    present: int
    busy: int
    holding: int
    """The servers that are held by blocked jobs."""
    is_waking: bool
    current: int
    """The job whose timer depends on the pace."""
    heap: int
    pace: float
    odometer: float
    changed: float
    # Measured
    busy_area: float
    holding_area: float


class Stop:
    """A station as one class meets it."""

    station: int
    service: int
    """NONE for a short circuit."""
    patience: int
    rank: int
    """The priority of the class here. Rank 0 goes first."""
    column: int
    """In the station's levels, the time at each count of this class. What it found is next.
    Column 0 is for all classes together, and so also serves a class that is alone."""
    time_histogram: int
    wait_histogram: int
    present: int
    changed: float
    # Measured
    area: float
    completed: int
    lost: int
    time: float
    started: int
    wait: float


class Region:
    outer: int
    depth: int
    free: int
    max_waiting: int
    line: int
    changed: float
    # Measured
    area: float
    lost: int


class JobClass:
    start: int
    after_loss: int
    """The node at which a lost job goes on."""
    interarrival: int
    histogram: int
    # Measured
    finished: int
    lost: int
    time: float


class Level:
    total: float


class Histogram:
    """A time's bin is the leading bits of its float, less `offset`: a logarithmic scale."""

    first_bin: int
    bins: int
    shift: int
    offset: int
    # Measured
    zeros: int
    least: float
    most: float


class Bin:
    count: np.int32
    repeats: np.int32
    value: float
    """A time that may come up again and again, such as a fixed service with no wait."""


class Move:
    time: float
    job: int
    station: int


Row = TypeVar("Row")
Row_co = TypeVar("Row_co", covariant=True)


class Table(Protocol[Row_co]):
    def __getitem__(self, position: int, /) -> Row_co: ...

    def __len__(self) -> int: ...


class Run(NamedTuple):
    """One replication."""

    clock: Table[Clock]
    jobs: Table[Job]
    counters: IntArray
    """The rounds left, by job and by depth of loop."""
    calendar: Table[Timer]
    lines: Table[Line]
    nodes: Table[Node]
    links: Table[Link]
    samplers: Table[Sampler]
    samples: FloatArray
    speeds: FloatArray
    stations: Table[Station]
    stops: Table[Stop]
    regions: Table[Region]
    classes: Table[JobClass]
    levels: Table[Level]
    histograms: Table[Histogram]
    bins: Table[Bin]
    trace: Table[Move]
    """The first arrivals at stations, as many as it has rows."""


def table(row: type[Row], length: int) -> Table[Row]:
    """Return a table of zeros."""
    return cast(Table[Row], np.zeros(length, _layout(cast(type, row))).view(np.recarray))


def table_of(row: type[Row], records: Sequence[Mapping[str, Any]]) -> Table[Row]:
    """Return a table of these rows. A field that is left out is zero."""
    rows = table(row, len(records))
    for name in {name for record in records for name in record}:
        columns(rows)[name] = [record.get(name, 0) for record in records]
    return rows


def blank_run() -> Run:
    """Return a run with nothing to do, whose tables have the types of every other."""
    tables: dict[str, Any] = {
        name: table(get_args(kind)[0], 1) if get_origin(kind) is Table else np.zeros(1)
        for name, kind in get_type_hints(Run).items()
    }
    return Run(**tables)._replace(counters=np.zeros((1, 1), np.int64))


def columns(rows: Table[Any]) -> np.ndarray[Any, np.dtype[np.void]]:
    """Return a view of a table that gives whole columns by name."""
    return np.asarray(rows)


@cache
def _layout(row: type) -> np.dtype[np.void]:
    fields = get_type_hints(row).items()
    return np.dtype(
        [(name, np.int64 if kind is int else kind) for name, kind in fields], align=True
    )
