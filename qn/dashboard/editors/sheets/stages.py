"""The grids that describe one service's distribution."""

from collections.abc import Callable
from dataclasses import replace

from qn.dashboard.editors.sheets.routing import typed_probability
from qn.dashboard.editors.sheets.sheet import Field, Sheet, Shown, shown
from qn.dashboard.editors.sheets.stations import service_field, station_name, typed_time, with_unit
from qn.editing import Draft, DraftStages
from qn.editing.conversion import service_at
from qn.editing.draft import put, total
from qn.editing.stages import (
    add_stage,
    remove_stage,
    stages_at,
    variation_of,
    with_stages,
    with_variation,
)
from qn.errors import ModelError
from qn.formats.tables.numbers import parse_number

MOST_STAGES_SHOWN = 12


def variation_sheet(draft: Draft, index: int, station: int) -> Sheet:
    def read(draft: Draft, station: int) -> Shown:
        try:
            return Shown(f"{variation_of(service_at(draft, index, station)):.4g}")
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
    return Sheet(lambda _: [station], station_name, fields, lists_stations=False)


def stage_sheet(draft: Draft, index: int, station: int) -> Sheet:
    def stages(draft: Draft) -> DraftStages:
        return stages_at(draft, index, station)

    def changed(draft: Draft, change: Callable[[DraftStages], DraftStages]) -> Draft:
        return with_stages(draft, index, station, change(stages(draft)))

    def write_mean(draft: Draft, stage: int, text: str) -> Draft:
        mean = typed_time(text, f"The mean of stage {stage + 1}", draft.time_unit)
        return changed(draft, lambda s: replace(s, means=put(s.means, stage, mean)))

    def write_entry(draft: Draft, stage: int, text: str) -> Draft:
        chance = typed_probability(text, f"The chance to start in stage {stage + 1}") or None
        return changed(draft, lambda s: replace(s, entry=put(s.entry, stage, chance)))

    def move_to(target: int) -> Field:
        def read(draft: Draft, stage: int) -> Shown:
            return shown(stages(draft).next.get(stage, {}).get(target))

        def write(draft: Draft, stage: int, text: str) -> Draft:
            place = f"The chance to go from stage {stage + 1} to {target + 1}"
            row = stages(draft).next.get(stage, {})
            row = put(row, target, typed_probability(text, place) or None)
            return changed(draft, lambda s: replace(s, next=put(s.next, stage, row)))

        label = f"From {{}} to stage {target + 1}"
        return Field(f"to{target}", f"To {target + 1}", label, read, write)

    def ends(draft: Draft, stage: int) -> Shown:
        return shown(round(1 - total(stages(draft).next.get(stage, {}).values()), 9))

    mean_heading = with_unit("Mean", draft.time_unit)
    fields = [
        Field("stage", "Stage", "", lambda _, stage: Shown(str(stage + 1))),
        Field(
            "mean", mean_heading, "Mean of {}", lambda d, s: shown(stages(d).means[s]), write_mean
        ),
        Field(
            "entry", "Start", "Start in {}", lambda d, s: shown(stages(d).entry.get(s)), write_entry
        ),
        *map(move_to, range(len(stages(draft).means))),
        Field("end", "End", "End after {}", ends, help="The chance that the service ends there."),
    ]
    return Sheet(
        lambda draft: range(len(stages(draft).means)),
        lambda _, stage: f"stage {stage + 1}",
        fields,
        add=lambda draft: changed(draft, add_stage),
        remove=lambda draft, stage: changed(draft, lambda s: remove_stage(s, stage)),
        noun="stage",
        lists_stations=False,
    )
