"""Lines and heaps of jobs, linked through the jobs' own rows. A job is in one at most."""

from qn.numerics.simulation.kernel.compiling import compiled
from qn.numerics.simulation.tables import NONE, Job, Line, Run


@compiled
def join_back(run: Run, line: Line, job: Job) -> None:
    job.ahead, job.behind = line.last, NONE
    if line.length:
        run.jobs[line.last].behind = job.number
    else:
        line.first = job.number
    line.last = job.number
    line.length += 1


@compiled
def join_front(run: Run, line: Line, job: Job) -> None:
    job.ahead, job.behind = NONE, line.first
    if line.length:
        run.jobs[line.first].ahead = job.number
    else:
        line.last = job.number
    line.first = job.number
    line.length += 1


@compiled
def step_out(run: Run, line: Line, job: Job) -> None:
    if job.ahead == NONE:
        line.first = job.behind
    else:
        run.jobs[job.ahead].behind = job.behind
    if job.behind == NONE:
        line.last = job.ahead
    else:
        run.jobs[job.behind].ahead = job.ahead
    line.length -= 1


@compiled
def merge_heaps(run: Run, one: int, other: int) -> int:
    """Return the top of two skew heaps made one, in amortized logarithmic time.

    Their right paths are merged in order of `turn`, and each job on the way swaps its children.
    """
    jobs = run.jobs
    top = last = NONE
    while one != NONE or other != NONE:
        if one == NONE or (other != NONE and jobs[other].turn < jobs[one].turn):
            one, other = other, one
        jobs[one].above = last
        if last == NONE:
            top = one
        else:
            jobs[last].ahead = one
        if other == NONE:
            break
        last, one = one, jobs[one].behind
        jobs[last].behind = jobs[last].ahead
    return top


@compiled
def leave_heap(run: Run, top: int, job: Job) -> int:
    """Take any job out of a heap, and return the top of what is left."""
    rest = merge_heaps(run, job.ahead, job.behind)
    if job.above == NONE:
        return rest
    above = run.jobs[job.above]
    if above.ahead == job.number:
        above.ahead = rest
    else:
        above.behind = rest
    if rest != NONE:
        run.jobs[rest].above = job.above
    return top
