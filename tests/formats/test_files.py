import base64
import json
import os
import random
import zlib
from pathlib import Path

import jsonschema
import pytest

import qn
from qn.formats import link
from qn.formats.files import read_model
from qn.formats.limits import MAX_FILE_BYTES
from qn.formats.samples import FOLDER
from qn.formats.schema import model_schema
from qn.formats.script import python_script
from tests.formats.random_models import random_model

PATH = FOLDER / "central_server.json"
SCHEMA = Path(__file__).parents[2] / "docs" / "model.schema.json"
CENTRAL = qn.load(PATH)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{\n  "format": 1\n  "name": "x"}', "line 3, column 3"),
        ('{\r  "format": 1,\r}', "Remove the comma"),
        ('{"a": 0,25}', "decimals with a point"),
        ('{"name": "NaN",\n "a": NaN}', "line 2, column 7. NaN is not a finite"),
        ('{"a": -Infinity}', "-Infinity is not a finite"),
        ('{"a": {"CPU": 1, "CPU": 2}}', "duplicate key: 'CPU' .* as 1 and as 2"),
        ('{"name": "\\ud800"}', "half a character"),
        ("[" * 100_000, "nests more than 32"),
        (f"[{'1,' * 600_000}1]", "500,000 cells or values"),
        ("9" * 5_000, "5,000 digits"),
        (" " * (MAX_FILE_BYTES + 1), "limit is 10 MB"),
        ("\n", "empty"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_in_json_is_named(text, words):
    with pytest.raises(qn.ModelError, match=words):
        read_model(text.encode(), "model.json")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_json_opens_in_any_unicode_encoding_and_under_any_name(encoding):
    assert read_model(PATH.read_text().encode(encoding), "model.txt").model == CENTRAL


def test_load_and_save_warn_of_what_they_drop(tmp_path):
    with pytest.warns(UserWarning, match="leaves out the routing"):
        qn.save(CENTRAL, tmp_path / "model.CSV")
    (tmp_path / "own.csv").write_text("station,time,visits,jobs,owner\nA,1,1,2,Ana")
    with pytest.warns(UserWarning, match="'owner'"):
        qn.load(tmp_path / "own.csv")


def test_a_failed_save_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "model.json").write_text("before")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(qn.ModelError, match="No space left"):
        qn.save(CENTRAL, path)
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "before")]


def test_a_bad_path_is_a_model_error(tmp_path):
    with pytest.raises(qn.ModelError, match="Can't read"):
        qn.load(tmp_path / "missing.json")
    with pytest.raises(qn.ModelError, match="Can't write"):
        qn.save(CENTRAL, tmp_path / "missing" / "model.json")
    with pytest.raises(qn.ModelError, match="End its name with"):
        qn.save(CENTRAL, tmp_path / "model.doc")


def test_a_model_that_is_too_large_for_a_link_says_so():
    with pytest.raises(qn.ModelError, match="too large for a link"):
        link.to_token(CENTRAL.replace(description=random.Random(0).randbytes(8_000).hex()))


@pytest.mark.parametrize(
    ("token", "words"),
    [
        (link.to_token(CENTRAL)[:-3], "cut short"),
        ("2" + link.to_token(CENTRAL)[1:], "Upgrade qn"),
        ("1." + base64.urlsafe_b64encode(zlib.compress(b" " * 4_000_000)).decode(), "unpacked"),
    ],
    ids=["cut", "newer", "swollen"],
)
def test_a_bad_link_is_refused(token, words):
    with pytest.raises(qn.ModelError, match=words):
        link.from_token(token)


def test_the_published_schema_is_current():
    # To renew it: python -m qn.formats.schema > docs/model.schema.json
    assert json.loads(SCHEMA.read_text()) == model_schema()


def test_the_schema_accepts_models_and_refuses_an_unknown_key():
    validator = jsonschema.Draft202012Validator(model_schema())
    samples = [json.loads(path.read_bytes()) for path in PATH.parent.glob("*.json")]
    for data in [*samples, *(random_model(seed).to_dict() for seed in range(20))]:
        validator.validate(data)
    assert not validator.is_valid(CENTRAL.to_dict() | {"stations": [{"name": "A", "severs": 2}]})


def test_the_python_script_rebuilds_the_model_and_prints_its_result(capsys):
    exec(python_script(CENTRAL), {})
    assert f"{26 / 57:.6f}" in capsys.readouterr().out
    for seed in range(30):
        model, names = random_model(seed), {}
        exec(python_script(model).rpartition("\nsolution = ")[0], names)
        assert names["model"] == model.replace(workspace=None)
