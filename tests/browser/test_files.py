import json
import random

import pytest

import qn
from qn.formats import link
from qn.report import report_html
from tests.formats.jmt.drawings import jsimg

CENTRAL = qn.sample("central_server")
PASTE = "Or paste cells from a spreadsheet, a model's JSON or a link"
NAMES = ["<b>x</b>", "**a**", "$a$", '"; --', "=1+1", "</script><i>y</i>"]


def upload(dashboard, name, data, expected):
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": data}
    dashboard.page.locator(".st-key-open-panel input[type=file]").set_input_files(file)
    dashboard.page.get_by_text(expected).first.wait_for()
    dashboard.settle()


def download(page, label, folder):
    with page.expect_download() as started:
        page.get_by_text(label, exact=True).first.click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def test_an_import_is_refused_whole_or_opens_with_its_notes_and_can_be_undone(dashboard):
    dashboard.open("machine_repair")
    before = dashboard.model()
    dashboard.click("Open")
    table = "station;service_time;visits;population;owner\nWeb;{};1;3;Ana\nDB;0,5;1;;\n"
    upload(dashboard, "plan.csv", table.format("<b>x</b>").encode(), "column B is '<b>x</b>'")
    assert dashboard.model() == before
    upload(dashboard, "plan.csv", table.format("0,25").encode("utf-16"), "not read: 'owner'")
    assert dashboard.model().service_times[:, 0].tolist() == [0.25, 0.5]
    assert "The bottleneck is DB, 93.3% busy" in dashboard.text()  # 14 / 15
    dashboard.page.locator(".st-key-undo button").click()
    assert dashboard.settle().model() == before
    assert "owner" not in dashboard.text()

    large = CENTRAL.to_dict() | {"workspace": {"noise": random.Random(0).randbytes(9_000).hex()}}
    dashboard.click("Open")
    upload(dashboard, "large.json", json.dumps(large).encode(), "too large for a link")


def test_a_jsimgraph_file_opens_with_its_results_beside_ours_and_saves_again(dashboard, tmp_path):
    stored = '<measure name="A_Utilization" referenceStation="A" finalValue="0.125" state="1"/>'
    dashboard.open().click("Open")
    data = jsimg("In A Out", after=f"<results>{stored}</results>")
    upload(dashboard, "homework.jsimg", data, "Utilization at A")
    cells = dashboard.page.locator(".st-key-stored-results td").all_inner_texts()
    assert cells == ["Utilization at A", "12.5%", "10.0%", "-20.0%"]
    dashboard.click("Save")
    assert (
        qn.load(download(dashboard.page, "JSIMgraph file (.jsimg)", tmp_path)) == dashboard.model()
    )


def test_a_pasted_matrix_is_kept_until_it_is_right_and_then_saves_and_shares(dashboard, tmp_path):
    page, matrix = dashboard.page, "\tCPU\tDrum\tDisk\nCPU\t{0}\t{0}\t{0}\nDrum\t1\nDisk\t100%"
    dashboard.open().click("Open")
    dashboard.field(PASTE).fill(matrix.format("0,3"))
    dashboard.click("Open the pasted text")
    assert "sums to 0.9" in page.locator(".st-key-open-panel").inner_text()
    assert dashboard.field(PASTE).input_value() == matrix.format("0,3")
    dashboard.field(PASTE).fill(matrix.format("0,333"))
    dashboard.click("Open the pasted text")
    assert "normalized" in dashboard.text()
    model = dashboard.model()
    assert model.visits[:, 0] == pytest.approx([3, 1, 1])

    dashboard.click("Save")
    assert "leaves out the routing" in page.locator(".st-key-save-panel").inner_text()
    for label in ("Model file (.json)", "Workbook (.xlsx)"):
        assert qn.load(download(page, label, tmp_path)) == model

    dashboard.click("Share")
    address, script = page.locator(".st-key-share-panel code").all_inner_texts()
    assert address.startswith(dashboard.address)
    assert link.from_token(link.token_in(address)) == model
    exec(script, names := {})
    assert names["model"] == model
    assert "normalized to 1" in download(page, "Report (.html)", tmp_path).read_text("utf-8")


def test_the_report_draws_offline_and_names_stay_text(dashboard, tmp_path):
    each = dict.fromkeys(NAMES, 1)
    job_class = {"name": NAMES[0], "population": 2, "service": each, "visits": each}
    text = {"name": NAMES[5], "description": NAMES[0], "time_unit": NAMES[0]}
    stations = [{"name": name} for name in NAMES]
    model = qn.Model.from_dict({**text, "stations": stations, "classes": [job_class]})
    (path := tmp_path / "report.html").write_text(report_html(qn.solve(model)), "utf-8")
    page = dashboard.page
    page.goto(path.as_uri())
    page.wait_for_function("() => document.querySelectorAll('.js-plotly-plot').length == 5")
    assert page.locator("h1").inner_text() == NAMES[5]
    assert page.locator("main b, main i").count() == 0
    assert set(NAMES) <= set(page.locator("td").all_inner_texts())
    assert page.locator(".legendtext").all_text_contents()[:5] == NAMES[:5]
    assert download(page, "PNG", tmp_path).read_bytes().startswith(b"\x89PNG")
    assert [url for url in dashboard.requests if url.startswith("http")] == []
    assert not dashboard.script_errors
