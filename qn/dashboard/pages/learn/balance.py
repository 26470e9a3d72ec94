"""Lesson 6: local balance."""

import streamlit as st

from qn.analysis.lessons.balance import Move, Node, TinyChain, solve_chain, tiny_network
from qn.analysis.lessons.network import SmallNetwork
from qn.analysis.lessons.notation import written
from qn.charts.lessons.states import state_diagram
from qn.dashboard.cache import cached
from qn.dashboard.pages.learn.board import Light, grid, working
from qn.dashboard.pages.learn.lesson import Lesson, station_choice
from qn.dashboard.state import parameter
from qn.dashboard.widgets.chart import chart
from qn.dashboard.widgets.choice import choice
from qn.dashboard.widgets.text import note
from qn.model import Model
from qn.model.units import time_label

_EXPONENTIAL = ""


def _show(model: Model) -> None:
    network = tiny_network(model)
    states, queues, services = st.columns(3, gap="medium")
    with services:
        bursty = _bursty_choice(network)
    chain = cached(solve_chain, model, bursty)
    with queues:
        queue = network.names.index(station_choice("Queue", network.names))
    with states:
        node = _state_choice(chain, queue)
    drawing, flows = st.columns([11, 9], gap="medium")
    with drawing:
        stages = "" if bursty is None else "; s is a short service, L a long one"
        title = f"Jobs at {', '.join(network.names)}{stages}"
        chart(state_diagram(chain, node, queue), "state-diagram", title, height=430)
    with flows:
        _flows(chain, node, queue)
        if bursty is None:
            _stay_put(chain, node, queue)
        else:
            note(
                "Three services in four now average a third of the mean, and the fourth three "
                "times it. Summed over the queues, the flows still match."
            )
        note(f"Rates are per {written(network.unit)} {time_label(model.time_unit)}.")


def _bursty_choice(network: SmallNetwork) -> int | None:
    options = {_EXPONENTIAL: "Exponential everywhere"} | {
        queue.name: f"Hyperexponential FCFS at {queue.name}"
        for queue in network.queues
        if queue.is_fixed_rate
    }
    picked = choice("Service", list(options), "bursty", shown=options.__getitem__)
    return None if picked == _EXPONENTIAL else network.names.index(picked)


def _state_choice(chain: TinyChain, queue: int) -> Node:
    """Offer the states with a job at the queue. A change of service keeps the jobs in place."""
    nodes = {str(node): node for node in chain.probabilities if node.jobs[queue]}
    placement = parameter("state").partition(")")[0] + ")"
    same = [name for name in nodes if name.startswith(placement)]
    central = min(same or nodes, key=lambda name: sum(jobs**2 for jobs in nodes[name].jobs))
    return nodes[choice("State", list(nodes), "state", default=central)]


def _flows(chain: TinyChain, node: Node, queue: int) -> None:
    inward, outward = chain.arrivals(node, queue), chain.departures(node, queue)
    flow_in, flow_out = chain.flow(inward), chain.flow(outward)
    sign, verdict = (" = ", "They match") if flow_in == flow_out else (" ≠ ", "They part")
    working(f"{verdict}: in ", (written(flow_in), "in"), sign, "out ", (written(flow_out), "out"))

    def row(way: str, moves: list[Move]) -> list[str]:
        chance, flow = chain.probabilities[moves[0].start], chain.flow(moves)
        return [way, f"{written(chance)} × {written(flow / chance)}", written(flow)]

    starts = dict.fromkeys(move.start for move in inward)
    rows = [row(f"In from {start}", [m for m in inward if m.start == start]) for start in starts]
    rows.append(row(f"Out of {node}", outward))
    lights: dict[tuple[int, int], Light] = {(index, 2): "in" for index in range(len(starts))}
    grid(["", "Probability × rate", "Flow"], rows, "flows", {**lights, (len(starts), 2): "out"})


def _stay_put(chain: TinyChain, node: Node, queue: int) -> None:
    term, visits = chain.stay_put_term(node, queue), chain.network.queues[queue].visits
    others = Node(tuple(jobs - (at == queue) for at, jobs in enumerate(node.jobs)))
    working(
        f"E × visits = {written(term)} × {written(visits)} = ", (written(term * visits), "result")
    )
    note(f"E is the weight of the jobs that stay put, {others}, over G(N).")


LESSON = Lesson(
    title="Local balance",
    text="Every state is entered as often as it is left. Often more is true: that holds for each "
    "queue alone. One job moves while the others stay put, and both flows are the stay-put term "
    "$E$ times the queue's visits $y_i$. Now make a service hyperexponential.",
    formula=r"\sum_j P(S_j) \, u_j \, p_{ji} \;=\; P(S_i) \, u_i \;=\; E \, y_i",
    source="Chandy 1972, the ceteris paribus equation",
    check=tiny_network,
    show=_show,
)
