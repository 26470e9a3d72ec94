"""A small chain laid open: its states in words, and the flows that local balance compares."""

from collections import Counter

import numpy as np

from qn.errors import ModelError
from qn.model import Model
from qn.numerics.arrays import FloatArray, IntArray
from qn.numerics.markov.transitions import totals
from qn.solvers.chain import global_balance
from qn.solvers.chain.layout import Layout, Place, lay_out
from qn.solvers.chain.local import LocalState, Rules
from qn.solvers.local_balance import binding_regions
from qn.solvers.splitting import starting_order_refusal

MAX_SMALL_STATES = 20_000
_MAX_CELLS = 5e6


class SmallChain:
    """The solved chain of a small closed model."""

    def __init__(self, model: Model) -> None:
        from qn.solvers.chain.solved import solved_chain  # brings SciPy

        if refusal := small_chain_refusal(model):
            raise ModelError(refusal)
        self.chain, self._moves, steady = solved_chain(model)
        layout = self.chain.layout
        self.probabilities, self.places = steady.probabilities, layout.places
        self._rules = [Rules(site, layout.populations) for site in layout.sites]

    def jobs(self, site: int) -> IntArray:
        """Return the jobs present at a site, by state and class."""
        return np.asarray(self.chain.local.jobs[self.chain.table[site]])

    def describe(self, state: int) -> str:
        """Return a state in words, such as "CPU: 2 (stage 1, then 1 waiting); Disk: 1"."""
        layout, local = self.chain.layout, self.chain.local.states
        return "; ".join(
            _in_words(layout, rules, local[number])
            for rules, number in zip(self._rules, self.chain.table[:, state], strict=True)
        )

    def started(self, state: int) -> list[list[Place]]:
        """Return each site's jobs whose service has begun, those now in service first."""
        found = []
        for rules, number in zip(self._rules, self.chain.table[:, state], strict=True):
            local = self.chain.local.states[number]
            serving = [rules.site.places[p] for p, count in local.serving for _ in range(count)]
            found.append(serving + [job for job in rules.in_line(local) if isinstance(job, Place)])
        return found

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
            unordered = site.station.facts.has_line and len(site.places) == len(site.services)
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
    if not model.is_closed or binding_regions(model):
        return "The flows come from the Markov chain of a closed model with no region that fills."
    if refusal := starting_order_refusal(model):
        return refusal
    size = global_balance.size_of(model)
    cells = size.states * max(len(lay_out(model).places), model.visits.size)
    too_large = size.states > MAX_SMALL_STATES or cells > _MAX_CELLS
    if too_large or not global_balance.assess(model).applies:
        return (
            f"This model's chain has {size}, too many to work out the flows of each. Lower the "
            "population or the stages."
        )
    return None


def _in_words(layout: Layout, rules: Rules, state: LocalState) -> str:
    site, names = rules.site, layout.model.class_names

    def job(what: Place | int) -> str:
        job_class = what if isinstance(what, int) else what.job_class
        words = [names[job_class]] if len(site.services) > 1 else []
        stages = site.services[job_class].numbers
        if isinstance(what, Place) and len(stages) > 1:
            words.append(f"stage {stages[what.stage] + 1}")
        return " in ".join(words)

    head = f"{site.station.name}: {sum(state.jobs)}"
    if len(site.places) == 1 or not state.serving:
        return head
    serving = Counter({job(site.places[place]): count for place, count in state.serving})
    detail = ", ".join(
        text if count == 1 else f"{count} × {text}" for text, count in serving.items()
    )
    if line := [job(what) for what in rules.in_line(state)]:
        detail += f", then {', '.join(line)}" if line[0] else f", then {len(line)} waiting"
    return f"{head} ({detail})"
