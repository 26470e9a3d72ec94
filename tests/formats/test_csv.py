import pytest

import qn
from qn.formats.csv_file import routing_csv
from qn.formats.files import read_model, write_model
from qn.formats.merge import open_over
from qn.formats.results.csv_results import table_csv
from qn.model.edits import with_class, with_station
from tests.cases import close_to
from tests.formats.every_key import MODELS
from tests.models import DELAY, arrivals, erlang, jobs, network

CLEAN = "station,service_time,visits,population\nCPU,28,10,4\nDrum,40.5,7,\nDisk,280,2,\n"
EXPECTED = {
    "name": "Jobs",
    "population": 4,
    "service": {"CPU": 28, "Drum": 40.5, "Disk": 280},
    "visits": {"CPU": 10, "Drum": 7, "Disk": 2},
}
CENTRAL = qn.sample("central_server")
ROUTING = {"CPU": {"CPU": 0.5, "Drum": 0.25, "Disk": 0.25}, "Drum": {"CPU": 1}, "Disk": {"CPU": 1}}


def read(text, encoding="utf-8"):
    return read_model(text.encode(encoding), "model.csv")


def pasted(text, model=CENTRAL, job_class=None):
    return open_over(model, text.encode(), job_class=job_class)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("40.5", '"40,5"'),
        CLEAN.replace(",\n", ",4\n"),
        CLEAN.replace(",\n", "\n"),
        CLEAN.replace(",", " , "),
        f"```csv\n{CLEAN}```\n",
        CLEAN.replace("service_time", "Time（ms）"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Our plan, 2nd try\n\n" + CLEAN.replace("\n", "\n\n"),
        "Plan;;\n;Station;; Service Time ;VISITS;Users\n;CPU;;28;10;4\n;Drum;;40,5;7\n;Disk;;280;2",
        CLEAN.replace("service_time", "Service time (ms)").replace("280", "0.28 s"),
        CLEAN.replace("28,", "28 ms,").replace("40.5", "40500us").replace("280", "0.28 s"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(text):
    assert read(text).model.to_dict()["classes"] == [EXPECTED]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings_are_recognized(encoding):
    imported = read(CLEAN.replace("Disk", "磁盘"), encoding)
    assert (imported.model.station_names[2], imported.notes) == ("磁盘", ())


@pytest.mark.parametrize(
    ("name", "page"),
    [
        *[("Base de données", 1252), ("Größe", 1252), ("Pamięć główna", 1250), ("Диск", 1251)],
        *[("Δίσκος", 1253), ("Yazıcı", 1254), ("שרת", 1255), ("الخادم", 1256)],
        *[
            ("ディスク", 932),
            ("数据库", 936),
            ("디스크", 949),
            ("資料庫", 950),
            ("数据库 données", 936),
        ],
    ],
)
def test_a_windows_code_page_is_recognized_with_a_note(name, page):
    imported = read(CLEAN.replace("Disk", name), f"cp{page}")
    assert imported.model.station_names[2] == name
    assert str(page) in imported.notes[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.replace("40.5", "fast"), "'service_time' of 'Drum' in row 3, column B is 'fast'"),
        (CLEAN.replace("40.5", ""), "row 3, column B is empty"),
        (CLEAN.replace("40.5", "40,5"), "Row 3 has more cells"),
        (CLEAN.replace("40.5", '"1,234"'), "ambiguous"),
        (CLEAN.replace(",", ";").replace("40.5", "1.234"), "ambiguous"),
        (CLEAN.replace("7,", "7,5"), "row 3, column D is '5'. Row 2 has '4'"),
        (CLEAN.replace("10,4", "10,"), "no 'population'"),
        (CLEAN.replace("10,4", "10,2.7"), "whole number"),
        (CLEAN.replace("Drum", "CPU"), "duplicate of row 2"),
        (CLEAN.replace("visits", "vists"), "Did you mean 'visits'"),
        ("station,time,visits,jobs,severs\nA,1,1,4,2", "Did you mean 'servers'"),
        (CLEAN.replace("28,", "28 ms,").replace("280", "1 s"), "'40.5'.*Add its unit"),
        (CLEAN + "Disks total,320.5,9,\n", "row of totals"),
        (CLEAN.replace("Drum", '"Drum'), "quote"),
        (",A,B\nA,,1\nB,1,\n", "routing table"),
        (CLEAN.replace("visits", "visits (%)"), "in full"),
        ("", "empty"),
    ],
)
def test_a_doubtful_table_is_refused_by_its_cell(text, words):
    with pytest.raises(qn.ModelError, match=words):
        read(text)


