import csv
import json
import math
import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import qn
from qn.cli import main
from qn.formats.samples import FOLDER
from tests.cases import close_to
from tests.formats.jmt.drawings import jsimg
from tests.models import arrivals, network

ROOT = Path(__file__).parents[1]
OPENING = str(FOLDER / "central_server.json")


def run(*arguments):
    return CliRunner().invoke(
        main, [str(argument) for argument in arguments], catch_exceptions=False
    )


def test_solve_prints_the_answer_the_figures_with_units_and_the_method():
    output = run("solve", OPENING).stdout
    assert output.startswith("The bottleneck is Disk, 91.2% busy.")
    assert ["Jobs", "1.63/s", "2.46", "s"] in [line.split() for line in output.splitlines()]
    assert "Exact, by convolution." in output


def test_solve_prints_json_by_the_method_asked_for():
    results = json.loads(run("solve", OPENING, "--method", "mva", "--format", "json").stdout)
    assert results["method"] == "mva"
    assert results["stations"]["CPU"]["utilization"] == close_to(26 / 57)


def test_solve_prints_csv_at_full_precision():
    rows = list(csv.DictReader(run("solve", OPENING, "--format", "csv").stdout.splitlines()))
    assert [(row["station"], row["class"]) for row in rows][2:] == [("Disk", ""), ("", "Jobs")]
    assert float(rows[2]["utilization"]) == close_to(52 / 57)


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        (["solve", "missing.json"], "missing.json"),
        (["solve", OPENING, "--method", "mav"], "'mva'"),
        (["solve", OPENING, "--percentiles", "50,100"], "no percentile 100"),
        (["solve", OPENING, "--percentiles", "high"], "'high'"),
        (["solve", OPENING, "--precision", "2"], "between 0 and 1"),
        (["fit", "test.csv", "--servers", "4"], "NAME=VALUE"),
        (["fit", "test.csv", "-o", "model.pdf"], ".pdf"),
        (["convert", OPENING, "model.pdf"], ".pdf"),
        (["dashboard", "missing.json"], "missing.json"),
    ],
)
def test_a_refusal_is_one_line_on_standard_error_and_status_two(arguments, word):
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert word in result.stderr
    assert len(result.stderr.splitlines()) == 1


def test_solve_keeps_the_first_columns_of_its_csv_in_their_places():
    header = run("solve", OPENING, "--format", "csv").stdout.splitlines()[0].split(",")
    assert header[2:9] == [
        *("utilization", "queue_length", "throughput", "response_time", "residence_time"),
        *("method", "exact"),
    ]


@pytest.fixture
def desk(tmp_path):
    """An M/M/1 queue whose response time is exponential, with a mean of 2 s."""
    qn.save(network(arrivals(0.5, Desk=1), time_unit="s"), tmp_path / "desk.json")
    return tmp_path / "desk.json"


def test_solve_gives_percentiles_in_each_format(desk):
    asked = ("solve", desk, "--percentiles", "50, 99.9")
    assert ["C0", "1.39", "s", "13.8", "s"] in map(str.split, run(*asked).stdout.splitlines())
    found = json.loads(run(*asked, "--format", "json").stdout)["percentiles"]["C0"]["99.9"]
    assert found == {"time": close_to(2 * math.log(1000)), "margin": 0, "exact": True}
    *_, row = csv.DictReader(run(*asked, "--format", "csv").stdout.splitlines())
    assert float(row["p50"]) == close_to(2 * math.log(2))


def test_solve_simulates_as_python_does_and_prints_the_margins(desk):
    asked = ("solve", desk, "--method", "simulation", "--seed", 7, "--precision", 0.1)
    expected = qn.solve(qn.load(desk), "simulation", seed=7, precision=0.1, time_limit=5)
    assert (
        json.loads(run(*asked, "--time-limit", 5, "--format", "json").stdout) == expected.to_dict()
    )
    assert re.search(r"C0 .* ± .* ± ", run(*asked).stdout)


def test_solve_shows_the_results_that_a_file_holds_beside_ours(tmp_path):
    stored = '<measure name="A_Utilization" referenceStation="A" finalValue="0.125" state="1"/>'
    (path := tmp_path / "m.jsimg").write_bytes(
        jsimg("In A Out", after=f"<results>{stored}</results>")
    )
    assert re.search(r"Utilization at A +12.5% +10.0% +-20.0%", run("solve", path).stdout)
    assert json.loads(run("solve", path, "--format", "json").stdout)["exact"]


