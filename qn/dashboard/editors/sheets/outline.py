"""A path's outline as text, and what typing in it does."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace

from qn.editing import Draft, DraftStation, Typo
from qn.editing.draft import NOTHING, Heading, HeadingKind, Line
from qn.editing.outline import HEADING, SPELLINGS, WORDING, numbered, wording
from qn.editing.stations import remove_station, with_new_stations
from qn.errors import ModelError
from qn.formats.tables.numbers import parse_number, parse_probability
from qn.model.fields import MAX_BRANCHES, MAX_PATH_STEPS, MAX_POPULATION, MAX_STATIONS

_NEW_TIME = 1.0
_ITEM = re.compile(r'(?:"(?:\\.|[^"\\])*"|[^,])+')
_RANGE = re.compile(r"(.*?)([0-9]{1,9}) ?(?:to|\.\.|–) ?(?:\1)?([0-9]{1,9})")
_COPIES = re.compile(r"(.+?)(?: x | ?[×*] ?)([0-9]{1,9})")
_LONGEST_LINE = 1_000


def outline_text(draft: Draft, index: int) -> str:
    lines = draft.classes[index].path or ()
    return "\n".join("\t" * line.depth + wording(line, draft.names) for line in lines)


def with_outline(draft: Draft, index: int, text: str) -> Draft:
    """Read an outline. A line that can't be read is kept as typed. A new name makes a station."""
    if (old := draft.classes[index].path) is None:
        return draft  # the class took another form while the text was on its way
    # A line that reads as before is as before, with the digits that it doesn't show.
    known = {wording(line, draft.names): line for line in old if not isinstance(line.heading, Typo)}
    reader, lines, indents = _Reader(draft), [], list[int]()
    for row in filter(str.strip, text.expandtabs(4).split("\n")):
        indent, typed = len(row) - len(row.lstrip()), row.strip()
        indents = [*(less for less in indents if less < indent), indent]
        lines.append(replace(known.get(typed) or reader.line(typed), depth=len(indents) - 1))
        reader.visits += len(lines[-1].stations)
    draft = with_new_stations(draft, [DraftStation(name) for name in reader.new])
    times = dict.fromkeys(map(reader.numbers.__getitem__, reader.new), _NEW_TIME)
    draft = draft.with_class(
        index, path=tuple(lines), times={**draft.classes[index].times, **times}
    )
    return _without_leftovers(draft, index, _stations_on(old) - _stations_on(tuple(lines)))


def _stations_on(lines: tuple[Line, ...]) -> set[int]:
    return {number for line in lines for number in line.stations} - {NOTHING}


def _without_leftovers(draft: Draft, index: int, dropped: set[int]) -> Draft:
    """Remove the stations that left the path and have nothing but a name, such as a slip's."""
    job_class = draft.classes[index]
    others = draft.classes[:index] + draft.classes[index + 1 :]
    in_use = {*job_class.patience, *(station for _, station in job_class.shapes)}
    in_use.update(*(region.stations for region in draft.regions))
    in_use.update(*({*c.times, *c.routing, *_stations_on(c.path or ())} for c in others))
    bare = {
        number
        for number in dropped - in_use
        if draft.stations[number] == DraftStation(draft.names[number])
        and job_class.times.get(number, _NEW_TIME) == _NEW_TIME
    }
    for number in sorted(bare)[len(bare) == len(draft.stations) :]:
        draft = remove_station(draft, number)
    return draft.with_class(index, path=job_class.path)


