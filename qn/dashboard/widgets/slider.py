"""A slider that reports while it is dragged, by mouse, touch or keyboard."""

from collections.abc import Callable, Sequence
from typing import TypeVar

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
    live: bool = True,
    bare: bool = False,
) -> Number:
    """Show a slider over `positions`, and return its value. All its text is plain.

    With `on_change`, the caller owns the value, and a whole drag is one step of undo. Without,
    `value` is where the slider starts, and it remembers its place. If not `live`, it reports only
    when the hand pauses or lets go. A `bare` slider shows neither its label nor its value.
    """

    def nearest(target: float) -> int:
        return min(range(len(positions)), key=lambda index: abs(positions[index] - target))

    if on_change is None:
        value = positions[nearest(remembered(key, value))]
        listen(key, lambda chosen: remember(key, chosen))
    else:
        listen(key, lambda chosen: on_change(positions[nearest(chosen)]))
    data = {
        "key": key,
        "heard": heard(key),
        "label": isolated(label),
        "help": help,
        "positions": [float(position) for position in positions],
        "texts": [shown(position) for position in positions],
        "index": nearest(value),
        "text": shown(value),
        "colour": colour,
        "live": live,
        "bare": bare,
    }
    mount("slider", key, data)
    return value
