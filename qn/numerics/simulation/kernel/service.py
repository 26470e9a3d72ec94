"""The disciplines: which of the jobs at a station are served, and how fast."""

from qn.numerics.simulation import tables
from qn.numerics.simulation.kernel.calendar import cancel_timer, set_timer
from qn.numerics.simulation.kernel.compiling import compiled, inlined
from qn.numerics.simulation.kernel.draws import exponential
from qn.numerics.simulation.kernel.lines import (
    join_back,
    join_front,
    leave_heap,
    merge_heaps,
    step_out,
)
from qn.numerics.simulation.kernel.tallies import tally_time
from qn.numerics.simulation.tables import NONE, Job, Run, Station, Stop


@inlined
def start_service(run: Run, station: Station, stop: Stop, job: Job) -> None:
    now = run.clock[0].now
    station.busy += 1
    station.current = job.number
    job.alarm = tables.SERVICE_ENDS
    set_timer(run, job, now + (job.work / station.pace if station.is_paced else job.work))
    if station.preempts:
        join_back(run, run.lines[station.first_line + station.ranks + stop.rank], job)
    else:
        stop.started += 1
        stop.wait += now - job.since
        tally_time(run, stop.wait_histogram, now - job.since)


@inlined
def end_service(run: Run, job: Job) -> None:
    """Take a job out of service. It keeps its server until it leaves."""
    stop = run.stops[run.nodes[job.visit].stop]
    station = run.stations[stop.station]
    station.current = NONE
    if station.order == tables.SHARED:
        station.heap = leave_heap(run, station.heap, job)
    elif station.preempts:
        step_out(run, run.lines[station.first_line + station.ranks + stop.rank], job)


@inlined
def line_up(run: Run, station: Station, stop: Stop, job: Job) -> None:
    if station.order == tables.OLDEST:
        join_back(run, run.lines[station.first_line + stop.rank], job)
    elif station.order == tables.NEWEST:
        join_front(run, run.lines[station.first_line + stop.rank], job)
    else:
        # The job with the least exponential clock is equally likely to be any that waits.
        join_heap(run, station, job, exponential(job))


@compiled
def join_heap(run: Run, station: Station, job: Job, distance: float) -> None:
    job.turn = station.odometer + distance
    job.ahead = job.behind = NONE
    station.heap = merge_heaps(run, station.heap, job.number)


@inlined
def serve_next(run: Run, station: Station) -> None:
    """Give a free server to the job whose turn it is. One must be waiting."""
    if station.order == tables.RANDOM:
        job = run.jobs[station.heap]
        station.odometer = job.turn
    else:
        line = station.first_line
        while not run.lines[line].length:
            line += 1
        job = run.jobs[run.lines[line].first]
    stop = run.stops[run.nodes[job.visit].stop]
    leave_line(run, station, stop, job)
    start_service(run, station, stop, job)


@inlined
def leave_line(run: Run, station: Station, stop: Stop, job: Job) -> None:
    if station.order == tables.RANDOM:
        station.heap = leave_heap(run, station.heap, job)
    else:
        step_out(run, run.lines[station.first_line + stop.rank], job)


@compiled
def preempt(run: Run, station: Station, newcomer: Stop) -> None:
    """Send the newest job of the lowest priority back to its line, if it has to give way."""
    rank = station.ranks - 1
    while not run.lines[station.first_line + station.ranks + rank].length:
        rank -= 1
    if rank > newcomer.rank or station.order == tables.NEWEST:
        job = run.jobs[run.lines[station.first_line + station.ranks + rank].last]
        job.work = (run.calendar[job.timer].time - run.clock[0].now) * station.pace
        cancel_timer(run, job)
        end_service(run, job)
        station.busy -= 1
        join_front(run, run.lines[station.first_line + rank], job)


@compiled
def change_pace(run: Run, station: Station) -> None:
    """Set the speed of a station's one server for the jobs now present."""
    pace = _speed(run, station)
    if station.current != NONE and pace != station.pace:
        job, now = run.jobs[station.current], run.clock[0].now
        set_timer(run, job, now + (run.calendar[job.timer].time - now) * station.pace / pace)
    station.pace = pace


@compiled
def share_again(run: Run, station: Station) -> None:
    """Divide a shared station's speed among the jobs now present.

    Its odometer counts the work that each of them has received, and a job is done when that
    reaches its `turn`. So only the next to finish needs a timer, however many are present.
    """
    if station.current != NONE and station.current != station.heap:
        cancel_timer(run, run.jobs[station.current])
    station.current = station.heap
    if station.heap == NONE:
        station.odometer = station.pace = 0.0
        return
    job = run.jobs[station.heap]
    station.pace = _speed(run, station) / station.present
    job.alarm = tables.SERVICE_ENDS
    set_timer(run, job, run.clock[0].now + max(job.turn - station.odometer, 0.0) / station.pace)


@compiled
def _speed(run: Run, station: Station) -> float:
    jobs = max(station.present, 1)
    if station.speeds:
        return float(run.speeds[station.first_speed + min(jobs, station.speeds) - 1])
    return float(min(jobs, station.pool))
