import io

import pandas as pd
import pytest

import qn
from qn.analysis.fitting.readings import Series
from qn.formats.load_tests.source import UnclearError
from qn.formats.load_tests.table.headings import meaning
from qn.formats.load_tests.takings import Taking
from tests.cases import close_to
from tests.formats.load_tests.inputs import column, read, table


def station(heading, *cells, **choices):
    """Return the kind of the one station's readings, and their values."""
    rows = [f"{10 * number};{cell}" for number, cell in enumerate(cells, start=1)]
    series = read("\n".join([f"Throughput;{heading}", *rows]), **choices).readings.series
    return [(key.kind, close_to(values.tolist())) for key, values in list(series.items())[1:]]


@pytest.mark.parametrize(
    ("heading", "cells", "kind", "expected"),
    [
        ("Web", ("20%", "~45%"), "utilization", [0.2, 0.45]),
        ("Web", ("20", "45"), "utilization", [0.2, 0.45]),
        ("Web", ("0.2", "0.45"), "utilization", [0.2, 0.45]),
        ("Web", ("0,2", "0,45"), "utilization", [0.2, 0.45]),
        ("Web", ("0.2%", "0.45%"), "utilization", [0.002, 0.0045]),
        ("Web", ("0.8", "1.7", "2.4"), "utilization", [0.008, 0.017, 0.024]),
        ("Checkout (%)", ("20", "45"), "utilization", [0.2, 0.45]),
        ("CPU Idle (%)", ("80", "55"), "utilization", [0.2, 0.45]),
        ("CPU (cores)", ("0.4", "0.8"), "cores", [0.4, 0.8]),
        ("CPU (m)", ("40", "80"), "cores", [0.04, 0.08]),
        ("CPU", ("800m", "1600m"), "cores", [0.8, 1.6]),
        ("CPU %", ("90", "427"), "cores", [0.9, 4.27]),
    ],
)
def test_a_station_is_read_in_the_scale_that_it_shows(heading, cells, kind, expected):
    assert station(heading, *cells) == [(kind, expected)]


@pytest.mark.parametrize(
    "heading",
    [
        *("Memory (MB)", "Memory used (%)", "Success (%)", "Cache hit (%)", "GC throughput (%)"),
        *(
            "JMeter CPU (%)",
            "CPU - Steal (%)",
            "cpu_time",
            "CPU-s",
            "pgbench CPU (%)",
            "Requests",
            "Max CPU (%)",
            "DB (ms)",
        ),
    ],
)
def test_what_is_not_a_station_does_not_become_one(heading):
    assert table(f"RPS,{heading}; 10,20; 20,40").readings.stations == ()


def test_an_unknown_percentage_is_a_station_only_if_it_follows_the_load_or_the_user_says_so():
    assert station("Coverage (%)", "91", "90") == []
    chosen = {"Coverage (%)": Taking("busy", "%")}
    assert station("Coverage (%)", "91", "90", columns=chosen) == [("utilization", [0.91, 0.9])]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("Web", ("0.2", "45")), ("Web", ("0.2", "45%")), ("Web (%)", ("0.2", "0.45"))],
)
def test_a_column_that_hides_its_scale_is_asked_about(heading, cells):
    with pytest.raises(UnclearError) as unclear:
        station(heading, *cells)
    as_fraction, as_percent = (choices.columns for choices in unclear.value.answers.values())
    assert station(heading, *cells, columns=as_fraction) == [("utilization", [0.2, 0.45])]
    assert station(heading, *cells, columns=as_percent)[0][1].expected[0] == close_to(0.002)


@pytest.mark.parametrize(
    ("heading", "label", "name"),
    [
        ("Requests per second", "Throughput (per s)", ""),
        ("Browse throughput (/min)", "Throughput (per min)", "Browse"),
        ("tpm", "Throughput (per min)", ""),
        ("Throughput (MB/s)", "Not used", "Throughput"),
        ("Target RPS", "Not used", "Target RPS"),
        ("Avg (ms)", "Mean response time (ms)", ""),
        ("avgResponseTime_ms", "Mean response time (ms)", ""),
        ("Latency (max)", "Not used", "Latency"),
        ("95% latency (ms)", "Percentile 95 (ms)", ""),
        ("P99ms", "Percentile 99 (ms)", ""),
        ("p(99.9)", "Percentile 99.9", ""),
        ("Median", "Percentile 50", ""),
        ("Number of Threads", "Users", ""),
        ("API CPU (cores)", "A station, busy (cores)", "API CPU"),
        ("Web CPU utilization (4 cores)", "A station, busy", "Web CPU"),
        ("db_busy_%", "A station, busy (%)", "db"),
    ],
)
def test_a_heading_gives_a_figure_its_unit_and_a_name(heading, label, name):
    assert (meaning(heading).label, meaning(heading).name) == (label, name)


def workbook(rows):
    with pd.ExcelWriter(file := io.BytesIO()) as book:
        pd.DataFrame({"About": ["The readings follow."]}).to_excel(book, sheet_name="Cover")
        pd.DataFrame(rows[1:], columns=rows[0]).to_excel(book, index=False)
    return file.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "Users,RPS,Latency (ms)\n10,500,20\n20,1250,16\nTotal,1750,",
        "Test of v2.4\n\nUsers;RPS;Latency (s)\n10;500;0,02\n20;1250,0;0,016\n30;N/A;N/A",
        "Users,Throughput,Latency\n,req/min,ms\n10,30000,20\n20,75000,16",
        "threads,clients,tps,qps,lat\n2,10,500,9,20\n4,20,1250,9,16",
        "Users   RPS    Latency (ms)\n-----   ----   ---\n10      500    20\n20      1250   16",
        "Words, and more.\n\n| VUs | Throughput | Avg |\n|--:|---|:-:|\n| 10 | 500 req/s | 20ms |\n"
        "| **20** | 1,250.0 req/s | 16 ms |\n\nThe end.",
        workbook([["Users", "RPS", "Latency (ms)"], [10, 500, 20], [20, 1250, 16]]),
    ],
    ids=range(7),
)
def test_a_table_reads_the_same_however_it_is_written(text):
    found = read(text)
    assert [column(found, kind) for kind in ("users", "throughput", "response_time")] == [
        [10, 20],
        close_to([500, 1250]),
        close_to([0.02, 0.016]),
    ]


