"""The routing matrix, which follows the stations as they are added, renamed and removed."""

from qn.dashboard.editors.sheets.sheet import Field, Sheet, Shown, shown, typed_probability
from qn.editing import Draft
from qn.editing.draft import OUTSIDE, total
from qn.editing.stations import row_is_off, with_route


def sources(draft: Draft, index: int) -> list[int]:
    return [OUTSIDE] * draft.classes[index].is_open + list(draft.stations)


def source_name(draft: Draft, source: int) -> str:
    return "Arrivals" if source == OUTSIDE else draft.names[source]


def matrix_sheet(draft: Draft, index: int) -> Sheet:
    def column(target: int) -> Field:
        return Field(
            f"to{target}",
            draft.names[target],
            "From {} to " + draft.names[target],
            lambda draft, source: shown(draft.classes[index].row(source).get(target)),
            lambda draft, source, text: _write(draft, index, source, target, text),
        )

    first = Field("from", "From \\ to", "", lambda d, n: Shown(source_name(d, n)), is_name=True)
    help = "Jobs leave the network with what a station's row lacks." * draft.classes[index].is_open
    last = Field("sum", "Sum", "Sum from {}", lambda d, n: row_sum(d, index, n), help=help)
    fields = [first, *map(column, draft.stations), last]
    return Sheet(fields, lambda draft: sources(draft, index))


def row_sheet(draft: Draft, index: int, source: int) -> Sheet:
    """One row of the matrix, written downwards, for a network too large to show it whole."""
    chance = Field(
        f"from{source}",
        "Probability",
        f"From {source_name(draft, source)} to {{}}",
        lambda draft, target: shown(draft.classes[index].row(source).get(target)),
        lambda draft, target, text: _write(draft, index, source, target, text),
    )
    target = Field("to", "To", "", lambda d, n: Shown(d.names[n]), is_name=True)
    return Sheet([target, chance])


def row_sum(draft: Draft, index: int, source: int) -> Shown:
    text = f"{total(draft.classes[index].row(source).values()):.6g}"
    if row_is_off(draft.classes[index], source):
        return Shown(text, f"The row of '{source_name(draft, source)}' sums to {text}, not 1.")
    return Shown(text)


def _write(draft: Draft, index: int, source: int, target: int, text: str) -> Draft:
    place = f"The routing from '{source_name(draft, source)}' to '{draft.names[target]}'"
    chance = typed_probability(text, place)
    if not chance and draft.classes[index].completes_at == (source, target):
        draft = draft.with_class(index, completes_at=source)  # no job takes that move any more
    return with_route(draft, index, source, target, chance)
