import random
from itertools import combinations

import numpy as np
import plotly.graph_objects as go
import pytest

import qn
from qn.charts.diagram import network_diagram, solution_diagram
from qn.charts.diagram.graph import OUTSIDE, graph_of
from qn.charts.diagram.labels import fitted_names
from qn.charts.diagram.layout import HEIGHT, WIDTH, layout_of
from tests.cases import load_cases
from tests.models import arrivals, by_visits, jobs, network

MODELS = [c["model"] for c in load_cases("closed").values() if "refused" not in c]


def tangled(seed):
    """Return up to 16 stations with long names, in a ring with some more routes."""
    rng = random.Random(seed)
    stems = ["Web", "Authentication service", "MMMMMMMMMMMM", "キャッシュサーバー"]
    names = [f"{rng.choice(stems)} {n}" for n in range(2 + seed % 15)]
    rows = {
        a: {b, *rng.sample(names, rng.randint(0, 2))}
        for a, b in zip(names, names[1:] + names[:1], strict=True)
    }
    routing = {name: dict.fromkeys(sorted(row), 1 / len(row)) for name, row in rows.items()}
    return network(jobs(4, routing, **dict.fromkeys(names, 1)))


@pytest.mark.parametrize("data", MODELS)
def test_each_station_has_its_own_place_in_sight(data):
    points = layout_of(graph_of(qn.Model.from_dict(data))[0]).points
    assert len(np.unique(points, axis=0)) == len(data["stations"])
    assert ((points > 0) & (points < (WIDTH, HEIGHT))).all()


@pytest.mark.parametrize("seed", range(15))
def test_no_two_names_overlap(seed):
    model = tangled(seed)
    troubles = tuple(row % 3 for row in range(len(model.stations)))
    layout = layout_of(graph_of(model)[0], in_layers=False)
    names = fitted_names(layout, model.station_names, troubles)
    assert not any(one.overlaps(other) for one, other in combinations(names.boxes, 2))
    assert [text[-1] for text in names.texts] == [name[-1] for name in model.station_names]


def test_the_diagram_labels_the_branches_and_the_utilizations():
    model = qn.sample("central_server")
    _, arrows, stations = go.Figure(network_diagram(model, [0.25, 0.25, 0.5])).data
    assert sorted(filter(None, arrows.text)) == ["0.1", "0.2", "0.7"]
    assert stations.text[2] == "Disk <b>50.0%</b>"


def test_open_jobs_come_in_from_the_left_and_leave_to_the_right():
    _, arrows, stations = go.Figure(network_diagram(network(arrivals(1, Desk=0.5)))).data
    assert arrows.x[0] < arrows.x[1] < stations.x[0] < arrows.x[2] < arrows.x[3]


def test_visits_are_linked_in_the_order_in_which_a_job_makes_them():
    graph, _ = graph_of(network(by_visits(arrivals(0.1, A=1, B=1, C=1))))
    assert set(graph.links) == {(OUTSIDE, 0), (0, 1), (1, 2), (2, OUTSIDE)}


def test_a_path_goes_through_its_fork_and_its_join():
    graph, _ = graph_of(qn.sample("search_page"))
    web, cache, search, database, fork, join = range(6)
    assert [junction.kind for junction in graph.junctions] == ["fork", "join"]
    branches = {(fork, search), (search, join), (fork, cache), (cache, database), (cache, join)}
    around = {(OUTSIDE, web), (web, fork), (join, web), (web, OUTSIDE)}
    assert set(graph.links) == {*branches, (database, join), *around}
    assert list(graph_of(qn.sample("fan_out"))[1].values()) == ["×100"]


def fanning_out(shards):
    names = ["Gateway", "Auth", *(f"Shard {n + 1}" for n in range(shards)), "Merge"]
    path = [*names[:2], {"all": [[name] for name in names[2:-1]]}, names[-1]]
    queries = {"name": "Q", "arrival_rate": 0.1, "service": dict.fromkeys(names, 1), "path": path}
    return qn.Model.from_dict({"stations": [{"name": n} for n in names], "classes": [queries]})


@pytest.mark.parametrize("shards", range(2, 9))
def test_a_path_reads_from_left_to_right_with_its_branches_above_one_another(shards):
    x = network_diagram(fanning_out(shards), np.zeros(shards + 3))["data"][-1]["x"]
    assert x == sorted(x)
    assert len(set(x)) == 4


def test_a_hundred_shards_are_drawn_as_the_busiest_of_them():
    stations = network_diagram(fanning_out(100), np.arange(103) / 1000)["data"][-1]
    assert stations["hovertext"][2] == "Shard 1 to 100: the busiest of 100<br>10.1% busy"


def test_a_station_says_what_share_of_its_jobs_it_loses():
    solution = qn.solve(network(arrivals(1, Desk=1), Desk={"capacity": 3}))
    assert solution_diagram(solution)["data"][-1]["text"] == ["Desk <b>75.0%</b><br>25% lost"]
