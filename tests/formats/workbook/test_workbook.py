import zipfile
from datetime import datetime
from io import BytesIO

import pytest
from openpyxl import Workbook, load_workbook

import qn
from qn.formats.files import read_model, write_model
from qn.formats.limits import MAX_UNPACKED_WORKBOOK_BYTES
from tests.formats.every_key import MODELS
from tests.models import jobs, network

CENTRAL = qn.sample("central_server")


def template(model=CENTRAL):
    return load_workbook(BytesIO(write_model(model, "model.xlsx").data))


def read(book):
    book.save(file := BytesIO())
    return read_model(file.getvalue(), "model.xlsx")


def with_part(name, change):
    data = BytesIO(write_model(CENTRAL, "model.xlsx").data)
    with zipfile.ZipFile(data) as old, zipfile.ZipFile(file := BytesIO(), "w", 8) as new:
        for part in old.namelist():
            new.writestr(part, change(old.read(part)) if part == name else old.read(part))
    return file.getvalue()


def test_a_person_can_edit_the_template():
    book = template()
    book["Classes"]["B3"] = 9
    book["Stations"].append(["Cache", " PS ", "2"])
    book["Service"]["C3"] = "0,02 s"
    book["Service"].append([None, "cache", 1.5])
    book["Routing"]["E2"], book["Routing"]["E3"], book["Routing"]["C3"] = "Cache", "20%", 0.5
    book["Routing"].append(["Cache", 1])
    book["Stations"].title = "STATIONS "
    book.create_sheet("Ideas")["A1"] = "Buy a disk"
    imported = read(book)
    found = imported.model.to_dict()
    assert found["stations"][3] == {"name": "Cache", "discipline": "ps", "servers": 2}
    job_class = found["classes"][0]
    assert job_class["population"] == 9
    assert job_class["service"] == {"CPU": 20, "Drum": 40, "Disk": 280, "Cache": 1.5}
    assert job_class["routing"]["CPU"] == {"CPU": 0.1, "Drum": 0.5, "Disk": 0.2, "Cache": 0.2}
    assert imported.notes == ("These sheets were not read: 'Ideas'.",)


@pytest.mark.parametrize(
    ("sheet", "cell", "value", "words"),
    [
        ("Routing", "C3", "=1-0.3", "formula in cell C3 of sheet 'Routing' has no saved result"),
        ("Routing", "C3", datetime(2026, 1, 3), "cell C3 of sheet 'Routing'.*date.*=1/3"),
        ("Routing", "C3", 0.6, r"sums to 0\.9"),
        ("Service", "C4", "#DIV/0!", "of 'Drum' in cell C4 of sheet 'Service'"),
        ("Service", "C4", True, "cell C4 of sheet 'Service'"),
        ("Service", "B4", "Drun", "Did you mean 'Drum'"),
        ("Service", "B4", "CPU", "duplicate of row 3"),
        ("Model", "B3", 3, "Upgrade qn"),
    ],
)
def test_a_bad_cell_is_named(sheet, cell, value, words):
    book = template()
    book[sheet][cell] = value
    with pytest.raises(qn.ModelError, match=words):
        read(book)


def with_sheet(book, title, *rows):
    sheet = book.create_sheet(title)
    for row in rows:
        sheet.append(row)
    return book


def test_a_person_can_add_a_limit_a_path_and_measured_times():
    book = template(network(jobs(2, A=1, B=2, visits={"A": 1, "B": 1}), time_unit="ms"))
    book["Stations"]["F3"], book["Stations"]["G3"] = 4, "Block"
    service = book["Service"]
    service["D3"] = service["D4"] = service["C4"] = None
    service["F4"] = "Samples"
    with_sheet(book, "Samples", ["station", "values (s)"], ["b", 0.5], [None, "2 ms; 1"])
    with_sheet(book, "Patience", ["Station", "Patience (s)"], ["A", 30])
    outline = [[1, None, "A"], [1, "Repeat", None, "1/5"], [2, "visit", "b"]]
    found = read(with_sheet(book, "Paths", ["depth", "step", "station", "number"], *outline)).model
    assert found.to_dict()["stations"][0] == {"name": "A", "capacity": 4, "when_full": "block"}
    assert found.to_dict()["classes"][0] == {
        "name": "C0",
        "population": 2,
        "service": {"A": 1, "B": {"distribution": "samples", "values": [500, 2, 1000]}},
        "patience": {"A": 30_000},
        "path": ["A", {"repeat": 0.2, "steps": ["B"]}],
    }


@pytest.mark.parametrize(
    ("name", "sheet", "cell", "value", "words"),
    [
        ("paths", "Paths", "B4", 3, "cell B4 .* allow 1 to 1"),
        ("paths", "Paths", "C5", "branch", "cell C5 .* hold branches"),
        ("paths", "Paths", "E3", 2, "cell E3 .* no use for it"),
        ("paths", "Paths", "E4", None, "cell E4 of sheet 'Paths' is empty"),
        ("times", "Service", "F3", "gamma", "cell G3 .* 'gamma' has no use for it"),
        ("times", "Samples", "A3", "C0", "Give its samples on a sheet named 'Samples'"),
    ],
)
def test_a_bad_cell_of_a_path_or_a_distribution_is_named(name, sheet, cell, value, words):
    book = template(MODELS[name])
    book[sheet][cell] = value
    with pytest.raises(qn.ModelError, match=words):
        read(book)


