"""Models with known answers, and the comparison that goes with them."""

import json
from pathlib import Path

import pytest


def load_cases(name):
    return json.loads((Path(__file__).parent / f"{name}.json").read_text(encoding="utf-8"))


def close_to(expected, absolute=1e-12):
    return pytest.approx(expected, rel=1e-9, abs=absolute)


def assert_matches(found, expected, absolute=1e-12, path="result"):
    """Compare nested results on the keys that `expected` has."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_matches(found[key], value, absolute, f"{path}.{key}")
    elif expected is None or isinstance(expected, bool | str):
        assert found == expected, path
    else:
        assert found == close_to(expected, absolute), path
