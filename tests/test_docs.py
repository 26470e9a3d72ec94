"""The examples in the manual and the docstrings run, and the manual's links lead somewhere."""

import doctest
import inspect
import re
import shutil
from pathlib import Path

import pytest

import qn

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.fixture
def run_examples(tmp_path, monkeypatch):
    """Run them beside a copy of the samples, so that what they save goes nowhere."""
    shutil.copytree(ROOT / "sample_models", tmp_path / "sample_models")
    monkeypatch.chdir(tmp_path)

    def run(text, name):
        examples = doctest.DocTestParser().get_doctest(text, {}, name, name, 0)
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        return doctest.DocTestRunner(optionflags=flags).run(examples)

    return run


@pytest.mark.parametrize(
    "page", [p for p in PAGES if b">>>" in p.read_bytes()], ids=lambda p: p.name
)
def test_the_manuals_examples_give_what_they_show(page, run_examples):
    blocks = re.findall(r"```pycon\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    result = run_examples("\n".join(blocks), page.name)
    assert result.attempted
    assert not result.failed


@pytest.mark.parametrize("name", qn.__all__)
def test_each_public_name_has_an_example_that_runs_and_a_place_in_the_manual(name, run_examples):
    result = run_examples(inspect.getdoc(getattr(qn, name)), name)
    assert result.attempted
    assert not result.failed
    assert f"qn.{name}" in (ROOT / "docs" / "api.md").read_text(encoding="utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_the_index_lists_every_page():
    index = (ROOT / "docs" / "README.md").read_text(encoding="utf-8")
    assert [p.name for p in PAGES if p.name != "README.md" and f"({p.name})" not in index] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_functions_exist(page):
    text = page.read_text(encoding="utf-8")
    for file, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not heading or heading in anchors(target), f"{file}#{heading}"
    for path, function in re.findall(r"`([\w/]+\.py): (\w+)`", text):
        assert f"def {function}(" in (ROOT / "qn" / path).read_text(encoding="utf-8"), function
