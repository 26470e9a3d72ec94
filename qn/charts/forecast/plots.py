"""A forecast's plots: the load against what fits over time, and a target's figure over the load."""

from typing import Any

import numpy as np

from qn.analysis.forecast.forecast import Forecast, TargetCurves
from qn.charts.forecast.words import load_scale, load_text
from qn.charts.planning.measured import reading_traces
from qn.charts.scales import load_title, scale_of
from qn.charts.text import marked
from qn.charts.theme import (
    ACCENT,
    MUTED,
    PALETTE,
    Figure,
    Trace,
    capitalized,
    label,
    plain_figure,
    whole_ticks,
)

_UPGRADED, _LIMIT = PALETTE[2], PALETTE[4]
# What fits is left off the plot when it is this many times the highest load.
_FAR = 4


TIMELINE_TITLE = "The load, and the most that keeps the promise"


def curves_title(curves: TargetCurves) -> str:
    return marked(f"{capitalized(curves.target.measure.label)} as the load grows", curves.basis)


def timeline_figure(found: Forecast) -> Figure:
    timeline, factor = found.timeline, load_scale(found.timeline).factor
    months, last = list(timeline.months), timeline.outlook.months
    loads = [timeline.load(month) * factor for month in months]
    traces = [_line("Load", months, loads, ACCENT, width=3)]
    most, notes = None if found.is_unknown else found.fits.most, []
    if most is not None and most * factor <= _FAR * max(loads):
        traces.append(
            _line("Limit with no upgrade", [0, last], [most * factor] * 2, _LIMIT, dash="dash")
        )
    steps = found.upgrades.steps if found.upgrades else ()
    carried = [(step.month, step.carries * factor) for step in steps if step.carries]
    if carried:
        # An upgrade is in place before its month's load comes.
        start = [(max(carried[0][0] - 1, 0), most * factor)] if most and carried[0][0] else []
        corners = [*start, *((max(month - 1, 0), load) for month, load in carried)]
        x, y = zip(*corners, (last, carried[-1][1]), strict=True)
        traces.append(_line("Limit with the upgrades", list(x), list(y), _UPGRADED, shape="hv"))
    if (tested := found.tested_load) and tested * factor <= _FAR * max(loads):
        traces.append(
            _line("Highest load tested", [0, last], [tested * factor] * 2, MUTED, dash="dot")
        )
    if found.breaks_in is not None and not found.is_unknown:
        place = {"x": found.breaks_in, "y": loads[found.breaks_in]}
        dot = {"mode": "markers", "marker": {"color": _LIMIT, "size": 11}, "hoverinfo": "skip"}
        traces.append({"x": [place["x"]], "y": [place["y"]], "showlegend": False, **dot})
        side = -1 if found.breaks_in > 0.8 * last else 1
        arrow = {"ax": 45 * side, "ay": 36, "arrowcolor": MUTED, "arrowwidth": 1, "standoff": 6}
        notes.append({**place, **arrow, "text": "breaks" if found.breaks_in else "broken"})
    return plain_figure(
        traces,
        "Months from now",
        _load_title(found),
        xaxis={"range": [-0.02 * last, 1.02 * last], **whole_ticks(last)},
        yaxis={"rangemode": "tozero"},
        annotations=notes,
        hovermode="x",
        showlegend=True,
    )


def curves_figure(found: Forecast, curves: TargetCurves) -> Figure:
    target, model = curves.target, found.saved
    across, up = load_scale(found.timeline).factor, scale_of(model, target.kind, target.limit)
    loads, limit = (curves.loads * across).tolist(), target.limit * up.factor
    traces = [_line("As it is", loads, (curves.now * up.factor).tolist(), ACCENT)]
    if curves.upgraded is not None:
        traces.append(_line("Upgraded", loads, (curves.upgraded * up.factor).tolist(), _UPGRADED))
    traces.append(_line("Promise", [0, loads[-1]], [limit] * 2, _LIMIT, dash="dash"))
    if not target.server_down:
        factors = across, up.factor
        traces += reading_traces(model, target.kind, factors, target.station, target.percentile)
    notes = []
    if (most := found.fits.most) is not None and not found.is_unknown:
        text = label(load_text(found.timeline, most, is_limit=True))
        arrow = {"ax": -45, "ay": -28, "arrowcolor": MUTED, "arrowwidth": 1}
        notes.append({"x": most * across, "y": limit, "text": text, **arrow})
    # Past saturation a time or a loss dwarfs its limit.
    top = 2.5 * max(limit, np.fmin.reduce(curves.now, initial=np.inf) * up.factor)
    is_cut = target.kind in ("response_time", "loss") and np.isfinite(top)
    return plain_figure(
        traces,
        _load_title(found),
        up.title(target.measure.name),
        xaxis={"rangemode": "tozero"},
        yaxis={"range": [0, top]} if is_cut else {"rangemode": "tozero"},
        annotations=notes,
    )


def _load_title(found: Forecast) -> str:
    growth = found.timeline.growth
    return "Load (× today's)" if growth.together else load_title(found.saved, growth.job_class)


def _line(name: str, x: list[Any], y: list[float], colour: str, **look: Any) -> Trace:
    line = {"color": colour, "width": 2, **look}
    return {
        "x": x,
        "y": y,
        "name": name,
        "mode": "lines",
        "line": line,
        "hovertemplate": "%{y:,.4~r}",
    }
