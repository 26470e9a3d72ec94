import pytest

import qn
from qn.formats.load_tests.readings import ScaleError, read_readings
from tests.cases import close_to


def utilization(heading, *cells, scale=None):
    rows = [f"{10 * number};{cell}" for number, cell in enumerate(cells, start=1)]
    text = "\n".join([f"Throughput;{heading}", *rows])
    return read_readings(text, {"Web": scale} if scale else None).readings.utilization.ravel()


@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        ("Web", ("20%", "45%"), [0.2, 0.45]),
        ("Web", ("20", "45"), [0.2, 0.45]),
        ("Web", ("0.2", "0.45"), [0.2, 0.45]),
        ("Web", ("0,2", "0,45"), [0.2, 0.45]),
        ("Web (%)", ("20", "45"), [0.2, 0.45]),
        ("Web", ("0.2%", "0.45%"), [0.002, 0.0045]),
        ("Web", ("0.8", "1.7", "2.4"), [0.008, 0.017, 0.024]),
    ],
)
def test_a_column_that_shows_its_scale_is_read(heading, cells, expected):
    assert utilization(heading, *cells) == close_to(expected)


@pytest.mark.parametrize(
    ("heading", "cells", "as_fractions"),
    [
        ("Web", ("0.2", "45"), [0.2, 0.45]),
        ("Web", ("0.2", "45%"), [0.2, 0.45]),
        ("Web (%)", ("0.2", "0.45"), [0.2, 0.45]),
    ],
)
def test_a_column_that_does_not_is_asked_about(heading, cells, as_fractions):
    with pytest.raises(ScaleError) as question:
        utilization(heading, *cells)
    assert question.value.station == "Web"
    assert utilization(heading, *cells, scale="fraction") == close_to(as_fractions)
    assert utilization(heading, *cells, scale="percent")[0] == close_to(0.002)


def test_small_numbers_beside_a_column_of_percentages_are_asked_about():
    with pytest.raises(ScaleError, match="Disk"):
        read_readings("Throughput,Web,Disk\n10,20,0.3\n20,40,0.6")


def test_headings_give_roles_names_units_and_servers():
    found = read_readings(
        "A title\n"
        "Virtual users\tRequests/min\tAvg latency (ms)\tp95 latency\tErrors\t"
        "Web CPU utilization (4 cores)\tdb_busy_%\tComment\n"
        "10\t120\t250\t900\t0\t12\t30\twarm"
    )
    readings = found.readings
    assert (readings.stations, readings.servers) == (("Web CPU", "db"), (4, 1))
    assert [readings.users.item(), readings.throughput.item()] == [10, 2]
    assert readings.response_time.item() == 0.25
    assert found.notes == ("Not used: 'p95 latency', 'Errors' and 'Comment'.",)


def test_columns_are_matched_to_classes_by_name():
    readings = read_readings("Buy users,Look throughput,Buy throughput,CPU\n7,1,2,50%").readings
    assert readings.classes == ("Look", "Buy")
    assert readings.users[0, 1] == 7


def test_a_unit_that_was_assumed_is_noted():
    notes = read_readings("Throughput,Response time,CPU\n1,250,50%").notes
    assert "read per second" in notes[0]
    assert "read in seconds" in notes[1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no column named 'Throughput'"),
        ("Throughput,Web", "no column named 'Throughput' with readings"),
        ("Users,Throughput\n1,2", "no utilization column"),
        ("Throughput,Web\n1,250", "row 2, column B is '250'.*several servers"),
        ("Throughput,Web\n-1,25", "row 2, column A is '-1'"),
        ("Throughput,Web\n1,25\nx,30", "row 3, column A is 'x'"),
        ("Throughput,Web,Web %\n1,25,25", "the same figure"),
        ("Users,A throughput,B throughput,Web\n5,1,1,25", "belongs to no class"),
    ],
)
def test_a_faulty_table_is_refused_with_its_place(text, words):
    with pytest.raises(qn.ModelError, match=words):
        read_readings(text)
