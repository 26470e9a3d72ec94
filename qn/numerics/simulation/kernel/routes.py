"""What a job does at each kind of node on its route.

Each function that takes a step returns whether the job is still on its way, and so takes another.
A job that has been served chooses where to go before it leaves, since it may be blocked.
"""

from qn.numerics.simulation import tables
from qn.numerics.simulation.kernel import draws, stations
from qn.numerics.simulation.kernel.calendar import first_time, set_timer
from qn.numerics.simulation.kernel.compiling import compiled, inlined
from qn.numerics.simulation.kernel.lines import join_back
from qn.numerics.simulation.kernel.regions import enter_regions, leave_regions, wait_outside
from qn.numerics.simulation.kernel.tallies import tally_arrival, tally_job, tally_time
from qn.numerics.simulation.tables import NONE, READY, Job, Node, Run

_QUEUES_A_STEP = 8


@inlined
def take_step(run: Run, job: Job) -> bool:
    node = run.nodes[job.node]
    if node.kind == tables.VISIT:
        return _visit(run, job, node)
    if node.kind == tables.CHANCE:
        job.node = draws.choose_link(run, job, node.first_link, node.links)
    elif node.kind == tables.FINISH:
        _finish(run, job)
        job.node = node.next
    elif node.kind == tables.END:
        _end(run, job)
        return False
    elif node.kind == tables.FORK:
        return _fork(run, job, node)
    else:
        job.node = _decide(run, job, node)
    return True


@compiled
def _decide(run: Run, job: Job, node: Node) -> int:
    """Return the node that follows one which only steers."""
    if node.kind == tables.COIN:
        return node.next if draws.coin(job, node.slot) < node.amount else node.other
    if node.kind == tables.COUNT:
        run.counters[job.number, node.slot] = int(node.amount + draws.uniform(job))
        return node.next
    if node.kind == tables.LOOP:
        run.counters[job.number, node.slot] -= 1
        return node.other if run.counters[job.number, node.slot] >= 0 else node.next
    if node.kind == tables.ROUND_ROBIN:
        node.slot = (node.slot + 1) % node.links
        return run.links[node.first_link + node.slot].target
    return _shortest_queue(run, job, node)


@compiled
def _shortest_queue(run: Run, job: Job, node: Node) -> int:
    here, luck = stations.station_of(run, job), draws.uniform(job)
    fewest, ties, chosen = tables.UNLIMITED, 0, NONE
    for number in range(node.first_link, node.first_link + node.links):
        link = run.links[number]
        jobs = run.stations[link.station].present - (link.station == here)
        if jobs < fewest:
            fewest, ties = jobs, 0
        if jobs == fewest:
            # The kth tie wins with chance 1/k. What is left of the luck is uniform again.
            ties += 1
            luck *= ties
            if luck < 1:
                chosen = link.target
            else:
                luck = min((luck - 1) / max(ties - 1, 1), 1 - 1e-16)
    run.clock[0].steps += node.links // _QUEUES_A_STEP
    return chosen


@inlined
def _visit(run: Run, job: Job, node: Node) -> bool:
    stop = run.stops[node.stop]
    station = run.stations[stop.station]
    if stop.service == NONE and job.region == node.region:
        _pass_through(run, job, node)
        return True
    if station.blocks and stop.service != NONE and not job.from_outside:
        if station.present - (stations.station_of(run, job) == stop.station) >= station.capacity:
            stations.block(run, job, station)
            return False
        if job.is_blocked:
            stations.unblock(run, job, station)
    if job.visit != NONE:
        stations.leave(run, job)
    if job.region != node.region:
        return _cross_regions(run, job, node)
    if station.present >= station.capacity:
        if _tries_again(run, job):
            return False
        stop.lost += 1
        lose(run, job)
        return True
    _count_wait(run, job)
    job.visit, job.node = job.node, node.next
    job.from_outside = job.has_tried = False
    stations.arrive(run, job, station, stop)
    return False


@compiled
def _pass_through(run: Run, job: Job, node: Node) -> None:
    """Make a visit that takes no time. The job has not left its last station yet."""
    stop = run.stops[node.stop]
    is_here = stations.station_of(run, job) == stop.station
    tally_arrival(run, job, stop, run.stations[stop.station].present - is_here)
    if job.visit == NONE:
        _count_wait(run, job)
    stop.completed += 1
    stop.started += 1
    tally_time(run, stop.time_histogram, 0.0)
    tally_time(run, stop.wait_histogram, 0.0)
    job.node = node.next


