"""The jobs' timers, in a binary heap with the earliest first. A job has one timer at most."""

from qn.numerics.simulation.kernel.compiling import compiled
from qn.numerics.simulation.tables import NONE, Job, Run


@compiled
def set_timer(run: Run, job: Job, time: float) -> None:
    """Set a job's timer, or move the one that it has."""
    place = job.timer
    if place == NONE:
        place = run.clock[0].timers
        run.clock[0].timers += 1
    _settle(run, place, time, job.number)


@compiled
def cancel_timer(run: Run, job: Job) -> None:
    clock = run.clock[0]
    place, job.timer = job.timer, NONE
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
