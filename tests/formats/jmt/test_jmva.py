import re
from xml.etree.ElementTree import fromstring

import pytest

import qn
from qn.formats.files import read_model, write_model
from tests.cases import close_to
from tests.models import arrivals, jobs, network

CLOSED = '<closedclass name="A" population="3.0"/>'
OPEN = '<openclass name="B" rate="0.1"/>'


def station(tag, name, times, visits=None, servers=1):
    inner = "servicetimes" if tag == "ldstation" else "servicetime"
    listed = "".join(f"<{inner}>{time}</{inner}>" for time in times)
    counts = "".join(f"<visit>{count}</visit>" for count in visits or [1] * len(times))
    return (
        f'<{tag} name="{name}" servers="{servers}"><servicetimes>{listed}</servicetimes>'
        f"<visits>{counts}</visits></{tag}>"
    )


def jmva(classes, *stations, inside="", after=""):
    return (
        f"<model><parameters><classes>{classes}</classes><stations>{''.join(stations)}</stations>"
        f"{inside}</parameters>{after}</model>"
    ).encode()


def read(data):
    return read_model(data, "model.jmva")


def model_with(keys, *classes):
    return network(*({"service": {"S": 6}, "visits": {"S": 1}} | load for load in classes), S=keys)


def exported(model):
    return fromstring(write_model(model, "model.jmva").data)


def test_a_load_dependent_list_gives_the_birth_and_death_answer():
    # Weights of 0 to 3 jobs at the list, with the other station's time 1: 1, 2, 2 x 3, 2 x 3 x 0.5.
    data = jmva(CLOSED, station("listation", "F", [1]), station("ldstation", "L", ["2;3;0.5"]))
    model = read(data).model
    assert qn.solve(model).marginal("L") == close_to([1 / 12, 2 / 12, 6 / 12, 3 / 12])
    assert exported(model).findtext(".//ldstation/servicetimes/servicetimes") == "2.0;3.0;0.5"


def test_several_servers_are_written_as_one_time_for_each_closed_job():
    model = model_with({"servers": 3}, {"population": 1}, {"population": 3})
    root = exported(model)
    assert [e.text for e in root.iterfind(".//ldstation/servicetimes/")] == ["6.0;3.0;2.0;2.0"] * 2
    assert [root.find(f".//{tag}").get("number") for tag in ("classes", "stations")] == ["2", "1"]
    assert read(write_model(model, "m.jmva").data).model.stations == model.stations


def test_servers_that_open_jobs_reach_are_not_cut_off_at_the_closed_population():
    model = model_with({"servers": 5}, {"population": 2}, {"arrival_rate": 0.5})
    assert exported(model).find(".//listation").get("servers") == "5"
    with pytest.raises(qn.ModelError, match="speed table of 'S'"):
        exported(model_with({"speed": [1, 2, 9]}, {"population": 2}, {"arrival_rate": 0.5}))


def test_one_time_in_a_load_dependent_station_means_its_servers():
    model = read(jmva(CLOSED, station("ldstation", "L", [2], servers=3))).model
    assert model.to_dict()["stations"] == [{"name": "L", "servers": 3}]


def test_times_that_differ_by_class_mean_processor_sharing():
    data = jmva(CLOSED + OPEN, station("listation", "P", [1, 2]), station("listation", "F", [1, 1]))
    assert [s.discipline for s in read(data).model.stations] == ["ps", "fcfs"]


def test_jobs_are_counted_at_the_reference_station_and_a_what_if_is_reported():
    reference = '<ReferenceStation><Class name="A" refStation="S"/></ReferenceStation>'
    data = jmva(CLOSED, station("listation", "S", [2], [10]), inside=reference, after="<whatIf/>")
    imported = read(data)
    assert qn.solve(imported.model).to_dict()["classes"]["A"]["throughput"] == close_to(0.5)
    assert "divided by 10" in imported.notes[0]
    assert "what-if" in imported.notes[1]


POOL = {"servers": 2}


