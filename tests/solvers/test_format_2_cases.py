"""Tails, limits and paths with answers from closed forms and Markov chains, good to 1e-8."""

import json

import pytest

import qn
from tests.cases import load_cases

CASES = load_cases("tails") | load_cases("limits") | load_cases("paths")
TOO_RARE_TO_SIMULATE = ("long_buffer", "erlang_loss")


def having(key):
    return [name for name, case in CASES.items() if key in case]


def model_of(name):
    return qn.Model.from_dict(CASES[name]["model"])


def compared(found, expected, place=""):
    """Yield each expected figure's place, the value found, the expected one, and the margin."""
    for key, value in expected.items():
        if isinstance(value, dict):
            yield from compared(found[key], value, f"{place}{key}.")
        else:
            figure = found.get(key, 0) if key in ("loss", "blocked") else found[key]
            margin = found.get("margin", {}).get(key, 0 if key not in found else None)
            yield place + key, figure, value, margin


@pytest.mark.parametrize("name", having("expected"))
def test_auto_gives_the_known_means(name):
    case = CASES[name]
    result = json.loads(json.dumps(qn.solve(model_of(name)).to_dict(), allow_nan=False))
    assert result["exact"] or not case["exact"]
    within = {"rel": 1e-8, "abs": 1e-10} if result["exact"] else {"rel": 0.03, "abs": 0.003}
    for place, found, expected, _ in compared(result, case["expected"]):
        assert found == (None if expected is None else pytest.approx(expected, **within)), place


@pytest.mark.parametrize("name", [n for n in having("expected") if n not in TOO_RARE_TO_SIMULATE])
def test_a_simulation_holds_the_known_means_within_its_margins(name):
    result = qn.solve(model_of(name), "simulation").to_dict()
    assert not result["exact"]
    assert result["simulation"]["seed"] == 1
    for place, found, expected, margin in compared(result, CASES[name]["expected"]):
        if expected is not None:
            assert abs(found - expected) <= 2.5 * margin + 1e-8 * expected, place


@pytest.mark.parametrize("name", having("percentiles"))
def test_percentiles_are_the_known_ones(name):
    for job_class, known in CASES[name]["percentiles"].items():
        table = qn.percentiles(model_of(name), list(map(float, known)), job_class)
        assert table["exact"].all() or not CASES[name].get("exact_percentiles")
        for (time, margin, exact), expected in zip(table.to_numpy(), known.values(), strict=True):
            if exact:
                assert (time, margin) == (pytest.approx(expected, rel=1e-6), 0)
            else:
                assert abs(time - expected) <= min(0.03 * expected, 2.5 * margin + 1e-9)


@pytest.mark.parametrize("name", having("wait_cdf"))
def test_the_share_that_waits_at_most_a_time_is_the_known_one(name):
    for station, known in CASES[name]["wait_cdf"].items():
        found = qn.solve(model_of(name)).wait_cdf(station, list(map(float, known)))
        assert found == pytest.approx(list(known.values()), rel=1e-8)


@pytest.mark.parametrize("name", having("refused"))
def test_a_refusal_names_its_cause(name):
    with pytest.raises(qn.ModelError) as refusal:
        qn.solve(model_of(name))
    for word in CASES[name]["refused"]:
        assert word.lower() in str(refusal.value).lower()
