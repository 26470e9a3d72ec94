import json
from pathlib import Path

import pytest

import qn
from qn.solvers.methods import assess
from tests.cases import assert_matches, close_to, load_cases

CASES = load_cases("closed") | load_cases("classes")
SOLVED = {name: case for name, case in CASES.items() if "expected" in case}
WORKLOADS = Path(__file__).parents[2] / "benchmarks" / "workloads"


@pytest.mark.parametrize("method", ["auto", "convolution", "mva"])
@pytest.mark.parametrize("name", SOLVED)
def test_each_exact_method_gives_the_known_answer(name, method):
    case = SOLVED[name]
    model = qn.Model.from_dict(case["model"])
    if method == "mva" and not assess(model, "mva").applies:
        with pytest.raises(qn.ModelError, match=r"unstable.*convolution"):
            qn.solve(model, "mva")
        return
    solution = qn.solve(model, method)
    result = json.loads(json.dumps(solution.to_dict(), allow_nan=False))
    assert result["exact"]
    assert_matches(result, case["expected"], case.get("absolute_tolerance", 1e-12))
    for station, expected in case.get("marginal", {}).items():
        assert solution.marginal(station) == close_to(expected)
    for station, expected in case.get("arrival_distribution", {}).items():
        assert solution.arrival_distribution(station) == close_to(expected)


@pytest.mark.parametrize("name", [name for name in CASES if name not in SOLVED])
def test_a_refusal_names_its_cause(name):
    with pytest.raises(qn.ModelError) as refusal:
        qn.solve(qn.Model.from_dict(CASES[name]["model"]))
    for word in CASES[name]["refused"]:
        assert word.lower() in str(refusal.value).lower()


@pytest.mark.parametrize(
    "expected", sorted(WORKLOADS.glob("*.expected.json")), ids=lambda p: p.name
)
def test_the_large_workloads_are_solved_exactly(expected):
    source = expected.with_name(expected.name.replace(".expected", ""))
    result = qn.solve(qn.Model.from_dict(json.loads(source.read_text()))).to_dict()
    assert result["exact"]
    assert_matches(result, json.loads(expected.read_text()))
