"""The jobs' timers, in a binary heap with the earliest first. A job has one timer at most."""

import math

from qn.numerics.simulation.kernel.compiling import compiled, inlined
from qn.numerics.simulation.tables import NONE, Job, Run


@compiled
def set_timer(run: Run, job: Job, time: float) -> None:
    """Set a job's timer, or move the one that it has."""
    clock, place = run.clock[0], job.timer
    if place == NONE and clock.has_hole:
        place, clock.has_hole = 0, False
    elif place == NONE:
        place = clock.timers
        clock.timers += 1
    _settle(run, place, time, job.number)


@compiled
def cancel_timer(run: Run, job: Job) -> None:
    place, job.timer = job.timer, NONE
    _remove(run, place)


@inlined
def take_first_timer(run: Run) -> None:
    """Leave a hole at the top. The next timer is mostly due soon, and so belongs near it."""
    run.jobs[run.calendar[0].job].timer = NONE
    run.calendar[0].time = -math.inf
    run.clock[0].has_hole = True


@inlined
def first_time(run: Run) -> float:
    """Bring the earliest timer to the top, and return its time. With none, it is infinite."""
    clock = run.clock[0]
    if clock.has_hole:
        clock.has_hole = False
        _remove(run, 0)
    return run.calendar[0].time if clock.timers else math.inf


@compiled
def _remove(run: Run, place: int) -> None:
    clock = run.clock[0]
    clock.timers -= 1
    if place < clock.timers:
        last = run.calendar[clock.timers]
        _settle(run, place, last.time, last.job)


@compiled
def _settle(run: Run, hole: int, time: float, number: int) -> None:
    """Move a hole up or down the heap to where a timer belongs, and put the timer there."""
    calendar, jobs, size = run.calendar, run.jobs, run.clock[0].timers
    while True:
        other = (hole - 1) >> 1
        if hole == 0 or calendar[other].time <= time:
            other = 2 * hole + 1
            if other + 1 < size:
                other += calendar[other + 1].time < calendar[other].time
            if other >= size or calendar[other].time >= time:
                break
        calendar[hole].time, calendar[hole].job = calendar[other].time, calendar[other].job
        jobs[calendar[hole].job].timer = hole
        hole = other
    calendar[hole].time, calendar[hole].job = time, number
    jobs[number].timer = hole
