"""A key that is added to the model's types fails here until every format holds it or refuses it."""

import json
from typing import get_args

import jsonschema
import pytest

import qn
from qn.formats import link
from qn.formats.files import read_model, write_model
from qn.formats.schema import model_schema
from qn.formats.script import python_script
from qn.model.distributions import Distribution
from qn.model.features import EVERYTHING
from qn.model.frozen import Record
from tests.formats.every_key import MODELS
from tests.models import DELAY, PS, arrivals, jobs, network


def declared(annotation, found):
    """Collect the record types that an annotation leads to."""
    if isinstance(annotation, type) and issubclass(annotation, Record) and annotation not in found:
        found.add(annotation)
        for field in annotation.model_fields.values():
            declared(field.annotation, found)
    for part in get_args(annotation):
        declared(part, found)
    return found


def written(value):
    if isinstance(value, Record):
        for key in value.model_fields_set:
            yield type(value), key
            yield from written(getattr(value, key))
    elif isinstance(value, dict | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from written(item)


def test_the_examples_write_every_key_and_use_every_feature():
    records = declared(qn.Model, set())
    assert any(issubclass(record, Distribution) for record in records)
    keys = {(record, key) for record in records for key in record.model_fields}
    assert keys - {*written(tuple(MODELS.values()))} == {(qn.Model, "format")}
    used = {feature for model in MODELS.values() for feature in model.features}
    assert EVERYTHING - used == {"discipline.fcfs"}  # a default is no feature


def through(kind, model):
    if kind == "link":
        return link.from_token(link.to_token(model))
    if kind == "script":
        exec(python_script(model).rpartition("\nsolution = ")[0], names := {})
        return names["model"].replace(workspace=model.workspace)
    return read_model(write_model(model, f"model{kind}").data).model


@pytest.mark.parametrize("kind", [".json", ".xlsx", "link", "script"])
@pytest.mark.parametrize("name", MODELS)
def test_no_key_is_dropped(kind, name):
    assert through(kind, MODELS[name]).to_dict() == MODELS[name].to_dict()


def test_the_schema_accepts_every_key():
    validator = jsonschema.Draft202012Validator(model_schema())
    for model in MODELS.values():
        validator.validate(model.to_dict())


def test_saving_writes_the_lowest_format():
    formats = {n: json.loads(write_model(m, "m.json").data)["format"] for n, m in MODELS.items()}
    assert formats == dict.fromkeys(MODELS, 2) | {"slotted": 1}


@pytest.mark.parametrize("kind", [".json", ".xlsx"])
def test_the_longest_list_of_samples_comes_back(kind):
    values = [number / 8 for number in range(100_000)]
    model = network(jobs(1, A={"distribution": "samples", "values": values}))
    assert through(kind, model) == model


@pytest.mark.parametrize("suffix", [".csv", ".jmva"])
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("times", "'interarrival'.*'patience'"),
        ("stations", "'priority'.*'capacity'.*'when_full'.*'max_waiting'"),
        ("paths", "fork.*round-robin.*shortest-queue"),
        ("switching", "switch"),
    ],
)
def test_a_format_of_means_refuses_the_rest_by_name(suffix, name, words):
    with pytest.raises(qn.ModelError, match=words):
        write_model(MODELS[name], f"model{suffix}")


@pytest.mark.parametrize("suffix", [".csv", ".jmva"])
def test_a_format_of_means_holds_a_plain_path_and_says_what_it_left_out(suffix):
    fixed = {"distribution": "deterministic", "mean": 2}
    path = ["Users", {"again": 0.75, "steps": ["A"]}]
    exported = write_model(
        network(jobs(3, Users=9, A=fixed, path=path), Users=DELAY, A=PS), f"m{suffix}"
    )
    model = read_model(exported.data).model
    assert (model.demands[:, 0].tolist(), model.thinking[:, 0].tolist()) == ([9, 8], [True, False])
    assert "the path (its visits are kept)" in exported.notes[0]
    with pytest.raises(qn.ModelError, match="no product form"):
        write_model(network(arrivals(0.1, A=fixed)), f"model{suffix}")
