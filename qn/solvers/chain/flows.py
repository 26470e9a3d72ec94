"""A small chain laid open: its states in words, and the flows that local balance compares."""

import numpy as np

from qn.errors import ModelError
from qn.model import Model
from qn.model.features import LIMITS, SWITCHING, Support
from qn.numerics.arrays import FloatArray, IntArray
from qn.numerics.markov.transitions import totals
from qn.solvers.chain import global_balance
from qn.solvers.chain.layout import Layout, Site
from qn.solvers.chain.limits import model_fault
from qn.solvers.chain.rules import Job, LocalState
from qn.solvers.cost import Effort
from qn.solvers.local_balance import binding_regions
from qn.solvers.splitting import starting_order_refusal

MAX_SMALL_STATES = 20_000
_MAX_CELLS = 5e6
_SUPPORT = Support("The table of flows", global_balance.HANDLES - LIMITS - SWITCHING)


class SmallChain:
    """The solved chain of a small closed model."""

    def __init__(self, model: Model) -> None:
        from qn.solvers.chain.solved import composed_chain  # brings SciPy

        if refusal := small_chain_refusal(model):
            raise ModelError(refusal)
        self.chain, self._moves, steady = composed_chain(global_balance.layout_of(model))
        self.probabilities, self.places = steady.probabilities, self.chain.local.places

    def jobs(self, site: int) -> IntArray:
        """Return the jobs present at a site, by state and class."""
        return np.asarray(self.chain.local.jobs[self.chain.table[site]])

    def describe(self, state: int) -> str:
        """Return a state in words, such as "CPU: 2 (stage 1, then 1 waiting); Disk: 1"."""
        return "; ".join(
            _in_words(self.chain.layout, site, self.chain.local.states[number])
            for site, number in zip(
                self.chain.layout.sites, self.chain.table[:, state], strict=True
            )
        )

    def started(self, state: int) -> list[list[Job]]:
        """Return each site's jobs whose service has begun, those now in service first."""
        return [
            [job for job, jobs in local.serving + local.line if job.stage >= 0 for _ in range(jobs)]
            for local in (self.chain.local.states[number] for number in self.chain.table[:, state])
        ]

    def residuals(self) -> FloatArray:
        """Return, for each place, the share of its flow that misses local balance, from 0 to 1.

        An FCFS line takes a job of one class in and lets another out, so where every service is
        exponential the states that differ only in the order of a line count as one.
        """
        moves, size, width = self._moves, self.chain.size, len(self.places)
        if not width:
            return np.zeros(0)
        flow = self.probabilities[moves.source] * moves.weight
        inflow = totals(moves.target * width + moves.enters, flow, size * width).reshape(size, -1)
        outflow = totals(moves.source * width + moves.leaves, flow, size * width).reshape(size, -1)
        columns = []
        for number, site in enumerate(self.chain.layout.sites):
            unordered = not site.station.facts.insensitive and not site.has_stages
            columns += list(self.jobs(number).T) if unordered else [self.chain.table[number]]
        groups = np.unique(np.array(columns), axis=1, return_inverse=True)[1].ravel()
        missing = np.zeros_like(inflow)
        np.add.at(missing, groups, inflow - outflow)
        through = (inflow + outflow).sum(axis=0)
        shares: FloatArray = np.abs(missing).sum(axis=0) / np.where(through > 0, through, 1.0)
        return shares


def small_chain_refusal(model: Model) -> str | None:
    """Return why the model's chain can't be laid open, if it can't."""
    if model.is_slotted:
        return "In slotted time several jobs move at once, so flows can't be split by queue."
    if refusal := _SUPPORT.refusal(model) or starting_order_refusal(model):
        return refusal
    if not model.is_closed or binding_regions(model):
        return "The flows come from the Markov chain of a closed model with no region that fills."
    if fault := model_fault(model):
        return f"The flows come from the model's Markov chain, but it {fault}."
    if not (layout := global_balance.layout_of(model)).is_plain:
        return "The flows are split by station and class, but a path visits a station twice."
    size = global_balance.size_of(model)
    places = sum(len(time.means) for site in layout.sites for time in site.services.values())
    cells = size.states * max(places, model.visits.size)
    too_large = size.states > MAX_SMALL_STATES or cells > _MAX_CELLS
    if too_large or not global_balance.assess(model, Effort(in_order=False)).applies:
        return (
            f"This model's chain has {size}, too many to work out the flows of each. Lower the "
            "population or the stages."
        )
    return None


def _in_words(layout: Layout, site: Site, state: LocalState) -> str:
    def named(job: Job) -> str:
        name = layout.model.class_names[layout.stops[job.stop].job_class]
        words, stages = [name] * (len(site.services) > 1), site.services[job.stop].numbers
        if job.stage >= 0 and len(stages) > 1:
            words.append(f"stage {stages[job.stage] + 1}")
        return " in ".join(words)

    head = f"{site.station.name}: {state.present}"
    if not state.serving or not (site.has_stages or len(site.services) > 1):
        return head
    detail = ", ".join(f"{jobs} × " * (jobs > 1) + named(job) for job, jobs in state.serving)
    if line := [named(job) for job, jobs in state.line for _ in range(jobs)]:
        detail += f", then {', '.join(line)}" if line[0] else f", then {len(line)} waiting"
    return f"{head} ({detail})"