class _Reader:
    """Reads lines, and numbers the stations that they bring up."""

    def __init__(self, draft: Draft) -> None:
        self.numbers = {name: number for number, name in draft.names.items()}
        self.folded = {name.casefold(): name for name in self.numbers}
        self.new: list[str] = []
        self.first_new, self.visits = draft.stations_made, 0

    def line(self, text: str) -> Line:
        try:
            if len(text) > _LONGEST_LINE:
                raise ModelError("This line is too long. Write one step a line.")
            found = re.match(HEADING, text, re.IGNORECASE)
            heading = _heading(found[0]) if found else None
            names = self._names(text[found.end() :].strip() if found else text)
            return Line(0, heading, self._stations(names))
        except ModelError as error:
            return Line(0, Typo(text, str(error)))

    def _names(self, text: str) -> list[str | None]:
        items = [text] if text in self.numbers else map(str.strip, _ITEM.findall(text))
        return [name for item in items if item for name in _expanded(item, self.numbers)]

    def _stations(self, names: list[str | None]) -> tuple[int, ...]:
        new = {name.casefold() for name in names if name is not None}.difference(self.folded)
        if len(self.numbers) + len(new) > MAX_STATIONS:
            raise ModelError(f"A model holds at most {MAX_STATIONS:,} stations. Use fewer.")
        if self.visits + len(names) > MAX_PATH_STEPS:
            raise ModelError(f"A path has at most {MAX_PATH_STEPS:,} steps. Use fewer.")
        return tuple(NOTHING if name is None else self._number(name) for name in names)

    def _number(self, name: str) -> int:
        name = name if name in self.numbers else self.folded.setdefault(name.casefold(), name)
        if name not in self.numbers:
            self.numbers[name] = self.first_new + len(self.new)
            self.new.append(name)
        return self.numbers[name]


def _expanded(item: str, known: Mapping[str, int]) -> list[str | None]:
    """Return the stations that one item of a list stands for. None is "nothing"."""
    if item.casefold() == "nothing":
        return [None]
    if item in known:
        return [item]
    if found := _COPIES.fullmatch(item):
        return [_name(found[1])] * _count(int(found[2]), item)
    if found := _RANGE.fullmatch(item):
        stem, first, last = found.groups()
        return [numbered(stem, first, n) for n in range(_count(int(last) - int(first) + 1, item))]
    return [_name(item)]


def _count(count: int, item: str) -> int:
    if not 1 <= count <= MAX_BRANCHES:
        raise ModelError(f"'{item}' makes {count:,} steps. Use 1 to {MAX_BRANCHES:,}.")
    return count


def _name(item: str) -> str:
    if item.startswith('"'):
        try:
            if (name := str(json.loads(item))).strip():
                return name
        except ValueError:
            pass
        raise ModelError('Put the whole name between two quotes, as in "Web, east".')
    if found := re.match(r"(.*?):(?: |$)", item):
        raise ModelError(
            f"'{found[1]}' is not a heading here. Start a line with '3 times:', 'sometimes, 20%:', "
            "'again, 10%:', 'in parallel:' or 'one of:'."
        )
    return item


def _heading(text: str) -> Heading:
    for kind, pattern in SPELLINGS.items():
        if found := re.fullmatch(rf"(?:{pattern}) *:?", text, re.IGNORECASE):
            return Heading(kind, _number(kind, found[1])) if found.groups() else Heading(kind)
    raise AssertionError(f"HEADING matched '{text}', which is none of its parts")


def _number(kind: HeadingKind, text: str) -> float:
    typed = re.sub(" of the time| chance", "", text).strip(" ,()").replace(" in ", "/")
    example = WORDING[kind].format(3 if kind == "repeat" else 20)
    if not re.search(r"\d", typed):
        raise ModelError(f"Say how often, as in '{example}:'.")
    if kind == "repeat":
        if not 0 <= (times := parse_number(typed, "The number of times")) <= MAX_POPULATION:
            raise ModelError(f"The number of times is '{typed}'. Use 0 to {MAX_POPULATION:,}.")
        return times
    chance = parse_probability(typed, "The chance")
    if kind == "again" and chance >= 1:
        raise ModelError(
            f"With a chance of '{typed}', a job would never go on. Use less than 100%."
        )
    return min(chance, 1.0)