@pytest.mark.parametrize(("rows", "words"), [(2_001, "limit is 2,000"), (50_001, "50,000 rows")])
def test_a_table_beyond_the_limits_is_refused(rows, words):
    with pytest.raises(qn.ModelError, match=words):
        read(CLEAN + "".join(f"S{row},1,1\n" for row in range(rows)))


def test_one_stray_byte_does_not_garble_a_utf_8_file():
    with pytest.raises(qn.ModelError, match="character on line 4"):
        read_model(CLEAN.replace("CPU", "Процессор").encode().replace(b"Disk", b"D\xe9"))


def test_a_unit_in_only_some_cells_is_noted():
    assert "read in ms" in read(CLEAN.replace("28,", "28 ms,")).notes[0]


def test_servers_and_disciplines_are_read_and_other_columns_are_noted():
    imported = read(
        "station,service_time,visits,servers,discipline,population,owner\n"
        "Users,2,1,, Delay ,100,\nPool,1,1,8,FIFO,100,Ana\n"
    )
    assert imported.model.to_dict()["stations"] == [
        {"name": "Users", "discipline": "delay"},
        {"name": "Pool", "discipline": "fcfs", "servers": 8},
    ]
    assert imported.notes == ("These columns were not read: 'owner'.",)


def test_the_central_server_as_csv_has_buzens_utilization():
    exported = write_model(CENTRAL, "model.csv")
    solution = qn.solve(read_model(exported.data).model)
    assert solution.to_dict()["stations"]["CPU"]["utilization"] == close_to(26 / 57)
    assert "leaves out the routing" in exported.notes[0]


@pytest.mark.parametrize("suffix", [".csv", ".jmva"])
def test_a_model_whose_answer_would_change_is_not_written(suffix):
    with pytest.raises(qn.ModelError, match="no product form"):
        write_model(qn.sample("bursty_cpu"), f"model{suffix}")


def test_a_csv_holds_one_class():
    with pytest.raises(qn.ModelError, match="holds one class"):
        write_model(qn.sample("mixed"), "model.csv")


def test_a_speed_table_is_quoted_so_that_no_spreadsheet_splits_it():
    model = with_station(CENTRAL, "CPU", speed=[1, 1.8, 2.4])
    assert b',"1; 1.8; 2.4"' in write_model(model, "model.csv").data


def test_a_name_is_never_a_formula_in_a_csv():
    rows = [("=1+1", -0.5), ("@x", float("nan")), ('"; --', 0.1 + 0.2)]
    assert table_csv(["name", "value"], rows).decode().splitlines()[1:] == [
        "'=1+1,-0.5",
        "'@x,",
        '"""; --",0.30000000000000004',
    ]


@pytest.mark.parametrize(
    "text",
    [
        ",CPU,Drum,Disk\nCPU,0.5,0.25,0.25\nDrum,1,0,0\nDisk,1,,",
        "Routing\n\nfrom/to;disk;DRUM;cpu;Sum\nCPU;0,25;25%;1/2;1\nDisk;;;1;1\nDrum;-;-;100 %;1",
        "CPU\tDrum\tDisk\nCPU\t0.5\t0.25\t0.25\nDrum\t1\nDisk\t1",
        "From,To,Probability\nCPU,CPU,50%\nCPU,Drum,.25\nCPU,Disk,1/4\nDrum,CPU,1\nDisk,CPU,1",
        "to,from,p (%)\nCPU,CPU,50\nDrum,CPU,25\nDisk,CPU,25\nCPU,Drum,100\nCPU,Disk,100",
    ],
)
def test_a_routing_table_changes_the_routing_and_nothing_else(text):
    expected = CENTRAL.to_dict()
    expected["classes"][0]["routing"] = ROUTING
    imported = pasted(text)
    assert (imported.model.to_dict(), imported.notes) == (expected, ())


