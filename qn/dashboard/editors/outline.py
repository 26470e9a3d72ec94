"""The path editor: an outline of steps, in one text box."""

from qn.charts.text import isolated
from qn.charts.theme import colour_at
from qn.dashboard import state
from qn.dashboard.editors.sheets.outline import outline_text, with_outline
from qn.dashboard.widgets.channel import heard, listen
from qn.dashboard.widgets.component import mount
from qn.editing import Draft
from qn.editing.outline import HEADING, WORDING
from qn.editing.paths import OutlineError, path_of
from qn.model.paths import All, walk

_HEADINGS = [
    ("n times", WORDING["repeat"].format(3), "The steps under it, several times over."),
    ("sometimes", WORDING["sometimes"].format(20), "The steps under it, for a share of the jobs."),
    ("again", WORDING["again"].format(10), "The steps under it, with a chance of another try."),
    ("in parallel", WORDING["all"], "Every line under it at once. The job waits for the last."),
    ("one of", WORDING["chance"], "One line under it, by chance. Write shares as 70%: Cache."),
    ("round robin", WORDING["round-robin"], "One line under it, each in its turn."),
    ("shortest queue", WORDING["shortest-queue"], "The line whose station has the fewest jobs."),
    ("in order", WORDING["order"], "Makes one branch of several steps."),
]


def render(draft: Draft, index: int) -> None:
    key = f"outline-{index}"

    def receive(typed: str) -> None:
        state.edit(lambda draft: with_outline(draft, index, str(typed)))
        if index < len((result := state.work().draft).classes):
            state.remember(key, outline_text(result, index))

    listen(key, receive)
    text, (wrong, remark) = outline_text(draft, index), _review(draft, index)
    data = {
        "key": key,
        "heard": heard(key),
        "text": text,
        "isAsTyped": text == state.remembered(key),
        "wrong": wrong,
        "remark": isolated(remark),
        "pattern": HEADING,
        "headings": _HEADINGS,
        "colours": [(name, colour_at(at)) for at, name in enumerate(draft.names.values())],
    }
    mount("outline", key, data)


def _review(draft: Draft, index: int) -> tuple[int | None, str]:
    """Return the line that is wrong, if there is one, and what to say under the outline."""
    try:
        path = path_of(draft.classes[index].path or (), draft.names)
    except OutlineError as error:
        return error.position, error.reason
    if any(isinstance(step, All) and len(step.all) == 1 for step, _ in walk(path)):
        return None, (
            "Only one branch runs in parallel so far. Add another line under it, or write many "
            "at once, as Shard 1 to 100 or Shard × 100."
        )
    return None, "One step a line, indented under its heading. A new name makes a new station."
