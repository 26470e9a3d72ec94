"""Lesson 3: Horner's rule."""

import streamlit as st

from qn.analysis.lessons.buzen import Cell
from qn.analysis.lessons.horner import brackets, mean_queue, one_more_step, with_servers
from qn.analysis.lessons.network import SmallNetwork, small_network
from qn.analysis.lessons.notation import both_ways, operand, written
from qn.dashboard.pages.learn.board import Lights, grid, working
from qn.dashboard.pages.learn.lesson import Lesson, demands_sentence, station_choice, stepper
from qn.dashboard.widgets.text import note
from qn.model import Model

_MOST_JOBS = 8


def _show(model: Model) -> None:
    network = small_network(model, _MOST_JOBS)
    stepping, choosing = st.columns([4, 1], gap="medium", vertical_alignment="bottom")
    with choosing:
        varying = [queue.name for queue in network.queues if not queue.is_fixed_rate]
        name = station_choice("Station to add", network.names, varying[0] if varying else None)
    with stepping:
        names = [f"Bracket {number}" for number in range(1, network.population + 1)]
        step = stepper("Step", ["The nested form", *names, "At a fixed rate", "The mean queue"])
    fixed = with_servers(network, name, 1)
    if step <= network.population:
        varied = network if name in varying else with_servers(network, name, 2)
        _unfold(brackets(varied, name), step)
        change = f"Here {name} has a second server, so that its speed varies."
        change = "" if name in varying else change
    else:
        (_collapse if step == network.population + 1 else _mean_queue)(fixed, name)
        change = f"Here {name} is one server of fixed speed." if name in varying else ""
    note(f"{change} {demands_sentence(model, network)}")


def _unfold(found: list[Cell], done: int) -> None:
    """Show the nested form with this many brackets worked out, from the inside."""
    waiting = found[done:]
    opening = "[ ".join(f"{written(b.left)} + {written(b.factor)} × " for b in reversed(waiting))
    inner = written(found[done - 1].value if done else found[0].above)
    working(f"G(M, {len(found)}) = {opening}", (inner, "result"), " ]" * (len(waiting) - 1))
    rows = [
        [
            str(b.jobs),
            written(b.left),
            f"τ({len(found) - b.jobs + 1}) = {written(b.factor)}",
            b.arithmetic if b.jobs <= done else "",
            written(b.value) if b.jobs <= done else "",
        ]
        for b in found
    ]
    lights: Lights = {(done - 1, 1): "first", (done - 2, 4): "second", (done - 1, 4): "result"}
    headings = [
        "Bracket n",
        "The other stations\nG(M − 1, n)",
        "Factor\ndemand / speed",
        "Arithmetic",
        "Value",
    ]
    grid(headings, rows, "brackets", lights)


def _collapse(network: SmallNetwork, name: str) -> None:
    working("With every factor equal, bracket n is G(M, n) itself: each one is Buzen's step.")
    constants = network.constants()
    rows = [
        [str(b.jobs), b.arithmetic, written(b.value), written(constants[b.jobs])]
        for b in brackets(network, name)
    ]
    lights: Lights = {(row, column): "result" for row in range(len(rows)) for column in (2, 3)}
    headings = [
        "Bracket n",
        "Arithmetic\nG(M − 1, n) + τ × the bracket inside",
        "Value",
        "Buzen's last column\nG(M, n)",
    ]
    grid(headings, rows, "brackets", lights)


def _mean_queue(network: SmallNetwork, name: str) -> None:
    jobs, demand = network.population, written(network.queue(name).demand)
    constants, extra = network.constants(), one_more_step(network, name)
    working(
        f"Mean queue = τ × G(M + 1, {jobs - 1}) / G(M, {jobs}) = {demand} × ",
        (operand(extra[-2]), "second"),
        " / ",
        (operand(constants[-1]), "first"),
        " = ",
        (both_ways(mean_queue(network, name)), "result"),
    )
    pairs = zip(constants[1:], extra, strict=False)
    sums = ["", *(f"{written(g)} + {demand} × {written(e)}" for g, e in pairs)]
    rows = [[str(n), written(constants[n]), sums[n], written(extra[n])] for n in range(jobs + 1)]
    headings = ["n", "G(M, n)", f"Add {name} a second time\n(equation 12)", "G(M + 1, n)"]
    grid(headings, rows, "brackets", {(jobs, 1): "first", (jobs - 1, 3): "second"})


LESSON = Lesson(
    title="Horner's rule",
    text="When a station's speed depends on its queue, its $k$-th job brings its own factor "
    r"$\tau_k$: the demand over the speed with $k$ present. Nest the sum as you would a "
    "polynomial, and each bracket costs one multiplication. Work from the inside out.",
    formula=r"\begin{aligned} & G(M, N) = G(M{-}1, N) \\"
    r" & + \tau_1 \big[\, G(M{-}1, N{-}1) + \tau_2 \big[ \cdots \\"
    r" & + \tau_{N-1} \big[\, G(M{-}1, 1) + \tau_N \big] \big] \big] \end{aligned}",
    source="Reiser and Kobayashi 1975, equation 8",
    check=lambda model: small_network(model, _MOST_JOBS),
    show=_show,
)
