"""One row for many stations that differ only in their number, such as Shard 1 to 100."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import groupby

from qn.dashboard.editors.sheets.sheet import Field, Sheet, Shown
from qn.editing import Draft
from qn.editing.outline import run_wording, runs

_FEWEST = 8


def alike(sheet: Sheet, draft: Draft) -> dict[int, Sequence[int]]:
    """Return the long runs of numbered stations whose cells are the same, by their first."""

    def cells(number: int) -> list[Shown]:
        return [field.read(draft, number) for field in sheet.fields if not field.is_name]

    found = (
        list(same)
        for run in runs(sheet.rows(draft), draft.names)
        if len(run) >= _FEWEST
        for _, same in groupby(run, cells)
    )
    return {run[0]: run for run in found if len(run) >= _FEWEST}


def folded(sheet: Sheet, draft: Draft) -> Sheet:
    """Return the sheet with each such run as one row. What is done to the row is done to all."""
    groups = alike(sheet, draft)
    hidden = {number for run in groups.values() for number in run[1:]}

    def for_all(field: Field) -> Field:
        def read(draft: Draft, row: int) -> Shown:
            if field.is_name and row in groups:
                return Shown(run_wording(groups[row], draft.names))
            return field.read(draft, row)

        def write(draft: Draft, row: int, text: str) -> Draft:
            assert field.write is not None
            for number in groups.get(row, [row]):
                is_stem = field.is_name and row in groups
                draft = field.write(
                    draft, number, _renamed(draft.names[number], text) if is_stem else text
                )
            return draft

        return replace(field, read=read, write=field.write and write)

    remove = sheet.remove
    return replace(
        sheet,
        fields=[for_all(field) for field in sheet.fields],
        rows=lambda draft: [row for row in sheet.rows(draft) if row not in hidden],
        remove=remove and (lambda draft, row: reduce(remove, groups.get(row, [row]), draft)),
    )


def _renamed(name: str, typed: str) -> str:
    """Give a station of a run the stem of "Node" or "Node 1 to 100". It keeps its number."""
    stem = re.sub(r"[0-9]+ to [0-9]+$", "", typed)
    return f"{stem}{' ' * (stem == typed)}{re.findall('[0-9]+', name)[-1]}"
