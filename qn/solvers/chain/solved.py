"""From a chain to a Solution: its steady state, and the means read from that."""

import numpy as np

from qn.model import Model
from qn.numerics.arrays import FloatArray
from qn.numerics.markov.steady_state import SteadyState, steady_state
from qn.numerics.markov.transitions import Transitions
from qn.solvers.chain import slotted
from qn.solvers.chain.continuous import Chain, build_chain
from qn.solvers.chain.counting import MAX_STATES
from qn.solvers.chain.distributions import ChainDistributions, CountedStates
from qn.solvers.chain.layout import lay_out
from qn.solvers.cost import Progress, no_progress
from qn.solvers.means import Means
from qn.solvers.solution import Solution
from qn.solvers.splitting import ring_notes

_METHOD = "global-balance"
_BUILT = 0.15
# A mean queue is off by up to a hundred times the probability that is left out.
_NEGLIGIBLE_TAIL = 1e-12
_IN_STEP = (
    "The result depends on the starting order, because services of exactly one slot keep the jobs "
    "in step. Give a station a mean above 1."
)


def _balanced(model: Model, size: int, moves: Transitions, progress: Progress) -> SteadyState:
    """Return a chain's steady state, or refuse one that has several, or won't settle."""

    def report(done: float) -> None:
        progress(_BUILT + done * (1 - _BUILT), f"Balancing {size:,} states")

    report(0.0)
    # In continuous time, only the closed sets of a ring differ in a figure that gets this far.
    if_split = _IN_STEP if model.is_slotted else next(iter(ring_notes(model)), None)
    return steady_state(size, moves, report, if_split)


def solved_chain(
    model: Model, progress: Progress = no_progress
) -> tuple[Chain, Transitions, SteadyState]:
    """Build and balance a closed model's chain."""
    progress(0.0, "Listing the states")
    chain = build_chain(lay_out(model))
    transitions = chain.transitions()
    return chain, transitions, _balanced(model, chain.size, transitions, progress)


def solve_continuous(model: Model, progress: Progress) -> Solution:
    chain, _, steady = solved_chain(model, progress)
    distributions = ChainDistributions(chain, steady.probabilities)
    means = _means(model, distributions, distributions.throughput())
    return Solution(model, _METHOD, True, (_summary(steady),), means, distributions)


def solve_slotted(model: Model, progress: Progress) -> Solution:
    depth = slotted.FIRST_DEPTH
    while True:
        progress(0.0, "Listing the states")
        chain = slotted.build_chain(model, depth)
        steady = _balanced(model, len(chain.cut), chain.transitions, progress)
        tail = _tail(model, float(steady.probabilities @ chain.cut))
        depth *= 1.4
        if tail <= _NEGLIGIBLE_TAIL or slotted.chain_size(model, depth).states > MAX_STATES:
            break
    jobs = np.arange(chain.table.max(initial=0) + 1)[:, None]
    columns = dict(zip(chain.rows.tolist(), chain.table, strict=True))
    reason = "in slotted time, several jobs can arrive and leave at once"
    distributions = CountedStates(model, jobs, columns, steady.probabilities, reason)
    throughput = model.loads.copy()
    if model.is_closed and len(chain.rows):
        busy = (chain.table > 0) @ steady.probabilities
        throughput[0] = busy.sum() / model.demands.sum()
    notes = [_summary(steady)]
    if not model.is_closed:
        notes.append(
            f"The open chain was cut at {chain.table.sum(axis=0).max():,} jobs, which leaves out "
            f"a probability of about {tail:.0e}."
        )
    means = _means(model, distributions, throughput)
    return Solution(model, _METHOD, tail <= _NEGLIGIBLE_TAIL, tuple(notes), means, distributions)


def _tail(model: Model, dropped: float) -> float:
    """Estimate the probability beyond the cut, from the flow across it and the drift back."""
    if not dropped:
        return 0.0
    rows = model.served[:, 0]
    spare = (1 - model.loads[0] * model.demands[rows, 0]) / model.service_times[rows, 0]
    return float(dropped / spare.min())


def _means(model: Model, states: CountedStates, throughput: FloatArray) -> Means:
    queue_length, not_empty = np.zeros(model.visits.shape), np.zeros(len(model.stations))
    for row in np.flatnonzero(model.served.any(axis=1)).tolist():
        jobs = states.jobs_at(row)
        queue_length[row] = states.probabilities @ jobs
        not_empty[row] = states.probabilities @ jobs.any(axis=1)
    return Means.derive(model, throughput, queue_length, not_empty)


def _summary(steady: SteadyState) -> str:
    states = len(steady.probabilities)
    return (
        f"Solved from a Markov chain of {states:,} state{'s' * (states != 1)}, whose balance "
        f"equations hold to within {max(steady.residual, 1e-16):.0e} of the total flow."
    )