@compiled
def _count_wait(run: Run, job: Job) -> None:
    """Add the time that a job has spent between stations, which is mostly outside a region."""
    job.elapsed += run.clock[0].now - job.since
    job.since = run.clock[0].now


@compiled
def _cross_regions(run: Run, job: Job, node: Node) -> bool:
    """Take a job into the regions of its node, after which it comes to that node again."""
    leave_regions(run, job, node.region)
    full = enter_regions(run, job, node.region)
    if full == NONE:
        return True
    region = run.regions[full]
    if run.lines[region.line].length < region.max_waiting:
        _count_wait(run, job)
        wait_outside(run, job, region)
        return False
    if _tries_again(run, job):
        return False
    region.lost += 1
    lose(run, job)
    return True


@compiled
def _tries_again(run: Run, job: Job) -> bool:
    """Put off a loss, once, until all else that is due now has happened and may have made room."""
    later = run.clock[0].now * stations.JUST_AFTER
    if job.has_tried or first_time(run) > later:
        return False
    job.has_tried, job.alarm = True, tables.SECOND_TRY
    set_timer(run, job, later)
    return True


@compiled
def lose(run: Run, job: Job) -> None:
    """Send a lost job out of the network, back to think, or to the end of its branch."""
    job.is_lost, job.has_tried, job.since = True, False, run.clock[0].now
    if job.parent == NONE:
        job.node = run.classes[job.origin].after_loss
    else:
        job.node = tables.LAST_NODE


@compiled
def _finish(run: Run, job: Job) -> None:
    if job.visit == NONE:
        tally_job(run, job)
    elif job.is_finishing:  # a whole job has gone by without a visit that takes time
        run.classes[job.origin].finished += 1
        tally_time(run, run.classes[job.origin].histogram, 0.0)
    else:  # its last visit is not over until it has left
        job.is_finishing = True
    draws.renew(job)


@compiled
def _fork(run: Run, job: Job, node: Node) -> bool:
    if job.visit != NONE:
        stations.leave(run, job)
    if job.region != node.region:
        return _cross_regions(run, job, node)
    _count_wait(run, job)
    job.branches = node.links
    for number in range(node.first_link, node.first_link + node.links):
        branch = run.jobs[new_job(run, job)]
        branch.node, branch.parent = run.links[number].target, job.number
        join_back(run, run.lines[READY], branch)
    return False


@compiled
def _end(run: Run, job: Job) -> None:
    """Free the row of an open job or of a branch. The last branch sends its job on."""
    clock = run.clock[0]
    if job.visit != NONE:
        stations.leave(run, job)
    kept = NONE if job.parent == NONE else run.jobs[job.parent].region
    if job.region != kept:
        leave_regions(run, job, kept)
    if job.parent != NONE:
        _join(run, run.jobs[job.parent], job)
    job.behind, clock.unused = clock.unused, job.number
    clock.spare += 1


@compiled
def _join(run: Run, job: Job, branch: Job) -> None:
    job.elapsed = max(job.elapsed, branch.elapsed)
    job.is_lost |= branch.is_lost
    job.from_outside &= branch.from_outside
    job.branches -= 1
    if job.branches:
        return
    job.node, job.since = run.nodes[job.node].next, run.clock[0].now
    if job.is_lost:
        lose(run, job)
    join_back(run, run.lines[READY], job)


@compiled
def new_job(run: Run, maker: Job) -> int:
    """Return a new job that takes after its source, or after the job that forks."""
    clock = run.clock[0]
    job = run.jobs[clock.unused]
    clock.unused = job.behind
    clock.spare -= 1
    if clock.spare <= clock.widest_fork:
        clock.cramped = True
    job.origin, job.node, job.region = maker.origin, maker.node, maker.region
    job.elapsed, job.from_outside = maker.elapsed, maker.from_outside
    job.since, job.parent, job.is_lost, job.has_tried = clock.now, NONE, False, False
    draws.inherit(job, maker)
    return job.number
