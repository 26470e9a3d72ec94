"""A slider that reports while it is dragged, by mouse, touch or keyboard."""

from collections.abc import Callable, Sequence
from typing import Literal, TypeVar, cast

from qn.charts.text import isolated
from qn.dashboard.state import remember, remembered
from qn.dashboard.widgets.channel import heard, listen
from qn.dashboard.widgets.component import mount

Number = TypeVar("Number", bound=float)


def drag_slider(
    label: str,
    positions: Sequence[Number],
    value: Number,
    key: str,
    *,
    on_change: Callable[[Number], object] | None = None,
    shown: Callable[[Number], str] = "{:g}".format,
    help: str = "",
    colour: str | None = None,
    look: Literal["stacked", "inline", "bare"] = "stacked",
    most_typed: int | None = None,
) -> Number:
    """Show a slider over `positions`, and return its value. All its text is plain.

    With `on_change`, the caller owns the value, and a whole drag is one step of undo. Without,
    `value` is where the slider starts, and it remembers its place. Where it is
    solved ahead, it reports only when the hand pauses or lets go. With `most_typed`, a box above
    it takes any whole number up to that.
    """

    def nearest(target: float) -> Number:
        if most_typed is not None:
            return cast(Number, min(max(int(target), 0), most_typed))
        return min(positions, key=lambda position: abs(position - target))

    if on_change is None:
        value = nearest(remembered(key, value))
        listen(key, lambda chosen: remember(key, chosen))
    else:
        listen(key, lambda chosen: on_change(nearest(chosen)))
    data = {
        "key": key,
        "heard": heard(key),
        "label": isolated(label),
        "help": help,
        "positions": [float(position) for position in positions],
        "texts": [shown(position) for position in positions],
        "value": float(value),
        "text": shown(value),
        "colour": colour,
        "look": look,
        "most": most_typed,
    }
    mount("slider", key, data)
    return value
