"""Which numbers of a model can be symbols, what they are called, and where the choice is kept."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from qn.analysis.renaming import SYMBOLS, Mark
from qn.errors import ModelError
from qn.model import Model
from qn.solvers.local_balance import never_queues

_LONGEST_WORD = 12


@dataclass(frozen=True)
class Symbol:
    name: str
    """A Python identifier, made of nothing but ASCII letters, digits and underscores."""
    latex: str
    meaning: str
    value: float
    station: int
    target: int | None
    """Where the link leads, or None for a service time."""
    classes: tuple[int, ...]


def possible_marks(model: Model) -> list[Mark]:
    """Return the stations that serve jobs, then the links that jobs take by chance."""
    marks: list[Mark] = [
        name for name, served in zip(model.station_names, model.served, strict=True) if served.any()
    ]
    for column, job_class in enumerate(model.classes):
        for source, row in job_class.links.items():
            if job_class.load and model.visits[model.station_index(source), column]:
                marks += [(source, target) for target, chance in row.items() if 0 < chance < 1]
    return list(dict.fromkeys(marks))


def describe(mark: Mark) -> str:
    if isinstance(mark, str):
        return f"Service time at {mark}"
    return f"Probability of {mark[0]} → {mark[1]}"


def saved_marks(model: Model) -> tuple[Mark, ...]:
    """Return the marks in the workspace that still fit the model."""
    saved = SYMBOLS.stored(model)
    if not isinstance(saved, tuple):
        return ()
    possible = possible_marks(model)
    return tuple(dict.fromkeys(mark for mark in saved if mark in possible))


def with_marks(model: Model, marks: Sequence[Mark]) -> Model:
    return SYMBOLS.write(model, tuple(marks) or None)


def symbols_for(model: Model, marks: Sequence[Mark]) -> list[Symbol]:
    """Return a symbol for each mark and class. Classes that must be served alike share one."""
    possible = possible_marks(model)
    wanted = [tuple(mark) if isinstance(mark, list) else mark for mark in marks]
    for mark in wanted:
        if isinstance(mark, str):
            model.station_index(mark)
        if mark not in possible:
            raise ModelError(
                f"{mark!r} can't be a symbol. Name a station with a service time above 0, or a "
                "link (from, to) whose probability lies between 0 and 1."
            )
    stations, classes = _words(model.station_names), _words(model.class_names)
    symbols = []
    for mark in (mark for mark in possible if mark in wanted):
        ends = [model.station_index(name) for name in ([mark] if isinstance(mark, str) else mark)]
        letter, target = ("s", None) if isinstance(mark, str) else ("p", ends[1])
        groups = _values_by_class(model, ends[0], target)
        for columns, value in groups:
            words, meaning = [stations[end] for end in ends], describe(mark)
            if len(model.classes) > 1 and len(columns) == 1:
                words.append(classes[columns[0]])
                meaning += f", for {model.class_names[columns[0]]}"
            latex = rf"{letter}_{{\mathrm{{{','.join(words)}}}}}"
            name = "_".join([letter, *words])
            symbols.append(Symbol(name, latex, meaning, value, ends[0], target, columns))
    return symbols


def _values_by_class(
    model: Model, row: int, target: int | None
) -> list[tuple[tuple[int, ...], float]]:
    if target is not None:
        routed = [i for i, c in enumerate(model.classes) if c.routing is not None and c.load]
        chances = [(column, model.moves(column).routing[row, target]) for column in routed]
        return [((column,), float(chance)) for column, chance in chances if 0 < chance < 1]
    columns = tuple(column for column, served in enumerate(model.served[row]) if served)
    times = model.service_times[row]
    if not model.stations[row].facts.insensitive and not never_queues(model, row):
        return [(columns, float(times[columns[0]]))]
    return [((column,), float(times[column])) for column in columns]


def _words(names: Sequence[str]) -> list[str]:
    """Return a distinct, safe word for each name, or else number them all."""
    words = [
        re.sub("[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", name))[:_LONGEST_WORD]
        for name in names
    ]
    if all(words) and len(set(words)) == len(words):
        return words
    return [str(number) for number in range(1, len(names) + 1)]
