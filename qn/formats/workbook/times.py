"""Times and their distributions in a workbook.

A time is a row with its mean, its distribution and that distribution's keys. Lists of stages and
of measured values go on sheets of their own, where 'of' says which time a row belongs to.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from qn.formats.tables import station_table
from qn.formats.tables.headings import TIMES
from qn.formats.tables.keys import key_value, keyword, plain_keys
from qn.formats.tables.numbers import list_text
from qn.formats.tables.table import CellColumns
from qn.formats.workbook.layout import Sheet
from qn.formats.workbook.opened import Opened, Row, class_of, filled_down, grouped, in_order, named
from qn.model.distributions import KINDS

SHAPE = tuple(
    dict.fromkeys(
        key
        for kind in KINDS.values()
        for key, types in plain_keys(kind).items()
        if key != "mean" and tuple not in types
    )
)
"""The columns beside a mean: 'distribution', and every number that some distribution takes."""

_WHOSE = ("class", "station", "of")
_OF = ("service", "patience", "interarrival")
_MOST_SAMPLE_ROWS = 1_000


class Whose(NamedTuple):
    job_class: str
    station: str | None
    of: str


def time_cells(time: Any, heading: str) -> dict[str, Any]:
    """Return the cells of a time's own row, with its mean under `heading`."""
    keys = time if isinstance(time, dict) else {"mean": time}
    return {heading: keys.get("mean"), **{key: keys.get(key) for key in SHAPE}}


def list_sheets(classes: Sequence[Mapping[str, Any]]) -> list[Sheet]:
    """Return the sheets of the lists that the distributions hold."""
    stages, samples = [], []
    for whose, time in _distributions(classes):
        place = dict(zip(_WHOSE, whose, strict=True))
        for stage, mean in enumerate(time.get("means", ())):
            chance = (time.get("entry") or time["probabilities"])[stage]
            onward = list_text(time["next"][stage]) if "next" in time else None
            cells = {"stage": stage + 1, "mean": mean, "probability": chance, "next": onward}
            stages.append(place | cells)
        values = time.get("values", ())
        each = 1 + (len(values) - 1) // _MOST_SAMPLE_ROWS
        for start in range(0, len(values), each or 1):
            cell = list_text(values[start : start + each]) if each > 1 else values[start]
            samples.append((place if start == 0 else {}) | {"values": cell})
    return [
        Sheet.of(
            "Stages",
            "A row for each exponential stage: its mean, the chance of starting in it and, for "
            "the distribution 'stages', the chances of going on to stage 1; 2; ...",
            ("class", "station", "stage", "mean", "probability", "next", "of"),
            stages,
        ),
        Sheet.of(
            "Samples",
            "Measured times, one in a cell or several, as in 4; 7.5. A row with no class and no "
            "station goes on from the one above. 'of' is service, patience or interarrival.",
            (*_WHOSE, "values"),
            samples,
        ),
    ]


def _distributions(classes: Sequence[Mapping[str, Any]]) -> Iterator[tuple[Whose, dict[str, Any]]]:
    for job_class in classes:
        for of in filter(job_class.__contains__, _OF):
            times = {None: job_class[of]} if of == "interarrival" else job_class[of]
            for station, time in times.items():
                if isinstance(time, dict):
                    yield Whose(job_class["name"], station, of), time


