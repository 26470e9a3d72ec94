import plotly.graph_objects as go
import pytest

import qn
from qn.charts.diagram import network_diagram
from qn.charts.layout import layout_of
from tests.cases import load_cases
from tests.models import arrivals, network

MODELS = [c["model"] for c in load_cases("closed").values() if "refused" not in c]


@pytest.mark.parametrize("data", MODELS)
def test_each_station_has_its_own_place_in_the_unit_square(data):
    points = layout_of(qn.Model.from_dict(data)).points
    assert len(set(points)) == len(data["stations"])
    assert all(0 <= x <= 1 and 0 <= y <= 1 for x, y in points)


def test_the_diagram_labels_the_branches_and_the_utilizations():
    model = qn.sample("central_server")
    _, arrows, stations = go.Figure(network_diagram(model, [0.25, 0.25, 0.5])).data
    assert sorted(filter(None, arrows.text)) == ["0.1", "0.2", "0.7"]
    assert stations.text[2] == "Disk <b>50.0%</b>"


def test_open_jobs_come_in_from_the_left_and_leave_to_the_right():
    _, arrows, stations = go.Figure(network_diagram(network(arrivals(1, Desk=0.5)))).data
    assert arrows.x[0] < arrows.x[1] < stations.x[0] < arrows.x[2] < arrows.x[3]
