"""What a path alone says of the least time of a job, and of the most jobs that can pass."""

import math
from collections import Counter
from collections.abc import Mapping
from functools import reduce
from operator import and_

from qn.model.paths import Again, All, OneOf, Repeat, Step, Steps, parts


def sure_visits(steps: Steps) -> Counter[str]:
    """Return the visits to each station that every job makes."""
    visits: Counter[str] = Counter()
    for step in steps:
        inner = [sure_visits(branch) for branch, times in parts(step) if times]
        if isinstance(step, OneOf):
            inner = [reduce(and_, inner)]
        for each in inner or [Counter([step] if isinstance(step, str) else ())]:
            whole = math.floor(step.repeat) if isinstance(step, Repeat) else 1
            visits.update({name: count * whole for name, count in each.items()})
    return visits


def lightest(steps: Steps) -> Steps:
    """Return the steps with the fewest repeats, and each choice left free, for the bounds below."""

    def of(step: Step) -> Step:
        inner = tuple(lightest(branch) for branch, _ in parts(step))
        if isinstance(step, Repeat | Again):
            times = math.floor(step.repeat) if isinstance(step, Repeat) else 1
            return Repeat.model_construct(repeat=times, steps=inner[0])
        if isinstance(step, OneOf):
            return OneOf.model_construct(one_of=inner, by="shortest-queue")
        return step if isinstance(step, str) else All.model_construct(all=inner)

    return tuple(map(of, steps))


def least_time(steps: Steps, times: Mapping[str, float]) -> float:
    """Return a lower bound on the mean time of these steps, from the mean time of each visit."""

    def of(step: Step) -> float:
        if isinstance(step, str):
            return float(times[step])
        inner = [(least_time(branch, times), each) for branch, each in parts(step)]
        if isinstance(step, OneOf) and step.by == "shortest-queue":
            return min(time for time, _ in inner)
        return max(inner)[0] if isinstance(step, All) else sum(t * each for t, each in inner)

    return math.fsum(map(of, steps))


def most_throughput(steps: Steps, rates: Mapping[str, float]) -> float:
    """Return an upper bound on the rate of passes, from the most visits that each station bears."""

    def of(step: Step) -> float:
        if isinstance(step, str):
            return float(rates[step])
        inner = [(most_throughput(branch, rates), each) for branch, each in parts(step) if each]
        if isinstance(step, OneOf) and step.by == "shortest-queue":
            return sum(rate for rate, _ in inner)
        return min((rate / each for rate, each in inner), default=math.inf)

    return min(map(of, steps), default=math.inf)
