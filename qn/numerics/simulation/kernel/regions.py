"""The places in regions. Regions nest, and a job enters the outer ones first."""

from qn.numerics.simulation.kernel.compiling import compiled
from qn.numerics.simulation.kernel.lines import join_back, step_out
from qn.numerics.simulation.kernel.tallies import tally_region
from qn.numerics.simulation.tables import NONE, READY, Job, Region, Run


@compiled
def leave_regions(run: Run, job: Job, target: int) -> None:
    """Give up the job's place in each region that does not hold the target region."""
    while job.region != NONE and _around(run, target, run.regions[job.region].depth) != job.region:
        region = run.regions[job.region]
        line = run.lines[region.line]
        if line.length:
            tally_region(run, region)
            first = run.jobs[line.first]
            step_out(run, line, first)
            first.region = job.region
            join_back(run, run.lines[READY], first)
        else:
            region.free += 1
        job.region = region.outer


@compiled
def enter_regions(run: Run, job: Job, target: int) -> int:
    """Take places on the way into the target region. Return the first that is full, or NONE."""
    while job.region != target:
        depth = 0 if job.region == NONE else run.regions[job.region].depth + 1
        number = _around(run, target, depth)
        if not run.regions[number].free:
            return number
        run.regions[number].free -= 1
        job.region = number
    return NONE


@compiled
def wait_outside(run: Run, job: Job, region: Region) -> None:
    tally_region(run, region)
    join_back(run, run.lines[region.line], job)


@compiled
def _around(run: Run, region: int, depth: int) -> int:
    """Return the region that holds this one, going out no further than to a depth."""
    while region != NONE and run.regions[region].depth > depth:
        region = run.regions[region].outer
    return region
