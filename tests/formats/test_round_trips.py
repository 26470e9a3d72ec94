import json
import random
import re
import zipfile
from contextlib import suppress
from io import BytesIO

import pytest

import qn
from qn.formats import link
from qn.formats.files import WRITTEN_SUFFIXES, read_model, write_model
from qn.formats.merge import open_over
from qn.formats.samples import FOLDER
from tests.cases import assert_matches
from tests.formats.random_models import random_model
from tests.models import arrivals, by_visits, geometric, network

SAMPLES = sorted(FOLDER.glob("*.json"))
SLOTTED = network(by_visits(arrivals(0.2, A=geometric(2))))


def through(suffix, model):
    if suffix == "link":
        return link.from_token(link.to_token(model))
    return read_model(write_model(model, f"model{suffix}").data, f"model{suffix}").model


def written(model):
    """Return the keys and values as text, in which 1, 1.0 and true differ."""
    return json.dumps(model.to_dict(), sort_keys=True)


def flows(model):
    result = qn.solve(model).to_dict()
    figures = ("throughput", "queue_length")
    return {
        "classes": {
            name: {"throughput": c["throughput"]}
            for name, c in result["classes"].items()
            if c["throughput"]
        },
        "stations": {name: {k: s[k] for k in figures} for name, s in result["stations"].items()},
    }


@pytest.mark.parametrize("suffix", [".json", ".xlsx", "link"])
def test_random_models_come_back_with_the_same_keys_and_values(suffix):
    for seed in range(30):
        model = random_model(seed)
        assert written(through(suffix, model)) == written(model), seed


@pytest.mark.parametrize("suffix", [".json", ".xlsx", "link"])
def test_the_samples_and_a_slotted_model_come_back_the_same(suffix):
    for model in [*map(qn.load, SAMPLES), SLOTTED]:
        assert written(through(suffix, model)) == written(model)


@pytest.mark.parametrize(("suffix", "classes"), [(".csv", 1), (".jmva", None)])
def test_csv_and_jmva_keep_throughputs_and_queue_lengths(suffix, classes):
    refusals = []
    for seed in range(100):
        model = random_model(seed, classes, product_form=True)
        try:
            data = write_model(model, f"model{suffix}").data
        except qn.ModelError as error:
            refusals.append(str(error))
        else:
            assert_matches(flows(read_model(data).model), flows(model), path=f"seed {seed}")
    assert len(refusals) < 30
    assert all(re.search("open jobs reach the speeds|lies beneath", r) for r in refusals)


def damaged(data, rng):
    start = rng.randrange(len(data))
    end = start + rng.choice([0, 1, 1, 5, 50, len(data)])
    junk = [b"", b"\0", b"\xff", b'"', b"<", b"-", b"9e999", b",", b"\n", b"0", b"x", b"{", b";"]
    return data[:start] + rng.choice([*junk, data[start:end] * 2]) + data[end:]


def damaged_inside(data, rng):
    with zipfile.ZipFile(BytesIO(data)) as old, zipfile.ZipFile(file := BytesIO(), "w") as new:
        target = rng.choice(old.namelist())
        for name in old.namelist():
            new.writestr(name, damaged(old.read(name), rng) if name == target else old.read(name))
    return file.getvalue()


@pytest.mark.parametrize("suffix", [*WRITTEN_SUFFIXES, "link", "routing"])
def test_damaged_input_gives_a_model_or_a_model_error(suffix):
    rng, model = random.Random(0), qn.sample("central_server")
    if suffix in WRITTEN_SUFFIXES:
        name, data = f"model{suffix}", write_model(model, f"model{suffix}").data
    else:
        name, data = "", link.to_token(model).encode() if suffix == "link" else b",A,B\nA,,1\nB,1,"
    opened, tries = [], 100 if suffix == ".xlsx" else 400
    for _ in range(tries):
        damage = rng.choice([damaged, damaged_inside]) if suffix == ".xlsx" else damaged
        with suppress(qn.ModelError):
            opened.append(open_over(model, damage(data, rng), name).model)
    assert len(opened) < tries
    assert all(isinstance(found, qn.Model) for found in opened)
