"""From a model to a Solution: its chain, the chain's steady state, and the means read from that."""

from functools import partial

import numpy as np

from qn.errors import ModelError
from qn.model import Model
from qn.numerics.arrays import FloatArray, IntArray
from qn.numerics.markov.steady_state import SteadyState, steady_state
from qn.numerics.markov.transitions import Links, Transitions
from qn.solvers.chain import slotted
from qn.solvers.chain.composed.distributions import ChainDistributions
from qn.solvers.chain.composed.states import Chain, build_chain
from qn.solvers.chain.counted import CountedStates
from qn.solvers.chain.counting import MAX_STATES, chain_size
from qn.solvers.chain.explored.moves import Mover
from qn.solvers.chain.explored.results import Results
from qn.solvers.chain.explored.states import explore, starting_states
from qn.solvers.chain.layout import Layout
from qn.solvers.chain.limits import MAX_FOLLOWED, layout_fault
from qn.solvers.cost import Progress, no_progress
from qn.solvers.local_balance import obstacles, serves_in_order
from qn.solvers.solution import Solution
from qn.solvers.splitting import ring_notes

_METHOD = "global-balance"
# A mean queue is off by up to a hundred times the probability that is left out.
_NEGLIGIBLE_TAIL = 1e-12
_IN_STEP = (
    "The result depends on the starting order, because services of exactly one slot keep the jobs "
    "in step. Give a station a mean above 1."
)
_NEVER_MIX = (
    "The result depends on the starting order, because some jobs never overtake the others or are "
    "never served. Use processor sharing ('ps') at a station, or the method 'simulation'."
)


def _part(progress: Progress, start: float, end: float) -> Progress:
    return lambda done, step: progress(start + done * (end - start), step)


def _balanced(size: int, links: Links, if_split: str | None, progress: Progress) -> SteadyState:
    step = f"Balancing {size:,} states"
    progress(0.0, step)
    return steady_state(size, links, lambda done: progress(done, step), if_split)


def composed_chain(
    layout: Layout, progress: Progress = no_progress
) -> tuple[Chain, Transitions, SteadyState]:
    progress(0.0, "Listing the states")
    chain, model = build_chain(layout), layout.model
    moves = chain.transitions()
    # Where stations share, stack or serve in order, `splitting` knows which closed sets differ.
    is_known = all(
        s.station.facts.insensitive or serves_in_order(model, s.row) for s in layout.sites
    )
    if_split = next(iter(ring_notes(model)), None if is_known else _NEVER_MIX)
    return chain, moves, _balanced(chain.size, moves, if_split, _part(progress, 0.15, 1))


def explored_chain(layout: Layout, progress: Progress = no_progress) -> tuple[Results, SteadyState]:
    mover, expected = Mover(layout), chain_size(layout).states

    def report(done: int) -> None:
        progress(0.7 * min(done / expected, 1), "Listing the states")

    chain = explore(mover, starting_states(mover), report)
    if_split = next(iter(ring_notes(layout.model)), _NEVER_MIX)
    steady = _balanced(len(chain.states), chain.links, if_split, _part(progress, 0.7, 1))
    return Results(mover, chain, steady.probabilities), steady


def solve_continuous(layout: Layout, progress: Progress) -> Solution:
    if layout.is_plain:
        chain, _, steady = composed_chain(layout, progress)
        found = ChainDistributions(chain, steady.probabilities, partial(_for_times, layout))
        return Solution(layout.model, _METHOD, True, (_summary(steady),), found.means(), found)
    results, steady = explored_chain(layout, _part(progress, 0, 0.5))
    means = results.means(_part(progress, 0.5, 1))
    return Solution(layout.model, _METHOD, True, (_summary(steady),), means, results)


def _for_times(layout: Layout) -> Results:
    """Explore a composed chain's model, so that one job can be followed through it."""
    if not obstacles(layout.model):  # its means were the same in any order, but its times are not
        layout = Layout(layout.model, in_order=True)
    size = chain_size(layout)
    if (
        size.qualifier == "at least"
        or size.states > MAX_FOLLOWED / 2
        or layout_fault(layout, one_by_one=True)
        or (layout.drawn and not obstacles(layout.model))
    ):
        raise ModelError(
            "For this distribution, one job would have to be followed through too large a Markov "
            "chain. Use the method 'simulation'."
        )
    return explored_chain(layout)[0]


def solve_slotted(model: Model, progress: Progress) -> Solution:
    depth = slotted.FIRST_DEPTH
    while True:
        progress(0.0, "Listing the states")
        chain = slotted.build_chain(model, depth)
        steady = _balanced(len(chain.cut), chain.links, _IN_STEP, _part(progress, 0.15, 1))
        tail = _tail(model, float(steady.probabilities @ chain.cut))
        depth *= 1.4
        if tail <= _NEGLIGIBLE_TAIL or slotted.chain_size(model, depth).states > MAX_STATES:
            break
    states, throughput = _SlottedStates(model, chain, steady.probabilities), model.loads.copy()
    if model.is_closed and len(chain.rows):
        busy = (chain.table > 0) @ steady.probabilities
        throughput[0] = busy.sum() / model.demands.sum()
    notes = [_summary(steady)]
    if not model.is_closed:
        notes.append(
            f"The open chain was cut at {chain.table.sum(axis=0).max():,} jobs, which leaves out "
            f"a probability of about {tail:.0e}."
        )
    means = states.means_at(throughput)
    return Solution(model, _METHOD, tail <= _NEGLIGIBLE_TAIL, tuple(notes), means, states)


def _tail(model: Model, dropped: float) -> float:
    """Estimate the probability beyond the cut, from the flow across it and the drift back."""
    if not dropped:
        return 0.0
    rows = model.served[:, 0]
    spare = (1 - model.loads[0] * model.demands[rows, 0]) / model.service_times[rows, 0]
    return float(dropped / spare.min())


class _SlottedStates(CountedStates):
    def __init__(self, model: Model, chain: slotted.SlottedChain, chances: FloatArray) -> None:
        reason = "in slotted time, several jobs can arrive and leave at once"
        super().__init__(model, chances, reason)
        self._chain = chain

    def jobs_at(self, station: int) -> IntArray:
        return np.asarray(self._chain.table[self._chain.rows == station].sum(axis=0))[:, None]


def _summary(steady: SteadyState) -> str:
    states = len(steady.probabilities)
    return (
        f"Solved from a Markov chain of {states:,} state{'s' * (states != 1)}, whose balance "
        f"equations hold to within {max(steady.residual, 1e-16):.0e} of the total flow."
    )