class Times:
    """Reads each time from its own row and from the rows of its lists."""

    def __init__(
        self, book: Opened, classes: Collection[str], stations: Collection[str], unit: str | None
    ) -> None:
        self._classes, self._stations, self._unit = classes, stations, unit
        self._sheets = {
            "Stages": book.columns_if_any(
                "Stages", ("stage", "mean", "probability"), (*_WHOSE, "next")
            ),
            "Samples": book.columns_if_any("Samples", ("values",), _WHOSE),
        }
        self._lists = {
            name: grouped((self._whose(row), row) for row in filled_down(sheet.rows(), _WHOSE))
            for name, sheet in self._sheets.items()
        }

    def rows(self, sheet: CellColumns, of: str, heading: str) -> Iterator[tuple[Whose, Row, Any]]:
        """Yield each row of a sheet of times, with its time, which is None if it gives none."""
        for whose, (row, *again) in grouped((self._whose(r, of), r) for r in sheet.rows()).items():
            if again:
                repeated = again[0].get("station") or again[0][heading]
                raise repeated.refusal(f"That is a duplicate of row {row[heading].row}. Keep one.")
            yield whose, row, self._time(whose, row, sheet, heading)

    def check_all_used(self) -> None:
        for name, lists in self._lists.items():
            for whose, (row, *_) in lists.items():
                kinds = "'samples'" if name == "Samples" else "'hyperexponential' or 'stages'"
                raise next(filter(None, row.values())).refusal(
                    f"Nothing uses this row. Set the distribution of that {whose.of} to {kinds}."
                )

    def _whose(self, row: Row, of: str = "service") -> Whose:
        of = keyword(row["of"], _OF) if row.get("of") else of
        if of == "interarrival":
            return Whose(class_of(row, self._classes), None, of)
        if "station" not in row:
            raise next(iter(row.values())).refusal("Add a column named 'station'.")
        return Whose(class_of(row, self._classes), named(row["station"], self._stations), of)

    def _time(self, whose: Whose, row: Row, sheet: CellColumns, heading: str) -> Any:
        kind = keyword(c, ["exponential", *KINDS]) if (c := row.get("distribution")) else None
        record = KINDS.get(kind or "")
        fields = record.model_fields if record else ("distribution", "mean")
        for key, column in {"mean": heading, **dict(zip(SHAPE, SHAPE, strict=True))}.items():
            if row.get(column) and key not in fields:
                raise row[column].refusal(
                    f"The distribution '{kind or 'exponential'}' has no use for it. Clear it, or "
                    "choose another distribution."
                )
        if record is None:
            return self._duration(row, sheet, heading) if row[heading] else None
        time: dict[str, Any] = {"distribution": kind}
        if "mean" in fields:
            time["mean"] = self._duration(row, sheet, heading)
        for key in filter(row.get, SHAPE[1:]):
            is_time = key in TIMES
            time[key] = (
                self._duration(row, sheet, key) if is_time else key_value(row[key], record, key)
            )
        if "values" in fields:
            rows, bare = self._taken("Samples", whose, row), self._bare("Samples", "values")
            time["values"] = [x for each in rows for x in each["values"].times(self._unit, bare)]
        return (
            time | self._stages(kind, self._taken("Stages", whose, row))
            if "means" in fields
            else time
        )

    def _duration(self, row: Row, sheet: CellColumns, key: str) -> float:
        return station_table.duration(row, sheet, self._unit, key)

    def _bare(self, sheet: str, key: str) -> str | None:
        return self._sheets[sheet].known[key].unit

    def _taken(self, sheet: str, whose: Whose, row: Row) -> list[Row]:
        if whose not in self._lists[sheet]:
            raise row["distribution"].refusal(
                f"Give its {sheet.lower()} on a sheet named '{sheet}'."
            )
        return self._lists[sheet].pop(whose)

    def _stages(self, kind: str | None, rows: Sequence[Row]) -> dict[str, Any]:
        rows = in_order(rows, "stage")
        means = [row["mean"].time(self._unit, self._bare("Stages", "mean")) for row in rows]
        chances = [r["probability"].probability(self._bare("Stages", "probability")) for r in rows]
        onward = [row.get("next") for row in rows]
        if kind == "stages":
            moves = [cell.numbers() if cell else [0.0] * len(rows) for cell in onward]
            return {"means": means, "entry": chances, "next": moves}
        for cell in filter(None, onward):
            raise cell.refusal("Only the distribution 'stages' takes it. Set that, or clear it.")
        return {"means": means, "probabilities": chances}