def test_fit_prints_the_readings_beside_the_fit_and_saves_the_model(tmp_path):
    # Mean value analysis of a server of 0.1 s and a delay of 0.1 s gives build A's readings.
    rows = ["Build,Users,RPS", "A,1,5", "A,2,8", "A,3,9.375", "A,6,9.995", "B,1,7", "B,2,9"]
    (path := tmp_path / "test.csv").write_text("\n".join(rows))
    target = tmp_path / "model.json"
    result = run("fit", path, "--where", "Build=A", "--servers", "Server=1", "-o", target)
    assert re.search(r"^3 +9.38/s +9.3\d/s", result.stdout, re.MULTILINE)
    assert qn.solve(qn.load(target)).classes["throughput"].item() == pytest.approx(9.995, rel=0.01)
    assert "would replace the input" in run("fit", path, "-o", path).stderr


def test_convert_writes_a_workbook_that_holds_the_same_model(tmp_path):
    assert run("convert", OPENING, tmp_path / "model.xlsx").exit_code == 0
    assert qn.load(tmp_path / "model.xlsx") == qn.load(OPENING)


def test_convert_says_on_standard_error_what_the_new_file_cannot_hold(tmp_path):
    result = run("convert", OPENING, tmp_path / "model.csv")
    assert (result.exit_code, result.stdout) == (0, "")
    assert "routing" in result.stderr


def test_report_writes_the_answer(tmp_path):
    assert run("report", OPENING, "-o", tmp_path / "report.html").exit_code == 0
    assert "91.2%" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("command", [["convert"], ["report", "-o"]])
@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_no_command_writes_over_its_input(command, link, tmp_path):
    (path := tmp_path / "model.json").write_text(text := Path(OPENING).read_text() + " ")
    target = tmp_path / "other.json" if link else tmp_path / "new" / ".." / "model.json"
    if link:
        link(path, target)
    result = run(command[0], path, *command[1:], target)
    assert (result.exit_code, path.read_text()) == (2, text)
    assert "would replace the input" in result.stderr


def started(before, *arguments, **environment):
    """Run the command in a process of its own, after some lines of Python."""
    script = f"import os, signal, sys\n{before}\nfrom qn.__main__ import run\nrun()"
    command, environment = [sys.executable, "-c", script, *arguments], os.environ | environment
    return subprocess.run(command, capture_output=True, env=environment, cwd=ROOT)


def test_a_name_that_the_outputs_encoding_lacks_is_escaped(tmp_path):
    (path := tmp_path / "model.csv").write_text("station,demand,jobs\nŁódź,1,3", "utf-8")
    result = started("", "solve", path, PYTHONIOENCODING="cp1252")
    assert result.stdout.decode("cp1252").startswith(r"The bottleneck is \u0141ód\u017a")


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
@pytest.mark.parametrize("length", [1, 50_000])  # the write fails at a sheet's end, or inside it
def test_a_workbook_that_has_no_room_gives_one_message(length, tmp_path):
    qn.save(qn.load(OPENING).replace(description="x" * length), path := tmp_path / "model.json")
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (512, 512))"
    result = started(limit, "convert", path, tmp_path / "model.xlsx")
    (message,) = result.stderr.decode().splitlines()
    assert (result.returncode, list(tmp_path.iterdir())) == (2, [path])
    assert "File too large" in message


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="It takes a device that is full.")
def test_output_that_has_no_room_gives_one_message():
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "qn", "solve", OPENING]
        ended = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert ended.returncode
    assert re.fullmatch("Error: Can.t write the output: .*\n", ended.stderr)


def test_ctrl_c_during_start_up_gives_one_message():
    interrupt = "e == 'import' and a[0] == 'numpy' and signal.raise_signal(signal.SIGINT)"
    listen = "signal.signal(signal.SIGINT, signal.default_int_handler)"  # a background job doesn't
    result = started(f"{listen}; sys.addaudithook(lambda e, a: {interrupt})", "solve", OPENING)
    assert (result.returncode, result.stderr.split()) == (1, [b"Aborted!"])


def test_the_bare_command_serves_on_loopback_and_opens_a_browser(monkeypatch):
    calls = []
    monkeypatch.setattr(
        "qn.cli.serve", lambda *given, open_browser: calls.append((*given, open_browser))
    )
    run()
    assert calls == [(None, "127.0.0.1", None, True)]


def test_a_port_that_is_taken_is_refused():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = run("dashboard", "--no-browser", "--port", taken.getsockname()[1])
    assert result.exit_code == 2
    assert "Choose another --host or --port" in result.stderr


def test_the_commands_start_without_streamlit_or_plotly():
    script = "import sys, qn.cli; print({'streamlit', 'plotly'} & set(sys.modules))"
    assert (
        subprocess.check_output([sys.executable, "-c", script], text=True, cwd=ROOT).strip()
        == "set()"
    )
