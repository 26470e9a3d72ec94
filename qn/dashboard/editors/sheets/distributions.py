"""The ways to describe the distribution of one time."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

from qn.dashboard.editors.sheets.sheet import (
    Field,
    Sheet,
    Shown,
    chosen,
    shown,
    typed_probability,
    typed_time,
    with_unit,
)
from qn.editing import Draft, DraftStages, Typo
from qn.editing.draft import OUTSIDE, put, read, total
from qn.editing.shapes import (
    FAMILIES,
    STAGES,
    family_of,
    with_percentiles,
    with_spread,
)
from qn.editing.stages import add_stage, remove_stage, stages_of, with_stages
from qn.editing.timings import Timing
from qn.errors import ModelError
from qn.formats.tables.numbers import decimal_mark, parse_list, parse_number, parse_time
from qn.model.distributions import Distribution, distribution_of
from qn.model.distributions.general import LEAST_CV, Samples
from qn.model.fields import MAX_SAMPLES
from qn.solvers.distributions import TimeDistribution

MOST_STAGES_SHOWN = 12


def _one_row(fields: list[Field]) -> Sheet:
    return Sheet(fields, lambda _: [0], lambda *_: "")


def _present(draft: Draft, timing: Timing) -> Distribution:
    """Return the distribution, or an exponential one while it is unfinished: the page says so."""
    try:
        return distribution_of(timing.value(draft) or 1.0)
    except ModelError:
        return distribution_of(total([timing.mean(draft) or 0.0]) or 1.0)


def _mean_field(draft: Draft, timing: Timing, label: str) -> Field:
    def write(draft: Draft, _row: int, text: str) -> Draft:
        time = typed_time(text, f"The mean {timing.name(draft)}", draft.time_unit)
        return timing.with_mean(draft, time)

    heading = with_unit(label, draft.time_unit)
    return Field("average", heading, label, lambda d, _: shown(timing.mean(d)), write)


def fixed_sheet(draft: Draft, timing: Timing) -> Sheet:
    return _one_row([replace(_mean_field(draft, timing, "Always"), is_name=True)])


def spread_sheet(draft: Draft, timing: Timing) -> Sheet:
    families = {family: family.title() for family in ("exponential", *FAMILIES)}
    if (family := family_of(_present(draft, timing))) not in families:
        families[family] = _present(draft, timing).label

    def spread(draft: Draft) -> float:
        return math.sqrt(max(_present(draft, timing).squared_variation, 0))

    def write_spread(draft: Draft, _row: int, text: str) -> Draft:
        typed = parse_number(text or "1", "The coefficient of variation")
        return timing.with_shape(draft, with_spread(family_of(_present(draft, timing)), typed))

    def write_family(draft: Draft, _row: int, text: str) -> Draft:
        if (new := chosen(text, families, "The shape")) not in FAMILIES:
            return timing.with_shape(draft, None) if new == "exponential" else draft
        kept = float(f"{spread(draft):.12g}") if LEAST_CV <= spread(draft) < math.inf else 1.0
        return timing.with_shape(draft, with_spread(new, min(kept, FAMILIES[new])))

    return _one_row(
        [
            _mean_field(draft, timing, "Mean"),
            Field(
                "cv",
                "Spread (CV)",
                "Coefficient of variation",
                lambda draft, _: Shown(f"{spread(draft):.4g}".replace("inf", "∞")),
                write_spread,
                "The coefficient of variation, which is the standard deviation over the mean: 1 "
                "as for an exponential time, 0 for a fixed one.",
            ),
            Field(
                "family",
                "Shape",
                "Shape",
                lambda draft, _: Shown(families.get(family_of(_present(draft, timing)), "")),
                write_family,
                f"{STAGES.title()} are exponential steps, which can be solved exactly in more "
                "networks. Measured times are often near lognormal.",
                (*families.values(),),
            ),
        ]
    )


@lru_cache(maxsize=8)
def _percentiles(time: Distribution) -> tuple[float, float]:
    known = TimeDistribution(time.cdf, time.mean, tail=time.tail)
    median, late = (float(f"{known.percentile(percent):.10g}") for percent in (50, 99))
    return median, late


def percentile_sheet(draft: Draft, timing: Timing) -> Sheet:
    def field(position: int, label: str) -> Field:
        def write(draft: Draft, _row: int, text: str) -> Draft:
            typed = read(typed_time(text, f"The {label.lower()}", draft.time_unit))
            median, late = _percentiles(_present(draft, timing))
            if position:
                late = typed
            else:  # a median that is typed first must not be refused for the old 99th percentile
                fits = typed < late <= 1_000 * typed or not median
                median, late = typed, late if fits else late * typed / median
            return timing.with_value(draft, with_percentiles(median, late))

        def show(draft: Draft, _row: int) -> Shown:
            return shown(_percentiles(_present(draft, timing))[position])

        help = "Typing either of these makes the time lognormal."
        return Field(f"at{position}", with_unit(label, draft.time_unit), label, show, write, help)

    return _one_row([field(0, "Median"), field(1, "99th percentile")])


def measurements_text(draft: Draft, timing: Timing) -> str:
    if isinstance(shape := timing.shape(draft), Typo):
        return shape.text
    time = _present(draft, timing)
    return "\n".join(f"{value:.12g}" for value in time.values) if isinstance(time, Samples) else ""


def with_measurements(draft: Draft, timing: Timing, text: str) -> Draft:
    """Read a column or a list of times. What can't be read is kept. No text is exponential."""
    if not text.strip():
        return timing.with_shape(draft, None)
    try:
        return timing.with_value(draft, _samples(text, draft.time_unit))
    except ModelError as error:
        return timing.with_shape(draft, Typo(text, str(error)))


