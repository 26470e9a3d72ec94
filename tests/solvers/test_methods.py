import pickle
import subprocess
import sys

import pytest

import qn
from qn.model.edits import with_load, with_station
from qn.solvers.methods import assess
from tests.cases import close_to, load_cases
from tests.models import arrivals, erlang, jobs, network


def case(group, name):
    return qn.Model.from_dict(load_cases(group)[name]["model"])


def test_an_unknown_method_is_refused_with_the_nearest():
    with pytest.raises(qn.ModelError, match="Did you mean 'convolution'"):
        qn.solve(case("closed", "central_server"), "convolve")


@pytest.mark.parametrize("method", ["convolution", "mva", "linearizer"])
@pytest.mark.parametrize("name", ["fcfs_unequal_classes", "hyper_fcfs"])
def test_product_form_methods_refuse_a_model_without_it(name, method):
    with pytest.raises(qn.ModelError, match=r"no product form: '(A|CPU)'.*processor sharing"):
        qn.solve(case("stages", name), method)


def test_a_queue_with_a_server_for_every_job_keeps_the_product_form():
    model = with_station(case("stages", "hyper_fcfs"), "CPU", servers=4)
    by_chain = qn.solve(model, "global-balance").means.queue_length
    assert qn.solve(model, "convolution").means.queue_length == close_to(by_chain)


def test_an_overloaded_station_is_named_with_its_load_and_the_highest_rate():
    with pytest.raises(qn.ModelError, match=r"'S2' is overloaded: its load is 1.5,.*below 2 per"):
        qn.solve(case("classes", "overload"))
    with pytest.raises(qn.ModelError, match="'S2' is overloaded"):
        qn.solve(with_load(case("classes", "overload"), 2))


def test_the_highest_rate_is_given_in_the_unit_that_the_editor_shows_and_is_safe():
    with pytest.raises(qn.ModelError, match=r"below 66\.6666 per s\."):
        qn.solve(network(arrivals(0.1, A=15), time_unit="ms"))


def test_an_overloaded_pool_that_closed_jobs_share_is_refused_by_every_way_in():
    model = with_load(case("classes", "mixed_pool"), 4, "C2")
    assert "'S2' is overloaded" in assess(model).refusal
    for call in (qn.solve, qn.curves, lambda m: qn.norton(m, ["S2"])):
        with pytest.raises(qn.ModelError, match="'S2' is overloaded"):
            call(model)


def test_a_lattice_beyond_the_limit_is_refused_before_any_work():
    model = with_load(with_load(case("classes", "two_pools"), 4000, "C1"), 4000, "C2")
    assert "linearizer" in assess(model, "convolution").refusal
    assert not assess(model).exact


def test_five_hundred_stations_with_a_hundred_thousand_jobs_are_exact():
    names = [f"S{i}" for i in range(500)]
    ones = dict.fromkeys(names, 1)
    job_class = {"name": "C", "population": 100_000, "service": ones, "visits": ones}
    model = qn.Model.from_dict({"stations": [{"name": s} for s in names], "classes": [job_class]})
    solution = qn.solve(model)
    assert solution.exact
    assert solution.means.throughput == close_to([100_000 / 100_499])
    assert solution.means.queue_length[:, 0] == close_to([200] * 500)


def test_the_bottleneck_and_the_bounds_come_from_the_demands():
    solution = pickle.loads(pickle.dumps(qn.solve(case("closed", "central_server"))))
    assert solution.bottleneck == "Disk"
    assert solution.bounds.loc["Jobs"].tolist() == close_to([1 / 560, 1120, 0])
    assert solution.state_probability({"Disk": 4}) == close_to(16 / 57)


def test_importing_qn_and_solving_load_nothing_heavy():
    script = (
        "import sys, qn; qn.solve(qn.sample('three_tier')).to_dict();"
        "print(*{'streamlit', 'plotly', 'scipy', 'pandas', 'sympy'} & set(sys.modules))"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert loaded.stdout.strip() == b""


@pytest.mark.parametrize(
    ("service", "servers", "noted"),
    [(erlang(2, 1), 2, True), (1, 2, False), (erlang(2, 1), 1, False), (erlang(2, 1), 3, False)],
)
def test_a_preemptive_pool_has_a_note_where_its_convention_changes_means(service, servers, noted):
    model = network(jobs(3, A=service, B=1), A={"discipline": "lcfs-pr", "servers": servers})
    assert any("'A', the newest job" in note for note in qn.solve(model).notes) == noted
