"""Coming to a station and leaving it, and being blocked in between."""

from qn.numerics.simulation import tables
from qn.numerics.simulation.kernel import service
from qn.numerics.simulation.kernel.calendar import set_timer
from qn.numerics.simulation.kernel.compiling import compiled, inlined
from qn.numerics.simulation.kernel.draws import draw_time, uniform
from qn.numerics.simulation.kernel.lines import join_back, join_front, step_out
from qn.numerics.simulation.kernel.tallies import (
    tally_arrival,
    tally_job,
    tally_station,
    tally_stop,
    tally_time,
)
from qn.numerics.simulation.tables import NONE, READY, Job, Run, Station, Stop

JUST_AFTER = 1 + 1e-14
"""A time times this comes after whatever else is due then, give or take the clock's rounding."""


@inlined
def arrive(run: Run, job: Job, station: Station, stop: Stop) -> None:
    """Take in a job for which there is room."""
    now = run.clock[0].now
    tally_arrival(run, job, stop, station.present)
    tally_station(run, station)
    tally_stop(run, station, stop)
    station.present += 1
    stop.present += 1
    sampler = run.samplers[stop.service]
    job.work = draw_time(run, job, sampler)
    if now == 0 and sampler.kind != tables.EXPONENTIAL:
        job.work *= uniform(job)  # the first jobs start part of the way through, and out of step
    if station.order == tables.SHARED:
        service.join_heap(run, station, job, job.work)
        service.share_again(run, station)
        return
    if stop.patience != NONE:
        # Starting the service moves this timer.
        job.alarm = tables.PATIENCE_ENDS
        set_timer(run, job, (now + draw_time(run, job, run.samplers[stop.patience])) * JUST_AFTER)
    if station.preempts and station.busy == station.servers:
        service.preempt(run, station, stop)
    if station.is_paced:
        service.change_pace(run, station)
    if station.busy < station.servers:
        service.start_service(run, station, stop, job)
    else:
        service.line_up(run, station, stop, job)


@inlined
def leave(run: Run, job: Job) -> None:
    """Complete the visit of a job that has been served. The next in line starts at once."""
    now, node = run.clock[0].now, run.nodes[job.visit]
    stop = run.stops[node.stop]
    time = now - job.since
    stop.completed += 1
    stop.time += time
    tally_time(run, stop.time_histogram, time)
    if not node.is_thinking:
        job.elapsed += time
    if job.is_finishing:
        tally_job(run, job)
    station = run.stations[stop.station]
    if station.order != tables.SHARED:
        station.busy -= 1
    _vacate(run, job, station, stop)
    if station.order == tables.SHARED:
        service.share_again(run, station)
    elif station.present > station.busy:
        service.serve_next(run, station)


@compiled
def give_up(run: Run, job: Job) -> None:
    """Take a job whose patience has run out from its line."""
    stop = run.stops[run.nodes[job.visit].stop]
    station = run.stations[stop.station]
    stop.lost += 1
    service.leave_line(run, station, stop, job)
    _vacate(run, job, station, stop)


@inlined
def _vacate(run: Run, job: Job, station: Station, stop: Stop) -> None:
    tally_station(run, station)
    tally_stop(run, station, stop)
    station.present -= 1
    stop.present -= 1
    job.visit, job.since = NONE, run.clock[0].now
    if station.is_paced:
        service.change_pace(run, station)
    if station.blocks:
        _wake_blocked(run, station)


@compiled
def station_of(run: Run, job: Job) -> int:
    return NONE if job.visit == NONE else run.stops[run.nodes[job.visit].stop].station


@compiled
def block(run: Run, job: Job, full: Station) -> None:
    """Keep a job where it is, holding its server if it has one, until a station has room."""
    if job.is_blocked:  # it was woken, but the room has gone
        full.is_waking = False
        join_front(run, run.lines[full.blocked_line], job)
        return
    job.is_blocked = True
    join_back(run, run.lines[full.blocked_line], job)
    if job.visit == NONE:
        return
    holder = run.stations[station_of(run, job)]
    if holder.order == tables.SHARED or holder.preempts:  # no job has a server to itself there
        leave(run, job)
    else:
        tally_station(run, holder)
        holder.holding += 1


@compiled
def unblock(run: Run, job: Job, target: Station) -> None:
    job.is_blocked = target.is_waking = False
    if job.visit != NONE:
        holder = run.stations[station_of(run, job)]
        tally_station(run, holder)
        holder.holding -= 1
    _wake_blocked(run, target)  # there may be room for more than one


@compiled
def _wake_blocked(run: Run, station: Station) -> None:
    """Let the job that was blocked first try again. Waking one at a time keeps their order."""
    line = run.lines[station.blocked_line]
    if line.length and not station.is_waking:
        station.is_waking = True
        job = run.jobs[line.first]
        step_out(run, line, job)
        join_front(run, run.lines[READY], job)
