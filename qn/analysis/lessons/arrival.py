"""What an arriving job sees, and the mean value analysis that follows from it."""

from dataclasses import dataclass
from fractions import Fraction

from qn.analysis.lessons.network import ByJobs, SmallNetwork, mean, normalized, total


@dataclass(frozen=True)
class Round:
    """One population's round of mean value analysis. Lists are by station."""

    jobs: int
    found: list[Fraction]
    residence_times: list[Fraction]

    @property
    def cycle_time(self) -> Fraction:
        return total(self.residence_times)

    @property
    def throughput(self) -> Fraction:
        return self.jobs / self.cycle_time

    @property
    def queue_lengths(self) -> list[Fraction]:
        return [self.throughput * time for time in self.residence_times]


def found_on_arrival(network: SmallNetwork, name: str) -> ByJobs:
    """Return P(an arrival finds k jobs), from the flows of the network with all its jobs.

    Jobs arrive to find k as often as they depart and leave k behind. This doesn't use the
    network with one job fewer, so the lesson's two sides are computed apart.
    """
    queue, marginal = network.queue(name), network.marginal(name)
    return normalized([marginal[k] * queue.speed(k) for k in range(1, len(marginal))])


def mean_value_rounds(network: SmallNetwork) -> list[Round]:
    """Return the rounds for 1, ..., N jobs. At a fixed rate, R = D (1 + jobs found)."""
    rounds = []
    for jobs in range(1, network.population + 1):
        seen = [network.with_population(jobs - 1).marginal(name) for name in network.names]
        times = [
            total(chance * (k + 1) * queue.step(k + 1) for k, chance in enumerate(found))
            for queue, found in zip(network.queues, seen, strict=True)
        ]
        rounds.append(Round(jobs, [mean(found) for found in seen], times))
    return rounds
