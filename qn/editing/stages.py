"""Times made of exponential stages: fitted to a variation, or edited stage by stage."""

import math
from dataclasses import replace

import numpy as np

from qn.editing.draft import OUTSIDE, Cells, Draft, DraftStages
from qn.editing.timings import Timing, finished
from qn.errors import ModelError
from qn.model.distributions import (
    Distribution,
    Erlang,
    Hyperexponential,
    Stages,
    distribution_of,
    stage_network,
)
from qn.model.fields import MAX_STAGES

LEAST_VARIATION, MOST_VARIATION = round(MAX_STAGES**-0.5, 4), 100.0


def shape_with_variation(variation: float) -> Distribution | None:
    """Return a service of mean 1 with this coefficient of variation, or None for exponential.

    Above 1 it has two parallel stages that carry equal shares of the mean. Below 1 it is a row of
    equal stages, whose first is sometimes skipped.
    """
    if not LEAST_VARIATION <= variation <= MOST_VARIATION:
        raise ModelError(
            f"The coefficient of variation is {variation:g}. Use {LEAST_VARIATION:.3g} "
            f"({MAX_STAGES} stages) to {MOST_VARIATION:g}."
        )
    squared = variation**2
    if squared > 1:
        often = (1 + math.sqrt((squared - 1) / (squared + 1))) / 2
        chances = (often, 1 - often)
        means = tuple(0.5 / chance for chance in chances)
        return Hyperexponential(distribution="hyperexponential", probabilities=chances, means=means)
    # A typed 0.577 means three Erlang stages, not four with a tiny chance of the first.
    whole = round(1 / squared)
    if any(float(f"{whole**-0.5:.{digits}g}") == variation for digits in range(3, 18)):
        return None if whole == 1 else Erlang(distribution="erlang", stages=whole, mean=1.0)
    size = min(math.ceil(1 / squared), MAX_STAGES)
    root = math.sqrt(size * max(1 + squared - size * squared, 0))
    skip = max(size * squared - root, 0) / (1 + squared)
    return Stages(
        distribution="stages",
        means=(1 / (size - skip),) * size,
        entry=(1 - skip, skip) + (0.0,) * (size - 2),
        next=tuple(tuple(float(t == s + 1) for t in range(size)) for s in range(size)),
    )


def follows_from_variation(time: Distribution) -> bool:
    """Say whether its stages are just those that its mean and its variation would give."""
    variation = math.sqrt(time.squared_variation)
    if not LEAST_VARIATION <= variation <= MOST_VARIATION:
        return False
    own, fitted = stage_network(time), stage_network(shape_with_variation(variation) or 1.0)
    return len(own.means) == len(fitted.means) and np.allclose(own.means / own.mean, fitted.means)


def stages_of(draft: Draft, timing: Timing) -> DraftStages:
    """Return a time as stages that can be edited: one stage, if it is not made of stages."""
    if isinstance(shape := timing.shape(draft), DraftStages):
        return shape
    time = distribution_of(timing.value(draft))
    if isinstance(time, Stages):  # as written, with the stages that nothing leads to yet
        means, entry, moves = time.means, time.entry, time.next
    else:
        network = time.stage_network or stage_network(time.mean)
        means, entry, moves = network.means.tolist(), network.entry.tolist(), network.next.tolist()
    rows = enumerate([entry, *moves], start=OUTSIDE)
    routing = {source: {t: p for t, p in enumerate(row) if p} for source, row in rows}
    return DraftStages(dict(enumerate(means)), routing)


def with_stages(draft: Draft, timing: Timing, stages: DraftStages) -> Draft:
    """Set a time's stages. Once they are finished, they also set its mean."""
    try:
        return timing.with_value(draft, finished(stages))
    except ModelError:
        return timing.with_shape(draft, stages)


def add_stage(stages: DraftStages) -> DraftStages:
    """Add a stage like the last, which nothing leads to yet."""
    size = len(stages.means)
    return replace(stages, means={**stages.means, size: stages.means[size - 1]})


def remove_stage(stages: DraftStages, gone: int) -> DraftStages:
    if len(stages.means) == 1:
        raise ModelError("A service needs a stage. Add another before you remove this one.")

    def closed_up(cells: Cells) -> Cells:
        return {stage - (stage > gone): cell for stage, cell in cells.items() if stage != gone}

    routing = {s - (s > gone): closed_up(row) for s, row in stages.routing.items() if s != gone}
    return DraftStages(closed_up(stages.means), routing)
