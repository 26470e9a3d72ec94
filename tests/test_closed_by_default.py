"""A feature that is added to the model's types, and nowhere else, is refused everywhere by name."""

from typing import Literal

import pytest

import qn
from qn.analysis.budget import Budget
from qn.analysis.lessons.network import check_small
from qn.analysis.planning.whatif.sensitivity import rank_upgrades
from qn.analysis.studies.machine import machine_of
from qn.formats.files import WRITTEN_SUFFIXES, write_model
from qn.formats.link import to_token
from qn.formats.script import python_script
from qn.model import JobClass, Station
from qn.model.distributions import Distribution
from qn.report import report_html
from qn.solvers.local_balance import obstacles
from qn.solvers.methods import METHODS
from qn.solvers.solution import Solution

CENTRAL = qn.sample("central_server")


class StationWithMore(Station):
    discipline: Literal["fcfs", "lottery"] = "fcfs"
    warm_up: float | None = None


class Triangular(Distribution):
    distribution: Literal["triangular"]
    mean: float


class ClassWithMore(JobClass):
    service: dict[str, float | Triangular]
    deadline: float | None = None


def invented(station=(), job_class=()):
    stations = [*CENTRAL.stations[:2], StationWithMore(name="Disk", **dict(station))]
    classes = [ClassWithMore(**CENTRAL.classes[0].to_dict() | dict(job_class))]
    return CENTRAL.replace(stations=stations, classes=classes)


TRIANGULAR = {"CPU": 28, "Drum": 40, "Disk": {"distribution": "triangular", "mean": 280}}
INVENTIONS = {
    "the discipline 'lottery'.*'Disk'": invented(station={"discipline": "lottery"}),
    "the station key 'warm_up'.*'Disk'": invented(station={"warm_up": 5}),
    "the class key 'deadline'.*'Jobs'": invented(job_class={"deadline": 5}),
    "the distribution 'triangular'.*'Disk'": invented(job_class={"service": TRIANGULAR}),
}
PUBLIC = {
    "check_local_balance": qn.check_local_balance,
    "collapse": lambda model: qn.collapse(model, ["CPU", "Drum"]),
    "curves": qn.curves,
    "formulas": qn.formulas,
    "most_load": lambda model: qn.most_load(model, response_time=5000),
    "norton": lambda model: qn.norton(model, ["CPU"]),
    "percentiles": qn.percentiles,
    "solve": qn.solve,
    "stage_probability": lambda model: qn.stage_probability(model, {"CPU": 4}),
    "sweep": lambda model: qn.sweep(model, "population", [1, 2]),
}
PARTS = {
    **PUBLIC,
    **{method: lambda model, method=method: qn.solve(model, method) for method in METHODS},
    **{end: lambda model, end=end: write_model(model, f"m{end}") for end in WRITTEN_SUFFIXES},
    "link": to_token,
    "script": python_script,
    "report": lambda model: report_html(Solution(model, "mva", True, (), qn.solve(CENTRAL).means)),
    "equivalent": lambda model: qn.norton(CENTRAL, ["Disk"]).solve(model),
    "upgrades": lambda model: rank_upgrades(model, ["CPU"], None, Budget()),
    "lessons": lambda model: check_small(model, 10, 10),
    "studies": machine_of,
}


@pytest.mark.parametrize("part", PARTS)
def test_an_invented_feature_is_refused_by_name(part):
    for name, model in INVENTIONS.items():
        with pytest.raises(qn.ModelError, match=name):
            PARTS[part](model)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_refuses_it_on_its_own(method):
    for name, model in INVENTIONS.items():
        assert name.split("'")[1] in METHODS[method].assess(model).refusal


def test_an_invented_feature_is_not_taken_to_keep_the_product_form():
    assert not obstacles(invented())
    assert all(obstacles(model) for model in INVENTIONS.values())


def test_every_public_function_of_a_model_is_tried_here():
    functions = {name for name in qn.__all__ if name.islower()}
    assert functions - {"fit", "load", "sample", "save"} == set(PUBLIC)
