"""The grids that describe one service's distribution."""

from collections.abc import Callable
from dataclasses import replace

from qn.dashboard.editors.sheets.sheet import (
    Field,
    Sheet,
    Shown,
    shown,
    typed_probability,
    typed_time,
    with_unit,
)
from qn.dashboard.editors.sheets.stations import service_field
from qn.editing import Draft, DraftStages
from qn.editing.conversion import service_at
from qn.editing.draft import OUTSIDE, put, total
from qn.editing.stages import add_stage, remove_stage, stages_at, with_stages, with_variation
from qn.errors import ModelError
from qn.formats.tables.numbers import parse_number
from qn.model.distributions import distribution_of

MOST_STAGES_SHOWN = 12


def variation_sheet(draft: Draft, index: int, station: int) -> Sheet:
    def read(draft: Draft, station: int) -> Shown:
        try:
            time = distribution_of(service_at(draft, index, station) or 1.0)
            return Shown(f"{time.squared_variation**0.5:.4g}")
        except ModelError:  # the service is unfinished, and the page says so
            return Shown("")

    def write(draft: Draft, station: int, text: str) -> Draft:
        place = f"The coefficient of variation at '{draft.names[station]}'"
        return with_variation(draft, index, station, parse_number(text or "1", place))

    mean = service_field(draft, index, as_rates=False)
    help = "The standard deviation over the mean: 1 is exponential, less is steadier."
    fields = [
        replace(mean, heading=with_unit("Mean", draft.time_unit), label="Mean"),
        Field("cv", "Coefficient of variation", "Coefficient of variation", read, write, help),
    ]
    return Sheet(fields, lambda _: [station])


def stage_sheet(draft: Draft, index: int, station: int) -> Sheet:
    def stages(draft: Draft) -> DraftStages:
        return stages_at(draft, index, station)

    def changed(draft: Draft, change: Callable[[DraftStages], DraftStages]) -> Draft:
        return with_stages(draft, index, station, change(stages(draft)))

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
        Field("end", "End", "End after {}", ends, help="The chance that the service ends there."),
    ]
    return Sheet(
        fields,
        lambda draft: range(len(stages(draft).means)),
        lambda _, stage: f"stage {stage + 1}",
        add=lambda draft: changed(draft, add_stage),
        remove=lambda draft, stage: changed(draft, lambda s: remove_stage(s, stage)),
        noun="stage",
    )
