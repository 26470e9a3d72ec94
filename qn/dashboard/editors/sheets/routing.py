"""The routing matrix, which follows the stations as they are added, renamed and removed."""

from collections.abc import Mapping

from qn.dashboard.editors.sheets.sheet import Field, Sheet, Shown, chosen, shown, typed_probability
from qn.editing import Draft
from qn.editing.draft import OUTSIDE, Switch, total
from qn.editing.stations import row_is_off, with_route
from qn.editing.switches import add_switch, with_switch


def sources(draft: Draft, index: int) -> list[int]:
    return [OUTSIDE] * draft.classes[index].has_arrivals + list(draft.stations)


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


def switch_sheet(draft: Draft, index: int) -> Sheet:
    """The routes on which a job takes another class. They count in the sums of the matrix."""

    def switch(draft: Draft, row: int) -> Switch:
        return draft.classes[index].switches[row]

    def menu(key: str, heading: str, labels: Mapping[int, str]) -> Field:
        def read(draft: Draft, row: int) -> Shown:
            return Shown(labels.get(getattr(switch(draft, row), key), ""))

        def write(draft: Draft, row: int, text: str) -> Draft:
            picked = chosen(text, labels, f"'{heading}' of switch {row + 1}")
            return with_switch(draft, index, row, switch(draft, row)._replace(**{key: picked}))

        return Field(key, heading, f"{heading}, in {{}}", read, write, options=(*labels.values(),))

    def write_chance(draft: Draft, row: int, text: str) -> Draft:
        chance = typed_probability(text, f"The probability of switch {row + 1}")
        return with_switch(draft, index, row, switch(draft, row)._replace(chance=chance))

    def read_chance(draft: Draft, row: int) -> Shown:
        return shown(switch(draft, row).chance)

    others = {n: other.name for n, other in enumerate(draft.classes) if n != index}
    help = "It counts in the sum of its row above, beside the routes that keep the class."
    return Sheet(
        [
            menu("source", "From", draft.names),
            menu("target", "To", draft.names),
            menu("job_class", "As class", others),
            Field("chance", "Probability", "Probability of {}", read_chance, write_chance, help),
        ],
        lambda draft: range(len(draft.classes[index].switches)),
        lambda _, row: f"switch {row + 1}",
        add=lambda draft: add_switch(draft, index),
        remove=lambda draft, row: with_switch(draft, index, row, None),
        noun="class switch",
    )


def row_sum(draft: Draft, index: int, source: int) -> Shown:
    text = f"{total(draft.classes[index].chances(source)):.6g}"
    if row_is_off(draft.classes[index], source):
        return Shown(text, f"The row of '{source_name(draft, source)}' sums to {text}, not 1.")
    return Shown(text)


def _write(draft: Draft, index: int, source: int, target: int, text: str) -> Draft:
    place = f"The routing from '{source_name(draft, source)}' to '{draft.names[target]}'"
    chance = typed_probability(text, place)
    job_class = draft.classes[index]
    is_taken = chance or any(switch[:2] == (source, target) for switch in job_class.switches)
    if not is_taken and job_class.completes_at == (source, target):
        draft = draft.with_class(index, completes_at=source)  # no job takes that move any more
    return with_route(draft, index, source, target, chance)
