"""Norton, collapsing and the formulas on paths, class switching and limits."""

import pytest

import qn
from qn.analysis.norton.outline import outline
from qn.model.edits import with_station
from tests.cases import assert_matches, close_to, load_cases
from tests.models import DELAY, arrivals, jobs, network

CASES = load_cases("paths")
CALLS, USERS, SWITCHING = (
    qn.Model.from_dict(CASES[name]["model"]) for name in ("calls", "calls_by_users", "switching")
)


@pytest.mark.parametrize(
    ("name", "kept"), [("calls", "App"), ("calls_by_users", "DB"), ("switching", "Disk")]
)
def test_the_equivalent_gives_the_known_figures_of_what_stays(name, kept):
    model, expected = qn.Model.from_dict(CASES[name]["model"]), CASES[name]["expected"]
    found = qn.norton(model, [kept]).solve().to_dict()
    assert_matches(found["stations"][kept], expected["stations"][kept], 1e-8)
    assert_matches(found["classes"], expected["classes"], 1e-8)
    assert kept in outline(model, [kept]).station_names


def test_jobs_that_switch_are_one_population_in_the_composite():
    equivalent, expected = qn.norton(SWITCHING, ["Disk"]), CASES["switching"]["expected"]
    visits = dict(zip(SWITCHING.station_names, SWITCHING.visits[:, 0], strict=True))
    alone = SWITCHING.demands[:2, 0].sum()
    assert equivalent.rates.shape == (4,)
    assert equivalent.rates[0] == close_to(visits["Disk"] / alone)
    found = qn.solve(equivalent.model).stations.loc["Disk", "queue_length"]
    assert found == close_to(expected["stations"]["Disk"]["queue_length"], 1e-8)


def test_a_whole_jobs_percentiles_come_from_the_full_model():
    model = network(jobs(2, U=1, S=1, completes_at="U"), U=DELAY)
    reduced = qn.norton(model, ["U"]).solve()
    assert reduced.response_percentiles([90]) == close_to(
        qn.solve(model).time_percentiles("S", [90])
    )


def test_collapsing_keeps_a_path_and_its_answer():
    smaller = qn.collapse(USERS, ["DB", "Disk"], "Data")
    loop = {"repeat": 3, "steps": ["Data", {"repeat": 0.2, "steps": ["Data"]}, "App"]}
    assert smaller.to_dict()["classes"][0]["path"] == ["Users", "Web", "App", loop, "Web"]
    expected = CASES["calls_by_users"]["expected"]["classes"]
    assert_matches(qn.solve(smaller).to_dict()["classes"], expected, 1e-8)


def test_the_formulas_of_a_path_are_those_of_its_visits():
    found = qn.formulas(CALLS, ["Disk"])["stations"]["Disk"]["utilization"]
    assert str(found) == "12*s_Disk"


def test_a_capacity_that_is_never_reached_changes_nothing():
    central = qn.sample("central_server")
    roomy = with_station(central, "Disk", capacity=4)
    assert qn.norton(roomy, ["CPU"]).rates == close_to(qn.norton(central, ["CPU"]).rates)
    assert str(qn.formulas(roomy)["stations"]["CPU"]["utilization"]) == "26/57"


def users(**keys):
    return jobs(5, U=1, A=1, B=1, **{"completes_at": "U"} | keys)


ANALYSES = {
    "norton": lambda model: qn.norton(model, ["A"]),
    "collapse": lambda model: qn.collapse(model, ["A", "B"]),
    "formulas": qn.formulas,
}


@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.parametrize(
    ("reason", "job_class", "station"),
    [
        ("'A' can be full", users(), {"capacity": 2}),
        ("give up at 'A'", users(patience={"A": 1}), {}),
        ("fork", users(completes_at=None, path=["U", {"all": [["A"], ["B"]]}]), {}),
        (
            "round-robin",
            users(completes_at=None, path=["U", {"one_of": [["A"], ["B"]], "by": "round-robin"}]),
            {},
        ),
    ],
)
def test_what_breaks_the_product_form_is_refused_by_name(analysis, reason, job_class, station):
    with pytest.raises(qn.ModelError, match=reason):
        ANALYSES[analysis](network(job_class, U=DELAY, A=station))


def test_regular_arrivals_and_switching_are_refused_where_they_have_no_answer():
    regular = arrivals(None, A=1, B=1, interarrival={"distribution": "deterministic", "mean": 3})
    with pytest.raises(qn.ModelError, match="Poisson"):
        qn.norton(network(regular), ["A"])
    for analysis in (qn.formulas, lambda model: qn.collapse(model, ["CPU", "Disk"])):
        with pytest.raises(qn.ModelError, match="switch"):
            analysis(SWITCHING)
