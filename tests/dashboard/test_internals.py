"""Ties to private parts of Streamlit and Plotly stand in one folder, and each is still there."""

import re
from functools import cache
from pathlib import Path

import pytest

from qn.dashboard import internals

FOLDER = Path(internals.__file__).parent
MARKUP = re.compile(
    r'(?<=data-testid=")\w+|data-test-[\w-]+|data-tag|(?<=\.)(?:st[A-Z]\w+|rc-[\w-]+)'
    r"|\b(?:(?:scatter|bar|grid)layer|nsewdrag|js-line|js-plotly-plot|main-svg|_full[A-Z]\w+|calcdata)\b"
)
PRIVATE_PYTHON = re.compile(r"streamlit\.(?!components\.v2 )[a-z]\S* import|\b_validate=")


def sources(folder):
    files = [path for kind in ("py", "js", "css") for path in folder.rglob(f"*.{kind}")]
    return {path: path.read_text(encoding="utf-8") for path in files}


@cache
def streamlit_scripts():
    return b"".join(path.read_bytes() for path in internals.STREAMLIT_FILES.glob("static/js/*.js"))


def test_no_tie_stands_outside_the_folder():
    found = {
        path.name: ties
        for path, text in sources(FOLDER.parents[1]).items()
        if FOLDER not in path.parents
        and (ties := PRIVATE_PYTHON.findall(text) if path.suffix == ".py" else MARKUP.findall(text))
    }
    assert found == {}, "Move these to qn/dashboard/internals."


@pytest.mark.parametrize("name", sorted(set(MARKUP.findall("".join(sources(FOLDER).values())))))
def test_streamlit_and_its_plotly_still_use_the_name(name):
    is_used = name.encode() in streamlit_scripts()
    assert is_used, f"qn/dashboard/internals leans on '{name}', which Streamlit no longer has."


def test_streamlit_still_ships_plotly_as_one_module():
    bundle = internals.STREAMLIT_FILES / internals.plotly_address()
    assert bundle.stat().st_size > 1_000_000, "Plotly is no longer inside the chart's module."