def test_a_users_own_sheet_is_skipped_though_qn_has_one_of_that_name():
    imported = read(with_sheet(template(), "Samples", ["Monday", 3]))
    assert (imported.model, imported.notes) == (
        CENTRAL,
        ("These sheets were not read: 'Samples'.",),
    )


def test_a_formula_gives_its_saved_result():
    data = with_part(
        "xl/worksheets/sheet4.xml", lambda xml: xml.replace(b"<v>280</v>", b"<f>2*70</f><v>140</v>")
    )
    assert read_model(data).model.classes[0].service["Disk"] == 140


def test_a_planners_own_sheet_reads_like_a_csv_with_the_units_that_it_shows():
    book = Workbook()
    for row in [["Plan"], [], ["Station", "Time (s)", "Visits", "Users"], [101, 28, 1.234, 5]]:
        book.active.append(row)
    book.active["B4"].number_format = '0 "ms"'
    model = read(book).model
    assert (dict(model.classes[0].service), model.visits[0, 0]) == ({"101": 0.028}, 1.234)


def plan(*values, load="population", number_format="General"):
    book = Workbook()
    book.active.append(["station", "service_time (s)", "visits", load])
    book.active.append(values)
    book.active["D2"].number_format = number_format
    return book


@pytest.mark.parametrize(
    ("value", "number_format"),
    [
        *[(30, '0 "/min"'), (30, r"0\ \/\m\i\n"), (30, '#,##0.0" req/min"_);[Red](0.0)')],
        *[(1800, 'General" per hour"'), (30, '"per min "0'), (30_000, '0," /min"')],
        *[(0.5, "[<1]0.0;0"), (0.5, "# ?/2")],
    ],
)
def test_a_unit_that_a_number_format_shows_is_used(value, number_format):
    book = plan("Web", 0.02, 1, value, load="arrival_rate", number_format=number_format)
    assert read(book).model.classes[0].arrival_rate == 0.5


@pytest.mark.parametrize("shown", ['0 "k"', '0 "/h"', "0%", "[$€-407]0", '[>9]0"k";[>1]0;0'])
def test_a_unit_that_a_count_cannot_have_is_refused(shown):
    with pytest.raises(qn.ModelError, match="'population' in cell D2"):
        read(plan("Web", 1, 1, 3000, number_format=shown))


@pytest.mark.parametrize("shown", ['0 "users"', '0.0,"k"', "#,##0_);(#,##0)", "0.00E+00", "@"])
def test_a_format_that_only_dresses_a_count_changes_nothing(shown):
    assert read(plan("Web", 1, 1, 3000, number_format=shown)).model.classes[0].population == 3000


def test_a_percentage_under_a_percent_heading_is_divided_once():
    book = template()
    book.remove(book["Routing"])
    sheet = book.create_sheet("Routing")
    for row in [("from", "to", "p (%)"), ("CPU", "CPU", 0.25), ("CPU", "Disk", 75)]:
        sheet.append(row)
    sheet.append(("Disk", "CPU", 100))
    sheet["C2"].number_format = "0%"
    assert dict(read(book).model.classes[0].routing["CPU"]) == {"CPU": 0.25, "Disk": 0.75}


def test_a_hidden_sheet_gives_way_to_a_visible_one():
    for book in (plan("Web", 5, 1, 20), template()):
        for sheet in book:
            sheet.sheet_state = "hidden"
        book.active = book.create_sheet("Plan")
        for row in plan("Web", 7, 1, 30).active.values:
            book.active.append(row)
        assert read(book).model.classes[0].population == 30


def test_a_hidden_part_of_a_whole_model_is_read():
    book = template()
    book["Classes"].sheet_state = book["Routing"].sheet_state = "hidden"
    assert read(book).model == CENTRAL


def test_what_is_skipped_cannot_refuse_the_workbook(monkeypatch):
    monkeypatch.setattr("qn.formats.limits.MAX_CELLS", 100)
    book = plan("Web", 5, 1, 20)
    book.active["F1"], book.active["F2"] = "check", "=B2*C2"
    notes = book.create_sheet("Notes")
    for _ in range(200):
        notes.append(["=1+1"])
    assert read(book).model.classes[0].population == 20


def test_our_csv_saved_as_a_workbook_keeps_its_names():
    assert read(plan("'=1+1", 5, 1, 20)).model.station_names == ("=1+1",)


def test_a_name_is_never_a_formula():
    book = template(network(jobs(1, name="=A1", **{"=1+1": 1})))
    assert book["Stations"]["A3"].value == "=1+1"
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda xml: xml + b" " * MAX_UNPACKED_WORKBOOK_BYTES, "too large: unpacked"),
        (lambda xml: b'<!DOCTYPE worksheet [<!ENTITY a "b">]>' + xml, "entities"),
        (lambda xml: xml[:-20], "damaged"),
    ],
)
def test_a_workbook_beyond_the_limits_is_refused(change, words):
    with pytest.raises(qn.ModelError, match=words):
        read_model(with_part("xl/worksheets/sheet1.xml", change))
