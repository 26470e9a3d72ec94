"""What an earlier release stored opens whole. Never regenerate the files in format_*/."""

import json
from pathlib import Path

import pytest

import qn
from qn.analysis.algebra.symbols import saved_marks
from qn.analysis.planning import workspace
from qn.formats import link
from qn.formats.files import read_file

FORMAT_1 = Path(__file__).parent / "format_1"
FORMAT_2 = FORMAT_1.with_name("format_2")


def opened(name, folder=FORMAT_1):
    path = folder / name
    return link.from_token(path.read_text()) if path.suffix == ".txt" else read_file(path).model


@pytest.mark.parametrize(
    ("name", "contents"),
    [
        *[(name, "model.json") for name in ("model.json", "model.xlsx", "link.txt")],
        *[
            (stem + ending, f"{stem}.json")
            for stem in ("planned", "slotted")
            for ending in (".json", ".xlsx", "_link.txt")
        ],
        ("one_class.csv", "one_class.json"),
        ("mixed.jmva", "mixed.json"),
    ],
)
def test_format_1_files_and_links_still_open(name, contents):
    expected = json.loads((FORMAT_1 / contents).read_text(encoding="utf-8"))
    assert opened(name).to_dict() == expected


@pytest.mark.parametrize("ending", [".json", ".xlsx", "_link.txt"])
@pytest.mark.parametrize("stem", ["times", "stations", "paths", "switching"])
def test_format_2_files_and_links_still_open(stem, ending):
    expected = json.loads((FORMAT_2 / f"{stem}.json").read_text(encoding="utf-8"))
    assert opened(stem + ending, FORMAT_2).to_dict() == expected


def test_the_planners_choices_in_a_format_1_file_still_hold():
    model = qn.load(FORMAT_1 / "planned.json")
    assert workspace.unusable(model) == []
    assert [(c.station, c.speed) for c in workspace.trial_changes(model)] == [("Application", 1.5)]
    (scenario,) = workspace.scenarios(model)
    changes = [(c.station, c.speed, c.added_servers) for c in scenario.changes]
    assert (scenario.name, changes) == ("Bigger", [("Web", 1, 2), ("Database", 2, 0)])
    web, database = workspace.offers(model)
    assert (web.server_price, web.most_servers) == (100, 4)
    assert (database.speed_price, database.speed) == (900, 1.5)
    (target,) = workspace.saved_promise(model)
    assert (target.kind, target.limit, workspace.planned_load(model)) == (
        "response_time",
        200,
        3000,
    )
    assert saved_marks(model) == ("Web",)
