"""What a run writes down as it goes. An area is a count of jobs integrated over time."""

import numpy as np

from qn.numerics.simulation.kernel.compiling import compiled
from qn.numerics.simulation.tables import NONE, SAME_TIME, SHARED, Job, Region, Run, Station, Stop


@compiled
def tally_station(run: Run, station: Station) -> None:
    """Account for the time since the station last changed. Call this before each change."""
    now = run.clock[0].now
    span = now - station.changed
    station.changed = now
    run.levels[station.first_level + station.present * station.columns].total += span
    station.busy_area += span * (min(station.present, station.pool) - station.holding)
    station.holding_area += span * station.holding
    if station.order == SHARED:
        station.odometer += span * station.pace


@compiled
def tally_stop(run: Run, station: Station, stop: Stop) -> None:
    now = run.clock[0].now
    span = now - stop.changed
    stop.changed = now
    if stop.column:
        row = station.first_level + stop.present * station.columns
        run.levels[row + stop.column].total += span
    stop.area += span * stop.present


@compiled
def tally_region(run: Run, region: Region) -> None:
    now = run.clock[0].now
    region.area += (now - region.changed) * run.lines[region.line].length
    region.changed = now


@compiled
def tally_arrival(run: Run, job: Job, stop: Stop, found: int) -> None:
    clock, station = run.clock[0], run.stations[stop.station]
    clock.visits += 1
    run.levels[station.first_level + found * station.columns + stop.column + 1].total += 1
    if found + 2 >= station.room:
        clock.cramped = True
    if clock.traced < len(run.trace):
        move = run.trace[clock.traced]
        move.time, move.job, move.station = clock.now, job.number, stop.station
        clock.traced += 1


@compiled
def tally_job(run: Run, job: Job) -> None:
    """Count a job that has finished or was lost, and start the time of its next round."""
    job_class = run.classes[job.origin]
    if job.is_lost:
        job_class.lost += 1
    else:
        job_class.finished += 1
        job_class.time += job.elapsed
        tally_time(run, job_class.histogram, job.elapsed)
    job.elapsed, job.is_lost, job.is_finishing = 0.0, False, False


@compiled
def tally_time(run: Run, which: int, time: float) -> None:
    if which == NONE:
        return
    histogram = run.histograms[which]
    if time == 0:
        histogram.zeros += 1
        return
    histogram.least, histogram.most = min(histogram.least, time), max(histogram.most, time)
    position = (int(np.float64(time).view(np.int64)) >> histogram.shift) - histogram.offset
    chosen = run.bins[histogram.first_bin + min(max(position, 0), histogram.bins - 1)]
    chosen.count += 1
    # A bin watches its latest time until one comes twice running, and then counts that one.
    # Neither can be predicted, so both are written without a branch.
    is_same = abs(time - chosen.value) <= SAME_TIME * time
    chosen.value = time if chosen.repeats == 0 else chosen.value
    chosen.repeats += is_same


@compiled
def tally_everything(run: Run) -> None:
    """Bring every area up to the present."""
    for number in range(len(run.stations)):
        tally_station(run, run.stations[number])
    for number in range(len(run.stops)):
        tally_stop(run, run.stations[run.stops[number].station], run.stops[number])
    for number in range(len(run.regions)):
        tally_region(run, run.regions[number])
