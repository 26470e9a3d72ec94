"""A job's mean time as a trace: a bar for each step, from when it starts to when it ends."""

import numpy as np

from qn.analysis.steps import Span, longest, spans
from qn.charts.theme import MUTED, Figure, colour_at, label, plain_figure, row_axis, translucent
from qn.model.units import duration, time_scale
from qn.solvers.solution import Solution

_MOST_ROWS = 12


def steps_figure(solution: Solution, column: int) -> Figure:
    """Draw where a class's time goes. The pale part of a bar is waiting."""
    model, every = solution.model, spans(solution, column)
    shown = longest(every, _MOST_ROWS)
    factor, unit = time_scale(float(solution.means.response_time[column]), model.time_unit)
    starts, waits, works = (
        factor * np.reshape([(s.start, s.waiting, s.working) for s in shown], (-1, 3)).T
    )
    rows = {name: row for row, name in enumerate(model.station_names)}
    colours = [colour_at(rows[span.name]) if span.working else MUTED for span in shown]
    bar = {
        "type": "bar",
        "orientation": "h",
        "y": list(range(len(shown))),
        "hovertext": [_told(span, model.time_unit) for span in shown],
        "hoverinfo": "text",
    }
    pale = [translucent(colour, 0.35) for colour in colours]
    traces = [
        bar
        | {
            "name": "Waiting",
            "base": starts.tolist(),
            "x": waits.tolist(),
            "marker": {"color": pale},
        },
        bar
        | {
            "name": "Being served",
            "base": (starts + waits).tolist(),
            "x": works.tolist(),
            "marker": {"color": colours},
        },
    ]
    of_all = f", the {len(shown)} longest steps" if len(shown) < len(every) else ""
    return plain_figure(
        traces,
        f"Mean time ({unit}){of_all}",
        barmode="overlay",
        legend={"itemclick": False, "itemdoubleclick": False},
        xaxis={"showgrid": True, "rangemode": "tozero"},
        yaxis=row_axis(
            [label(span.name, 28 if not span.working else 18) + _times(span) for span in shown]
        ),
    )


def _times(span: Span) -> str:
    together = f", {span.branches:,} at once" if span.branches > 1 else ""
    return together + ("" if abs(span.visits - 1) < 0.02 else f" ×{span.visits:.3g}")


def _told(span: Span, unit: str | None) -> str:
    times = {"waiting": span.waiting, "being served": span.working}
    lines = [f"{duration(time, unit)} {what}" for what, time in times.items() if time]
    return "<br>".join([label(span.name, 60) + _times(span), *lines])