def test_thirds_are_normalized_with_a_note_and_a_sum_of_nine_tenths_is_refused():
    matrix = ",CPU,Drum,Disk\nCPU,{0},{0},{0}\nDrum,1\nDisk,1"
    model = pasted(matrix.format(0.333)).model
    assert model.visits[:, 0] == close_to([3, 1, 1])
    assert "normalized" in model.notes[0]
    with pytest.raises(qn.ModelError, match=r"'CPU' sums to 0\.9,"):
        pasted(matrix.format(0.3))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (",CPU,Dsk\nCPU,0,1\nDisk,1,0", "'Dsk'.*Did you mean 'Disk'"),
        (",CPU,CPU\nCPU,0,1", "duplicate"),
        (",CPU,Disk\nCPU,0,x\nDisk,1,0", "from 'CPU' to 'Disk' in row 2, column C is 'x'"),
        ("from,to,probability\nCPU,CPU,1\nCPU,CPU,1", "duplicate"),
        ("0,1\n1,0", "neither a model nor a table"),
    ],
)
def test_a_doubtful_routing_table_is_refused(text, words):
    with pytest.raises(qn.ModelError, match=words):
        pasted(text)


def test_routing_among_new_stations_says_what_it_had_to_assume():
    imported = pasted(",1,2\n1,0,1\n2,1,0")
    assert imported.model.station_names == ("1", "2")
    assert [note.split()[0] for note in imported.notes] == ["A", "Removed,", "Each"]


def test_a_station_table_without_visits_keeps_the_routing():
    found = pasted("station\tservice time\tservers\nDisk\t0,14 s\t2").model.to_dict()
    assert found["stations"][2] == {"name": "Disk", "servers": 2}
    assert found["classes"][0]["service"] == {"CPU": 28, "Drum": 40, "Disk": 140}
    assert found["classes"][0]["routing"] == CENTRAL.to_dict()["classes"][0]["routing"]


def test_a_table_of_demands_takes_the_current_population():
    found = pasted("station,demand\nWeb,5\nDB,12").model
    assert (found.demands[:, 0].tolist(), found.loads[0], found.time_unit) == ([5, 12], 4, "ms")


def test_the_routing_template_comes_back_unchanged():
    assert open_over(CENTRAL, routing_csv(CENTRAL), "routing.csv").model == CENTRAL


def test_a_routing_table_holds_class_switches():
    model = with_class(MODELS["switching"], None, completes_at="A")
    assert open_over(model, routing_csv(model), "routing.csv").model == model
    text = "from,to,p,becomes\nA,B,0.1,\nA,B,0.9,C1\nB,A,1,"
    assert pasted(text, model).model.to_dict()["classes"][0]["routing"]["A"] == {
        "B": {"C0": 0.1, "C1": 0.9}
    }


@pytest.mark.parametrize(
    "text", ["station,time,servers\nA,2,3", "station,time,visits\nA,2,1", ",A\nA,0.5"]
)
def test_a_pasted_table_keeps_the_keys_that_it_has_no_columns_for(text):
    calls = arrivals(None, interarrival=erlang(2, 4), A=1, patience={"A": 5}, priority=2)
    model = network(calls, A={"discipline": "priority", "capacity": 9, "when_full": "block"})
    found = pasted(text, model).model
    assert found != model
    assert found.stations[0].replace(servers=None) == model.stations[0]
    for key in ("interarrival", "patience", "priority"):
        assert getattr(found.classes[0], key) == getattr(model.classes[0], key)


def test_a_pasted_arrival_rate_keeps_the_shape_of_the_arrivals():
    model = network(arrivals(None, interarrival=erlang(2, 4), A=1))
    found = pasted("station,time,arrival_rate\nA,1,0.5", model).model
    assert found.to_dict()["classes"][0]["interarrival"] == erlang(2, 2)


@pytest.mark.parametrize("text", ["station,demand\nUsers,9\nA,1", ",Users,A\nUsers,,1\nA,1,"])
def test_a_table_that_replaces_a_path_says_so_and_keeps_the_think_time(text):
    imported = pasted(text, network(jobs(2, Users=9, A=1, path=["Users", "A"]), Users=DELAY))
    assert imported.model.thinking[:, 0].tolist() == [True, False]
    assert imported.notes == ("The table took the place of the path of 'C0'.",)
