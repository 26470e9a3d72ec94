"""The state diagram of a tiny network, with one queue's flows into and out of one state."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from qn.analysis.lessons.balance import Move, Node, TinyChain
from qn.analysis.lessons.notation import both_ways
from qn.charts.lessons.marks import UNLISTED, drawing, line
from qn.charts.theme import MUTED, PALETTE, translucent
from qn.numerics.arrays import FloatArray

INWARD, OUTWARD = PALETTE[2], PALETTE[4]
_STEPS = 15


def state_diagram(chain: TinyChain, chosen: Node, queue: int) -> go.Figure:
    pairs = {frozenset((move.start, move.end)) for move in chain.moves if move.start != move.end}
    x, y = _joined([np.array([_position(node) for node in pair]) for pair in pairs])
    traces = [
        line(x, y, translucent(MUTED, 0.25), 1, **UNLISTED),
        *_arrows(chain.arrivals(chosen, queue), "A job joins the queue", INWARD, -1),
        *_arrows(chain.departures(chosen, queue), "A job leaves it", OUTWARD, 1),
        _nodes(chain, chosen),
    ]
    across, up = np.array([_position(node) for node in chain.probabilities]).T
    ranges = [across.min() - 0.5, across.max() + 0.5], [up.min() - 0.45, up.max() + 0.6]
    return drawing(traces, *ranges).update_layout(margin_t=24)


def _position(node: Node) -> tuple[float, float]:
    """Lay three stations out as a triangle and two as a row, with a state's stages side by side."""
    aside = 0.0 if node.stage is None else node.stage - 0.5
    if len(node.jobs) == 2:
        return node.jobs[1], -aside
    first, second, third = node.jobs
    return (third - second) / 2 + 0.5 * aside, first


def _path(move: Move, side: int) -> FloatArray:
    start, end = np.array(_position(move.start)), np.array(_position(move.end))
    along = np.linspace(0, 1, _STEPS)[:, None]
    if move.start == move.end:
        turn = 2 * np.pi * along
        loop: FloatArray = start + np.hstack(
            [0.13 * (1 - np.cos(turn)) * side, 0.24 * np.sin(turn) + 0.2 * (1 - np.cos(turn))]
        )
        return loop
    across, up = (end - start) / np.hypot(*(end - start))
    path: FloatArray = (
        start + along * (end - start) + along * (1 - along) * [-0.3 * up, 0.5 * across]
    )
    return path


def _arrows(moves: Sequence[Move], name: str, colour: str, side: int) -> list[go.Scatter]:
    paths = [_path(move, side) for move in moves]
    x, y = _joined(paths)
    heads = np.vstack([np.empty((0, 2)), *(path[_STEPS // 2 : _STEPS // 2 + 2] for path in paths)])
    marker = {
        "symbol": "arrow",
        "angleref": "previous",
        "size": [0, 13] * len(paths),
        "color": colour,
        "opacity": 1,
        "line": {"width": 0},
    }
    return [
        line(x, y, colour, 2.5, name=name, hoverinfo="skip"),
        go.Scatter(x=heads[:, 0], y=heads[:, 1], mode="markers", marker=marker, **UNLISTED),
    ]


def _nodes(chain: TinyChain, chosen: Node) -> go.Scatter:
    nodes = list(chain.probabilities)
    x, y = zip(*map(_position, nodes), strict=True)
    is_staged = any(node.stage is not None for node in nodes)
    stage_letters = {None: "", 0: "s", 1: "L"}
    return go.Scatter(
        x=x,
        y=y,
        mode="markers+text",
        text=["".join(map(str, node.jobs)) + stage_letters[node.stage] for node in nodes],
        textfont={
            "size": 11 if is_staged else 13,
            "color": ["white" if node == chosen else "#1c2733" for node in nodes],
        },
        marker={
            "size": 29 if is_staged else 31,
            "color": [PALETTE[0] if node == chosen else "#eef1f5" for node in nodes],
            "line": {"color": MUTED, "width": 1},
        },
        hovertext=[f"P{node} = {both_ways(chain.probabilities[node])}" for node in nodes],
        hoverinfo="text",
        showlegend=False,
    )


def _joined(paths: Sequence[FloatArray]) -> tuple[FloatArray, FloatArray]:
    gap = np.full((1, 2), np.nan)
    points = np.vstack([gap, *(part for path in paths for part in (path, gap))])
    return points[:, 0], points[:, 1]
