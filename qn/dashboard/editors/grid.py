"""A grid of text boxes that edits the draft."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from qn.charts.text import isolated
from qn.charts.theme import colour_at
from qn.dashboard import state
from qn.dashboard.editors.controls import remembered_choice
from qn.dashboard.editors.offers import edit_or_ask, show_offer
from qn.dashboard.editors.sheets.alike import folded
from qn.dashboard.editors.sheets.sheet import Sheet, Shown, enter
from qn.dashboard.state import remember
from qn.dashboard.widgets.channel import heard, listen
from qn.dashboard.widgets.component import mount
from qn.editing import Draft

ONE_BY_ONE = "one-by-one"
_ROWS_AT_ONCE = 40


def grid(sheet_of: Callable[[Draft], Sheet], key: str) -> None:
    """Show the sheet of the present draft. An edit goes to the sheet of the draft as it is then."""
    draft = state.work().draft
    sheet = sheet_of(draft)
    rows = sheet.rows(draft)

    def receive(message: Mapping[str, Any]) -> None:
        if "add" in message:  # turn to the rows among which the new one will be
            remember(f"rows-of-{key}", len(rows) - len(rows) % _ROWS_AT_ONCE)
        edit = state.edit if "remove" in message else partial(edit_or_ask, key)
        edit(lambda now: _edited(sheet_of(now), now, message))

    listen(key, receive)
    colours = {number: colour_at(position) for position, number in enumerate(draft.stations)}
    data = {
        "key": key,
        "heard": heard(key),
        "noun": sheet.noun,
        "columns": [
            {**vars(field), "read": None, "write": field.write is not None}
            for field in sheet.fields
        ],
        "rows": [
            {
                "id": row,
                "name": sheet.name_of(draft, row),
                "colour": None if sheet.row_name else colours.get(row),
                "cells": [_cell(field.read(draft, row)) for field in sheet.fields],
            }
            for row in _rows_in_view(rows, key)
        ],
    }
    mount("grid", key, data)
    show_offer(key)


def _cell(shown: Shown) -> dict[str, Any]:
    return {**vars(shown), "fault": shown.fault and isolated(shown.fault)}


def shows_alike_as_one(draft: Draft, index: int) -> bool:
    """Say whether a path's many numbered stations, such as shards, are edited together."""
    return draft.classes[index].form == "path" and not state.remembered(ONE_BY_ONE)


def station_grid(sheet_of: Callable[[Draft], Sheet], key: str, index: int) -> None:
    as_one = shows_alike_as_one(state.work().draft, index)
    grid((lambda draft: folded(sheet_of(draft), draft)) if as_one else sheet_of, key)


def _rows_in_view(rows: Sequence[int], key: str) -> Sequence[int]:
    if len(rows) <= _ROWS_AT_ONCE:
        return rows
    pages = {
        first: f"Rows {first + 1} to {min(first + _ROWS_AT_ONCE, len(rows))} of {len(rows):,}"
        for first in range(0, len(rows), _ROWS_AT_ONCE)
    }
    first = remembered_choice("Rows", pages, f"rows-of-{key}", labelled=False)
    return rows[first : first + _ROWS_AT_ONCE]


def _edited(sheet: Sheet, draft: Draft, message: Mapping[str, Any]) -> Draft:
    match message:
        case {"row": int(row), "column": str(key), "block": [[*_], *_] as block}:
            return enter(sheet, draft, row, key, block)
        case {"remove": int(row)} if sheet.remove and row in sheet.rows(draft):
            return sheet.remove(draft, row)
        case {"add": True} if sheet.add:
            return sheet.add(draft)
    return draft
