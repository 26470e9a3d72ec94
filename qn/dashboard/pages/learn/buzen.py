"""Lesson 2: Buzen's table."""

import streamlit as st

from qn.analysis.lessons.buzen import Table, buzen_table
from qn.analysis.lessons.network import SmallNetwork, small_network
from qn.analysis.lessons.notation import alike, both_ways, operand, written
from qn.dashboard.pages.learn.board import Lights, buzen_grid, grid, heading, working
from qn.dashboard.pages.learn.lesson import Lesson, demands_sentence, station_choice, stepper
from qn.dashboard.widgets.choice import choice
from qn.dashboard.widgets.text import note
from qn.model import Model
from qn.model.units import rate

_UNSCALED = "(none)"


def _show(model: Model) -> None:
    stepping, scaling, choosing = st.columns([3, 1, 1], gap="medium", vertical_alignment="bottom")
    with scaling:
        table = buzen_table(_scaled(small_network(model)))
    with stepping:
        names = [f"g({cell.jobs}, {cell.stations})" for cell in table.cells]
        step = stepper("Cell", ["Start", *names, "Read the results"])
    filling, beside = st.columns([11, 9], gap="medium")
    with filling:
        _table(table, step)
        note(demands_sentence(model, table.network))
    if step <= len(table.cells):
        with beside:
            _storage(table, step)
        return
    with choosing:
        single = [queue.name for queue in table.network.queues if queue.is_fixed_rate]
        name = station_choice("Results for", single)
    with beside:
        _results(model, table, name)


def _scaled(network: SmallNetwork) -> SmallNetwork:
    picked = choice(
        "Demand scaled to 1",
        [*network.names, _UNSCALED],
        "scale",
        shown=lambda name: "No scaling" if name == _UNSCALED else name,
        help="Scaling all demands alike changes G, and no probability. Match your own working.",
    )
    return network.scaled_to(None if picked == _UNSCALED else picked)


def _table(table: Table, step: int) -> None:
    lights: Lights = {}
    if step == 0:
        working("No jobs make one state, of weight 1. Press Next.")
    elif step > len(table.cells):
        working("The last column is G(n) = ", (", ".join(map(written, table.constants)), "result"))
        lights = {(n, len(table.network.queues) + 1): "result" for n in range(len(table.constants))}
    else:
        cell = table.cells[step - 1]
        n, m = cell.jobs, cell.stations
        working(
            f"g({n}, {m}) = ",
            (written(cell.left), "first"),
            f" + {written(cell.factor)} × ",
            (written(cell.above), "second"),
            " = ",
            (written(cell.value), "result"),
        )
        lights = {(n, m): "first", (n - 1, m + 1): "second", (n, m + 1): "result"}
    buzen_grid(table, step, lights)


def _storage(table: Table, step: int) -> None:
    working("One column is all the storage needed")
    before, after = table.stored(max(step - 1, 0)), table.stored(step)
    rows = [
        [str(n), written(old), written(new)]
        for n, (old, new) in enumerate(zip(before, after, strict=True))
    ]
    lights: Lights = {}
    if step:
        n = table.cells[step - 1].jobs
        lights = {(n, 1): "first", (n - 1, 1): "second", (n, 2): "result"}
    grid(["n", "C[n]\nbefore this step", "C[n]\nafter it"], rows, "storage", lights)
    note("C[n] ← C[n] + X × C[n − 1]. The old C[n] is never needed again.")


def _results(model: Model, table: Table, name: str) -> None:
    network, (fewer, full) = table.network, map(operand, table.constants[-2:])
    jobs, demand, tail = network.population, network.queue(name).demand, table.at_least(name)
    real = rate(float(table.throughput / network.unit), model.time_unit)
    heading(
        f"Throughput = G({jobs - 1}) / G({jobs}) = {fewer} / {full} per unit, or {real}\n"
        f"Utilization = {written(demand)} × throughput = {both_ways(tail[1])}"
    )
    rows = list(
        zip(map(str, range(jobs + 1)), alike(tail), alike(table.marginal(name)), strict=True)
    )
    headings = [
        "k",
        f"P(k or more jobs)\nXᵏ G({jobs} − k) / G({jobs})",
        "P(exactly k)\nby difference",
    ]
    grid(headings, rows, "read-out")


LESSON = Lesson(
    title="Buzen's table",
    text="Let $g(n, m)$ sum the weights of $n$ jobs at the first $m$ stations. Either station $m$ "
    "is empty, which is the cell to the left, or it holds a job that contributes its demand "
    "$X_m$, and the other $n - 1$ are the cell above.",
    formula=r"g(n, m) = g(n, m-1) + X_m \, g(n-1, m)",
    source="Buzen 1973; Reiser and Kobayashi 1975, equation 10",
    check=lambda model: buzen_table(small_network(model)),
    show=_show,
)