def test_how_the_columns_were_taken_is_said():
    found = table("Throughput,Response time,Comment,Web (4 servers); 1,2.5,warm,50%")
    assert "read per second" in found.notes[0]
    assert "read in seconds" in found.notes[1]
    assert found.notes[2] == "Not used: 'Comment'."
    assert found.columns["Web (4 servers)"] == Taking("busy", "%")
    assert found.readings.servers == {"Web": 4}


def test_columns_are_matched_to_classes_by_name():
    readings = table("Buy users,Look throughput,Buy throughput,CPU; 7,1,2,50%").readings
    assert readings.classes == ("Look", "Buy")
    assert readings.series[Series("users", "Buy")] == [7]


@pytest.mark.parametrize(
    ("rows", "where"),
    [
        (
            "DB,Size (kB),Users,TPS; a,1,1,5; b,1,1,10; a,2,1,6; a,1,2,7; b,1,2,18; a,2,2,8",
            {"db": "B", "Size": 1.0},
        ),
        ("Users,a TPS,b TPS; 1,5,10; 2,7,18", {"Throughput": "b"}),
        ("Users|TPS; -|-; 1|5; ; Users|TPS; -|-; 1|10; 2|18", {"Table": 2}),
    ],
)
def test_a_table_of_several_curves_asks_which(rows, where):
    with pytest.raises(UnclearError, match="Choose one with where") as unclear:
        table(rows)
    second = list(unclear.value.answers.values())[1]
    assert column(table(rows, where=second.where), "throughput") == [10, 18]
    assert column(table(rows, where=where), "throughput") == [10, 18]


def test_repeats_of_a_load_are_averaged():
    runs = pd.DataFrame({"Run": [1, 2, 1, 2], "Users": [1, 1, 2, 2], "TPS": [9.5, 10.5, 19, 21]})
    assert qn.fit(runs).readings["throughput"].tolist() == [10, 20]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("", "no column named 'Throughput'"),
        ("Users,Score; 1,2", "no column named 'Throughput'"),
        ("Throughput,Web; 1,250", "row 2, column B is '250'.*several servers"),
        ("Throughput,Web; -1,25", "row 2, column A is '-1'"),
        ("Throughput,Web; 1,25; x,30", "row 3, column A is 'x'"),
        ("Throughput,Web,Web %; 1,25,25", "the same figure"),
        ("Users,Throughput (thousands); 1,2", "can't be in 'thousands'"),
    ],
)
def test_a_faulty_table_is_refused_with_its_place(rows, words):
    with pytest.raises(qn.ModelError, match=words):
        table(rows)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"servers": {"CUP": 2}}, "no station named 'CUP'. Did you mean 'CPU'"),
        ({"servers": {"CPU": 2.5}}, "can't have 2.5 servers"),
        ({"servers": 4}, "Give a dictionary"),
        ({"where": {"Site": "a"}}, "no column named 'Site'"),
        ({"where": {"Users": 3}}, "No row that is left has '3'"),
    ],
)
def test_a_faulty_setting_is_refused(settings, words):
    frame = pd.DataFrame({"Users": [1, 2], "RPS": [10, 20], "CPU (%)": [10, 20]})
    with pytest.raises(qn.ModelError, match=words):
        qn.fit(frame, **settings)


@pytest.mark.parametrize("rule", ["|---|---|---|", "+=====+=====+=====+"])
def test_a_comma_in_markdown_marks_thousands(rule):
    found = read(f"| Users | RPS | Latency |\n{rule}\n| 8 | 69,666 req/s | 0.125 ms |")
    assert column(found, "throughput") == [69_666]
    found = read(f"| Users | RPS | Latency |\n{rule}\n| 25 | 6,731 | 3.714 ms |")
    assert column(found, "throughput") + column(found, "response_time") == [6731, 0.003714]
    assert "6,731 was read as 6731" in " ".join(found.notes)


def test_a_comma_that_a_spreadsheet_may_have_meant_either_way_is_asked_about():
    text = "Users\tRPS\n10\t6,731"
    with pytest.raises(UnclearError, match=r"Is that 6731 or 6\.731") as asked:
        read(text)
    meant = [read(text, decimal=choices.decimal) for choices in asked.value.answers.values()]
    assert [column(found, "throughput") for found in meant] == [[6731], [6.731]]


def test_a_column_that_cannot_be_read_can_be_left_out():
    rows = "Users,RPS,Latency (ms); 10,100,20; 20,190,timeout"
    with pytest.raises(UnclearError, match="row 3, column C is 'timeout'") as asked:
        table(rows)
    choices = asked.value.answers["Leave out 'Latency (ms)'"]
    assert column(table(rows, columns=choices.columns), "throughput") == [100, 190]


def test_brackets_typed_on_an_east_asian_keyboard_give_the_unit():
    assert column(table("Users,Throughput（/min）; 10,600"), "throughput") == [10]
