"""The routing matrix, which follows the stations as they are added, renamed and removed."""

from dataclasses import replace

from qn.dashboard.editors.sheets.sheet import Field, Sheet, Shown, parsed, shown
from qn.dashboard.editors.sheets.stations import all_stations, station_name
from qn.editing import Draft
from qn.editing.draft import Cell, Cells, put, total
from qn.editing.stations import row_is_off, with_route
from qn.formats.tables.numbers import parse_probability

OUTSIDE = -1
"""The row of an open class's first visits."""


def typed_probability(text: str, place: str) -> Cell:
    return parsed(text, lambda: parse_probability(text, place))


def sources(draft: Draft, index: int) -> list[int]:
    return [OUTSIDE] * draft.classes[index].is_open + all_stations(draft)


def source_name(draft: Draft, source: int) -> str:
    return "Arrivals" if source == OUTSIDE else draft.names[source]


def rows_that_are_off(draft: Draft, index: int) -> list[int]:
    return [source for source in sources(draft, index) if row_sum(draft, index, source).fault]


def matrix_sheet(draft: Draft, index: int) -> Sheet:
    def column(target: int) -> Field:
        return Field(
            f"to{target}",
            draft.names[target],
            "From {} to " + draft.names[target],
            lambda draft, source: shown(_row(draft, index, source).get(target)),
            lambda draft, source, text: _write(draft, index, source, target, text),
        )

    first = Field("from", "From \\ to", "", lambda d, n: Shown(source_name(d, n)), is_name=True)
    last = Field("sum", "Sum", "Sum from {}", lambda d, source: row_sum(d, index, source))
    if draft.classes[index].is_open:
        last = replace(last, help="Jobs leave the network with what a station's row lacks.")
    fields = [first, *map(column, draft.stations), last]
    return Sheet(lambda draft: sources(draft, index), source_name, fields)


def row_sheet(draft: Draft, index: int, source: int) -> Sheet:
    """One row of the matrix, written downwards, for a network too large to show it whole."""
    chance = Field(
        f"from{source}",
        "Probability",
        f"From {source_name(draft, source)} to {{}}",
        lambda draft, target: shown(_row(draft, index, source).get(target)),
        lambda draft, target, text: _write(draft, index, source, target, text),
    )
    target = Field("to", "To", "", lambda d, n: Shown(station_name(d, n)), is_name=True)
    return Sheet(all_stations, station_name, [target, chance])


def row_sum(draft: Draft, index: int, source: int) -> Shown:
    row = _row(draft, index, source)
    text = f"{total(row.values()):.6g}"
    if row_is_off(row, may_leave=draft.classes[index].is_open and source != OUTSIDE):
        return Shown(text, f"The row of '{source_name(draft, source)}' sums to {text}, not 1.")
    return Shown(text)


def _row(draft: Draft, index: int, source: int) -> Cells:
    job_class = draft.classes[index]
    return job_class.entry if source == OUTSIDE else job_class.row(source)


def _write(draft: Draft, index: int, source: int, target: int, text: str) -> Draft:
    place = f"The routing from '{source_name(draft, source)}' to '{draft.names[target]}'"
    chance = typed_probability(text, place)
    if source == OUTSIDE:
        return draft.with_class(
            index, entry=put(_row(draft, index, source), target, chance or None)
        )
    if not chance and draft.classes[index].completes_at == (source, target):
        draft = draft.with_class(index, completes_at=source)  # no job takes that move any more
    return with_route(draft, index, source, target, chance)
