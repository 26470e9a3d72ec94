"""The times of single jobs, from the chain in which one job is told apart from the rest.

Over the long run, that chain is in a state as often as the network is in the same state with any
job in the marked one's place. So its weights are known already, and only the chance of a good end
from each state has to be solved for.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.sparse import csr_array, diags_array

from qn.errors import ModelError
from qn.numerics.arrays import FloatArray
from qn.numerics.markov.absorption import absorption_time, chances_to_win
from qn.numerics.markov.transitions import NOWHERE, totals
from qn.solvers.chain.explored.moves import Mover
from qn.solvers.chain.explored.parts import State, What, replaced
from qn.solvers.chain.explored.states import Doing, explore, parts_with_jobs, with_one_followed
from qn.solvers.cost import Progress, no_progress
from qn.solvers.distributions import NO_TIME, TimeDistribution, mixture

_ROUNDING = 1e-10


class Followed:
    """A spell in a job's life: while it does what is `chosen`, and until `ends` happens to it.

    The spell ends badly if the job is lost. With no such event, it ends well in any other way.
    """

    def __init__(
        self,
        mover: Mover,
        likely: dict[State, float],
        chosen: Callable[[Doing, int], bool],
        ends: What | None,
        progress: Progress = no_progress,
        most_states: float = np.inf,
    ) -> None:
        marked = cache(lambda at, part: list(with_one_followed(mover, at, part, chosen)))
        found = []
        for state, chance in likely.items():
            found += [
                (replaced(state, position, part), chance * jobs, doing, stop)
                for position in parts_with_jobs(mover)
                for part, doing, stop, jobs in marked(position, state[position])
            ]
            if len(found) > most_states:
                raise ModelError(
                    "Following one job through this model's Markov chain would take too long. Use "
                    "the method 'simulation'."
                )
        self.spots = [(doing, stop) for _, _, doing, stop in found]
        self._weights = np.array([weight for _, weight, _, _ in found])
        size = len(found)

        def report(done: int) -> None:
            progress(done / size, f"Following one job through {size:,} states")

        chain = explore(mover, [state for state, *_ in found], report, widen=False)
        firsts = [
            next(
                (what for what, job, _ in events if job.followed and what in (ends, What.LOST)),
                None,
            )
            for events in chain.events
        ]
        is_lost = np.array([what is What.LOST for what in firsts], dtype=bool)[chain.labels]
        is_over = np.array([what is not None for what in firsts], dtype=bool)[chain.labels]
        source, target, rate = chain.links.source, chain.links.target, chain.links.weight
        self._pauses = ends is not None and bool(
            (~is_over & (target == NOWHERE) & (rate > 0)).any()
        )
        is_over |= target == NOWHERE
        inner = ~is_over & (source != target) & (rate > 0)
        self._rates = csr_array((rate[inner], (source[inner], target[inner])), (size, size))
        self._wins = totals(source, rate * (is_over & ~is_lost), size)
        self._losses = totals(source, rate * is_lost, size)
        self._chances = chances_to_win(self._rates, self._wins, self._losses, self._weights)

    @property
    def ending_well(self) -> FloatArray:
        """The mean number of jobs in each state whose spell will end well."""
        return np.asarray(self._weights * self._chances)

    def time(self, rate: float) -> TimeDistribution:
        """Return the length of the spells that end well, which do so at this rate in all."""
        if self._pauses:
            raise ModelError(
                "A job thinks on its way, so the chain has no distribution of the rest of its "
                "time. Use the method 'simulation'."
            )
        leaving = self._rates.sum(axis=1) + self._wins + self._losses
        # What flows out of a state, and did not flow in from another, began there.
        begun = np.maximum(self._weights * leaving - self._weights @ self._rates, 0) * self._chances
        if not (total := float(begun.sum())):
            return NO_TIME
        # Given a good end, each move is weighted by the chance of it afterwards (Doob's transform).
        kept = np.flatnonzero(self._chances > 0)
        chances = self._chances[kept]
        rates = diags_array(1 / chances) @ self._rates[kept][:, kept] @ diags_array(chances)
        time = absorption_time(begun[kept] / total, rates.tocsr(), self._wins[kept] / chances)
        share = 1.0 if total > rate * (1 - _ROUNDING) else total / rate
        return mixture([(share, time), (1 - share, NO_TIME)])
