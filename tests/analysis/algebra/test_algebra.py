import numpy as np
import pytest
import sympy

import qn
from qn.analysis.algebra.derivation import derive
from qn.analysis.algebra.symbols import possible_marks, saved_marks, with_marks
from qn.model.edits import with_load, with_probability, with_service_time, with_workspace
from tests.cases import close_to, load_cases
from tests.models import arrivals, by_visits, jobs, network

CASES = load_cases("closed") | load_cases("classes")
CENTRAL = qn.Model.from_dict(CASES["central_server"]["model"])


def pair(population, first="A", second="B", **station):
    both = by_visits(jobs(population, **{first: 1, second: 1}, name="Jobs"))
    return network(both, **{first: station, second: station})


def retrying(**station):
    return network(arrivals(1, {"Desk": {"Desk": 0.5}}, Desk=0.25, name="Jobs"), Desk=station)


def is_small(case):
    if "expected" not in case:
        return False
    model = qn.Model.from_dict(case["model"])
    kinds = {job_class.is_open for job_class in model.classes if job_class.load}
    small = len(model.stations) <= 6 and model.loads[~model.is_open_class].sum() <= 12
    few_servers = all(station.servers <= 16 for station in model.stations)
    return small and few_servers and len(kinds) == 1 and case["expected"].get("exact", True)


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if is_small(case)])
def test_the_printed_formulas_give_the_known_answers(name):
    model = qn.Model.from_dict(CASES[name]["model"])
    marks = possible_marks(model)
    derivation = derive(model, [marks[0], marks[-1]])
    values = {symbol.name: symbol.value for symbol in derivation.symbols}
    tolerance, compared = CASES[name].get("absolute_tolerance", 1e-12), 0
    for formula in derivation.formulas:
        expected = CASES[name]["expected"]
        for key in formula.path:
            expected = expected.get(key, {})
        if expected != {}:
            assert eval(formula.python, values) == close_to(expected, tolerance), formula.path
            compared += 1
    assert compared


def test_plain_numbers_give_exact_fractions():
    result = qn.formulas(CENTRAL)
    assert result["G"] == 57 * 280**4
    assert result["stations"]["Disk"]["queue_length"] == sympy.Rational(144, 57)


def test_two_stations_give_the_textbook_constant():
    a, b = sympy.symbols("s_A s_B")
    assert qn.formulas(pair(2), ["A", "B"])["G"] == a**2 + a * b + b**2


def test_a_long_sum_is_typeset_on_a_line_of_its_own():
    outline, *sums = derive(pair(12), ["A", "B"]).formulas[1].latex_lines
    assert outline in (r"\frac{A_{1}}{A_{2}}", r"\frac{A_{2}}{A_{1}}")
    assert sorted(line.count("+") for line in sums) == [11, 12]


def test_common_factors_cancel():
    a, b = sympy.symbols("s_A s_B")
    result = qn.formulas(pair(20, discipline="delay"), ["A", "B"])
    assert result["classes"]["Jobs"]["throughput"] == 20 / (a + b)


def test_an_open_queue_with_feedback_gives_its_closed_form():
    time, chance = sympy.symbols("s_Desk p_Desk_Desk")
    result = qn.formulas(retrying(), ["Desk", ("Desk", "Desk")])
    assert result["classes"]["Jobs"]["response_time"] == time / (1 - chance - time)


@pytest.mark.parametrize("station", [{"servers": 2}, {"speed": [1, 2]}])
def test_two_open_servers_give_erlangs_formula(station):
    time = sympy.Symbol("s_Desk")
    found = qn.formulas(retrying(**station), ["Desk"])["stations"]["Desk"]["queue_length"]
    assert sympy.cancel(found - 2 * time / (1 - time**2)) == 0


@pytest.mark.parametrize(
    ("mark", "edit"),
    [
        ("Disk", lambda value: with_service_time(CENTRAL, "Disk", value)),
        (("CPU", "Disk"), lambda value: with_probability(CENTRAL, "CPU", "Disk", value)),
    ],
)
def test_a_graph_agrees_with_solving_the_changed_model(mark, edit):
    derivation = derive(CENTRAL, [mark])
    throughput = next(f for f in derivation.formulas if f.path == ("classes", "Jobs", "throughput"))
    graph = derivation.graph(throughput, 0)
    expected = [qn.solve(edit(point)).means.throughput[0] for point in graph.points[::10].tolist()]
    assert graph.values[::10] == close_to(np.array(expected))


def test_a_graph_stops_before_saturation():
    derivation = derive(retrying(), ["Desk"])
    graph = derivation.graph(derivation.formulas[1], 0)
    assert 0.48 < graph.points.max() < 0.5
    assert graph.current == 1


@pytest.mark.parametrize("name", ["__import__('os')", r"\input{x}$", "磁盘", "a, b:c"])
def test_a_stations_name_never_becomes_code_or_markup(name):
    (symbol,) = derive(pair(2, first=name), [name]).symbols
    assert symbol.name.isidentifier()
    assert symbol.latex.removeprefix(r"s_{\mathrm{").removesuffix("}}").isalnum()


def test_marks_survive_saving_and_stale_ones_are_ignored():
    marks = ["CPU", ("CPU", "Disk")]
    saved = with_marks(CENTRAL, marks).to_dict()
    assert saved["workspace"] == {"symbols": ["CPU", ["CPU", "Disk"]]}
    assert saved_marks(qn.Model.from_dict(saved)) == tuple(marks)
    assert saved_marks(with_workspace(CENTRAL, "symbols", ["Gone", {"a": 1}, "CPU"])) == ("CPU",)


@pytest.mark.parametrize(
    ("model", "marks", "words"),
    [
        (with_load(CENTRAL, 1_000_000), ["CPU"], "too large"),
        (with_load(CENTRAL, 100), ["CPU", "Drum", "Disk"], "too large"),
        (CENTRAL, [("CPU", "CPU"), ("CPU", "Drum"), ("CPU", "Disk")], "Unmark one"),
        (CENTRAL, ["Disc"], "Did you mean 'Disk'"),
        (CENTRAL, [("Disk", "CPU")], "between 0 and 1"),
        (qn.Model.from_dict(load_cases("stages")["hyper_fcfs"]["model"]), [], "product form"),
    ],
)
def test_what_has_no_formula_is_refused_with_the_reason(model, marks, words):
    with pytest.raises(qn.ModelError, match=words):
        qn.formulas(model, marks)
