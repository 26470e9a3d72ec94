"""The event loop. One job moves at a time, and the clock goes on only when none can."""

import math

from qn.numerics.simulation import tables
from qn.numerics.simulation.kernel.calendar import first_time, set_timer, take_first_timer
from qn.numerics.simulation.kernel.compiling import compiled, inlined
from qn.numerics.simulation.kernel.draws import draw_time
from qn.numerics.simulation.kernel.lines import step_out
from qn.numerics.simulation.kernel.routes import lose, new_job, take_step
from qn.numerics.simulation.kernel.service import end_service
from qn.numerics.simulation.kernel.stations import JUST_AFTER, give_up
from qn.numerics.simulation.kernel.tallies import tally_everything
from qn.numerics.simulation.tables import NONE, READY, Job, Run


@compiled
def run_steps(run: Run) -> None:
    """Go on until the clock's last step, until a table is too short, or until nothing can move.

    Where it stops makes no difference to what happens afterwards.
    """
    clock, ready = run.clock[0], run.lines[READY]
    while clock.steps < clock.last_step and not clock.cramped:
        if clock.moving != NONE:
            if not take_step(run, run.jobs[clock.moving]):
                clock.moving = NONE
            clock.steps += 1
        elif ready.length:
            job = run.jobs[ready.first]
            step_out(run, ready, job)
            if job.alarm == tables.ARRIVAL:  # a source, at the start
                _next_arrival(run, job)
            else:
                clock.moving = job.number
        elif first_time(run) < math.inf:
            clock.moving = _ring(run)
        else:
            break
    if clock.steps >= clock.last_step and clock.ends_batch:
        tally_everything(run)


@inlined
def _ring(run: Run) -> int:
    """Go to the time of the first timer, and return the job that it sets moving."""
    clock, due = run.clock[0], run.calendar[0].time
    # What is due at one instant happens at one instant, so that fixed times stay in step.
    if due > clock.now * JUST_AFTER * JUST_AFTER:
        clock.now = due
    job = run.jobs[run.calendar[0].job]
    if job.alarm == tables.ARRIVAL:
        _next_arrival(run, job)
        return new_job(run, job)
    take_first_timer(run)
    if job.alarm == tables.SERVICE_ENDS:
        end_service(run, job)
    elif job.alarm == tables.PATIENCE_ENDS:
        give_up(run, job)
        lose(run, job)
    return job.number


@compiled
def _next_arrival(run: Run, source: Job) -> None:
    interarrival = run.samplers[run.classes[source.origin].interarrival]
    set_timer(run, source, run.clock[0].now + draw_time(run, source, interarrival))
