"""One row for many stations that differ only in their number, such as Shard 1 to 100."""

import re
from dataclasses import replace
from functools import reduce

from qn.dashboard.editors.sheets.sheet import Field, Sheet, Shown
from qn.editing import Draft
from qn.editing.outline import run_wording, same_runs


def folded(sheet: Sheet, draft: Draft) -> Sheet:
    """Return the sheet with such stations in one row. What is done to the row is done to all."""

    def cells(number: int) -> list[Shown]:
        return [field.read(draft, number) for field in sheet.fields if not field.is_name]

    groups = same_runs(sheet.rows(draft), draft.names, cells)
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
