"""Every key of the model's types goes through an edit, whether or not an editor shows it."""

import pytest

import qn
from qn.editing import to_draft, to_model
from qn.editing.central_server import roles_in, with_memory_limit
from qn.editing.stations import add_station, remove_station
from qn.editing.time_unit import converted
from qn.model import JobClass, Model, Region, Station
from tests.editing.corpus import models

PARTS = {Station: "stations", JobClass: "classes", Region: "regions"}
KEYS = [(kind, key) for kind in (Model, *PARTS) for key in kind.model_fields if key != "format"]


def parts(model, kind):
    return [model] if kind is Model else getattr(model, PARTS[kind])


def edited(model):
    """Give every station another name, add one, and take both changes back."""
    draft = add_station(to_draft(model))
    for number in draft.stations:
        draft = draft.with_station(number, name=f"Renamed {number}")
    draft = to_draft(to_model(draft))
    for number, name in enumerate(model.station_names):
        draft = draft.with_station(number, name=name)
    return to_model(remove_station(draft, len(model.stations)), model.workspace)


@pytest.fixture(scope="module")
def before_and_after():
    return [(model, edited(model)) for model in models()]


@pytest.mark.parametrize(("kind", "key"), KEYS, ids=lambda part: getattr(part, "__name__", part))
def test_a_key_survives_an_edit(before_and_after, kind, key):
    pairs = [
        (getattr(old, key), getattr(new, key))
        for before, after in before_and_after
        for old, new in zip(parts(before, kind), parts(after, kind), strict=True)
        if getattr(old, key) != kind.model_fields[key].default
    ]
    assert pairs, f"No model in corpus.py uses '{key}'. Add one that does."
    if key == "classes":  # each of their keys has a test of its own
        pairs = [([c.name for c in old], [c.name for c in new]) for old, new in pairs]
    assert [new for _, new in pairs] == [old for old, _ in pairs]


def with_invented_key(model, kind):
    invented = type(kind.__name__, (kind,), {"__annotations__": {"invented": float}})
    keys = {
        key: getattr(parts(model, kind)[0], key) for key in parts(model, kind)[0].model_fields_set
    }
    part = invented.model_construct(**keys, invented=2.5)
    if kind is Model:
        return part
    return model.model_copy(update={PARTS[kind]: (part, *parts(model, kind)[1:])})


@pytest.mark.parametrize("kind", [Model, *PARTS])
def test_a_key_that_no_editor_knows_is_handed_back_and_never_rescaled(kind, monkeypatch):
    draft = to_draft(with_invented_key(qn.sample("time_sharing"), kind))
    monkeypatch.setattr(Model, "from_dict", lambda written: written)
    written = to_model(with_memory_limit(draft, roles_in(draft), 7))
    assert (written if kind is Model else written[PARTS[kind]][0])["invented"] == 2.5
    with pytest.raises(qn.ModelError, match="can't convert 'invented'"):
        converted(draft, "h")