def visiting(load, **visits):
    way = {"visits": visits} | dict.fromkeys(visits, 1)
    return jobs(load, **way) if isinstance(load, int) else arrivals(load, **way)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (network(*[visiting(2, A=4, B=1)] * 2, A=POOL), "results are wrong .* 'A'"),
        (network(*[visiting(1, A=1, B=1, C=1)] * 2, A=POOL, B=POOL, C=POOL), "can crash"),
        (network(visiting(2, A=1, B=1), visiting(0.5, A=0, B=1), A=POOL), "gives NaN .* 'A'"),
        (network(visiting(0.1, A=1), visiting(0.1, B=1)), "skips the first station: 'C1'"),
    ],
)
def test_what_jmt_is_known_to_misread_gets_a_warning(model, words):
    assert re.search(words, " ".join(write_model(model, "model.jmva").notes))


def test_a_list_is_not_followed_by_exactly_three_plain_stations():
    root = exported(network(visiting(2, A=1, B=1, C=1, D=1), A=POOL))
    assert [element.get("name") for element in root.find(".//stations")] == ["B", "C", "D", "A"]


def test_beside_a_list_a_station_that_nobody_visits_gets_next_to_no_visits():
    model = network(visiting(2, A=1, B=0), A=POOL)
    assert [visit.text for visit in exported(model).iter("visit")] == ["1.0", "1e-30"]
    assert read(write_model(model, "m.jmva").data).model.visits[:, 0].tolist() == [1, 0]


def test_every_closed_class_is_counted_at_a_station_that_it_visits():
    model = network(visiting(1, A=2), visiting(1, B=1))
    assert [e.get("refStation") for e in exported(model).iter("Class")] == ["Finished", "B"]
    found = qn.solve(read(write_model(model, "m.jmva").data).model)
    assert found.classes["throughput"].tolist() == close_to([0.5, 1])


def test_a_class_with_no_jobs_is_left_out_with_a_note():
    written = write_model(network(visiting(0, A=1), visiting(2, A=1)), "model.jmva")
    assert read(written.data).model.class_names == ("C1",)
    assert "'C0'. The file leaves those out" in written.notes[0]


def test_a_stored_solution_is_kept_to_be_shown_beside_ours():
    measures = '<measure meanValue="0.49" measureType="Throughput"/>'
    solved = f'<stationresults station="S"><classresults customerclass="A">{measures}'
    after = (
        f"<solutions><algorithm>{solved}</classresults></stationresults></algorithm></solutions>"
    )
    (stored,) = read(jmva(CLOSED, station("listation", "S", [2]), after=after)).stored
    assert (stored.figure, stored.station, stored.value) == ("throughput", "S", 0.49)


def test_the_file_is_ascii_and_names_stay_text():
    name = '<b>Диск</b> & "x"'
    model = network(jobs(1, name=name, **{name: 1}))
    data = write_model(model, "model.jmva").data
    assert data.isascii()
    assert fromstring(data).find(".//listation").get("name") == name


def test_a_declared_encoding_is_used():
    text = jmva(CLOSED, station("listation", "Ж", [1])).decode()
    data = f'<?xml version="1.0" encoding="KOI8-R"?>{text}'.encode("koi8-r")
    assert read(data).model.station_names == ("Ж",)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (jmva(CLOSED, station("prsstation", "P", [1])), "'P' serves by priority"),
        (jmva(CLOSED + OPEN, station("ldstation", "L", ["1;2;3", "1;2;4"])), "not proportional"),
        (jmva(CLOSED, station("ldstation", "L", ["1;2"])), "has 2 values"),
        (jmva(CLOSED, station("ldstation", "L", ["1;0;2"])), "holds a 0"),
        (jmva(CLOSED, station("listation", "S", ["$time"])), "template"),
        (jmva(CLOSED + OPEN, station("listation", "S", [1])), "1 values .* for 2 classes"),
        (jmva(CLOSED.replace("3.0", "2.5"), station("listation", "S", [1])), "whole number"),
        (b'<!DOCTYPE model [<!ENTITY a "b">]><model>&a;</model>', "entities"),
        (b"<html/>", "no model of JMT's"),
        (b"<model>\n<parameters>", "line 2"),
    ],
)
def test_what_qn_cannot_solve_is_refused_with_the_reason(data, words):
    with pytest.raises(qn.ModelError, match=words):
        read(data)