def _samples(text: str, unit: str | None) -> Samples:
    cells = [cell for cell in re.split(r"[\n\t;]|, ", text) if cell.strip(" ,\r")]
    if len(cells) > MAX_SAMPLES:
        raise ModelError(f"There are {len(cells):,} measurements. Keep {MAX_SAMPLES:,} at most.")
    if len(cells) == 1 and not re.search(r"[^\W\deE]", text):  # one line of plain numbers
        values = parse_list(text, "The list of measurements")
    else:
        mark, places = decimal_mark(cells), (f"Measurement {n + 1}" for n in range(len(cells)))
        values = tuple(parse_time(c, p, unit, mark) for c, p in zip(cells, places, strict=True))
    if min(values, default=0) < 0 or not any(values):
        raise ModelError("Use measurements of 0 or more, with at least one above 0.")
    return Samples.checked({"distribution": "samples", "values": values})


def stage_sheet(draft: Draft, timing: Timing) -> Sheet:
    def stages(draft: Draft) -> DraftStages:
        return stages_of(draft, timing)

    def changed(draft: Draft, change: Callable[[DraftStages], DraftStages]) -> Draft:
        return with_stages(draft, timing, change(stages(draft)))

    def write_mean(draft: Draft, stage: int, text: str) -> Draft:
        mean = typed_time(text, f"The mean of stage {stage + 1}", draft.time_unit)
        return changed(draft, lambda s: replace(s, means=put(s.means, stage, mean)))

    def chances(
        key: str, heading: str, label: str, move: Callable[[int], tuple[int, int]]
    ) -> Field:
        def write(draft: Draft, stage: int, text: str) -> Draft:
            source, target = move(stage)
            chance = typed_probability(text, f"The chance '{label.format(f'stage {stage + 1}')}'")
            row = put(stages(draft).routing.get(source, {}), target, chance or None)
            return changed(draft, lambda s: replace(s, routing=put(s.routing, source, row)))

        return Field(key, heading, label, lambda d, s: shown(stages(d).chance(*move(s))), write)

    def move_to(to: int) -> Field:
        return chances(f"to{to}", f"To {to + 1}", f"From {{}} to stage {to + 1}", lambda s: (s, to))

    def ends(draft: Draft, stage: int) -> Shown:
        return shown(round(1 - total(stages(draft).routing.get(stage, {}).values()), 9))

    heading = with_unit("Mean", draft.time_unit)
    fields = [
        Field("stage", "Stage", "", lambda _, stage: Shown(str(stage + 1))),
        Field("mean", heading, "Mean of {}", lambda d, s: shown(stages(d).means[s]), write_mean),
        chances("entry", "Start", "Start in {}", lambda stage: (OUTSIDE, stage)),
        *map(move_to, range(len(stages(draft).means))),
        Field("end", "End", "End after {}", ends, help="The chance that it ends there."),
    ]
    return Sheet(
        fields,
        lambda draft: range(len(stages(draft).means)),
        lambda _, stage: f"stage {stage + 1}",
        add=lambda draft: changed(draft, add_stage),
        remove=lambda draft, stage: changed(draft, lambda s: remove_stage(s, stage)),
        noun="stage",
    )
