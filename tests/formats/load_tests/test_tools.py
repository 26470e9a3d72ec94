import json
from datetime import UTC, datetime

import pytest

import qn
from qn.formats.load_tests import source
from tests.cases import close_to
from tests.formats.load_tests.inputs import EPOCH, RUNS, column, fitted, read, requests

HEADER = "timeStamp,elapsed,label,responseCode,responseMessage,threadName,dataType,success"
PGBENCH = """number of clients: {}
number of threads: 2
latency average = {} ms
tps = 1.5 (including connections establishing)
tps = {} (excluding connections establishing)
"""


def sample(start, time, thread, label="home", message="OK", ok="true"):
    return f"{start * 1000:.0f},{time * 1000:.0f},{label},200,{message},G 1-{thread},text,{ok}"


def jmeter(rows=None):
    lines = [f"{sample(*row[:3])},{row[3]}" for row in rows or requests()]
    return "\n".join([f"{HEADER},allThreads", *lines])


def xml(rows, inner=""):
    samples = (
        f'<httpSample t="{time * 1000:.0f}" ts="{start * 1000:.0f}" s="true" tn="G 1-{thread}" '
        f'na="{users}">{inner}</httpSample>'
        for start, time, thread, users in rows
    )
    return f'<?xml version="1.0"?>\n<testResults version="1.2">{"".join(samples)}</testResults>'


def dated(line):
    stamp, _, rest = line.partition(",")
    when = datetime.fromtimestamp(int(stamp) / 1000, UTC) if stamp.isdigit() else None
    return f"{when:%Y/%m/%d %H:%M:%S.%f}"[:23] + f",{rest}" if when else line


def with_rows(*extra):
    return "\n".join([jmeter(), *(f"{row(*r[:3])},{r[3]}" for row in extra for r in requests())])


def k6(stamp=int):
    lines = ["metric_name,timestamp,metric_value,expected_response"]
    for start, time, _, users in requests():
        end = stamp(start + time)
        lines += [f"http_reqs,{end},1,true", f"http_req_duration,{end},{time * 1000},true"]
        lines += [f"vus,{stamp(int(start))},{users},", f"vus_max,{end},99,"]
    return "\n".join([*lines, f"http_req_duration,{stamp(EPOCH + 20)},0,false"])


def locust(every=1, reset_at=None):
    header = "Timestamp,User Count,Name,Total Request Count,Total Average Response Time"
    lines, count, total = [header], 0, 0
    for start, time, thread, users in requests():
        if (start, thread) == (reset_at, 0):
            count = total = 0
        count, total = count + 1, total + 1000 * time
        if thread == users - 1 and int(start) % every == 0:
            lines += [f"{int(start)},{users},/home,1,1"]
            lines += [f"{int(start)},{users},Aggregated,{count},{total / count}"]
    return "\n".join(lines)


THE_SAME_RUN = {
    "JMeter": jmeter(),
    "in another order": jmeter(list(requests())[::-1]),
    "with semicolons, in UTF-16": jmeter().replace(",", ";").encode("utf-16"),
    "with dates": "\n".join(map(dated, jmeter().split("\n"))),
    "with no header or thread counts": "\n".join(sample(*row[:3]) for row in requests()),
    "with a title, and cut short": f"Results\n\n{jmeter()}\n17000",
    "with transactions": with_rows(
        lambda *row: sample(*row, "All", '"Number of samples in transaction : 1, failing : 0"')
    ),
    "with redirects": with_rows(*[lambda *row, n=n: sample(*row, f"home-{n}") for n in (0, 1)]),
    "from two engines": jmeter([(*row[:3], row[3] // 2) for row in requests()]),
    "appended an hour apart": jmeter([(s + 3600 * n, t, i, n) for s, t, i, n in requests()]),
    "XML": xml(requests(), '<httpSample t="9" ts="1"/><responseData>x</responseData>'),
    "XML of a killed run": xml(requests())[:-20],
    "k6": k6(),
    "k6 in milliseconds": k6(lambda time: int(1000 * time)),
    "Locust": locust(),
    "Locust, every two seconds": locust(every=2),
    "Locust, with a reset": locust(reset_at=EPOCH + 45.125),
}


@pytest.mark.parametrize("form", THE_SAME_RUN)
def test_a_stepped_run_gives_its_loads(form):
    found = read(THE_SAME_RUN[form])
    assert column(found, "users") == [2, 4, 8]
    assert column(found, "throughput") == close_to([2, 4, 8])
    assert column(found, "response_time") == close_to([0.25, 0.5, 0.5])


def test_the_warm_up_of_each_step_is_left_out():
    slow_starts = [(s, 0.75 if (s - EPOCH) % 30 < 2 else t, i, n) for s, t, i, n in requests()]
    assert column(read(jmeter(slow_starts)), "response_time") == close_to([0.25, 0.5, 0.5])


def test_a_ramp_is_cut_into_windows():
    ramp = requests([(users, 0.5) for users in range(1, 42)], seconds=2)
    found = read(jmeter(ramp))
    assert column(found, "users") == close_to([5.5, 15.5, 25.5, 35.5])
    assert column(found, "throughput") == close_to([5.5, 15.5, 25.5, 35.5])


def test_a_ramp_of_many_short_stairs_is_not_taken_for_steps():
    stairs = [(users, 0.5) for users in range(1, 22) for _ in range(4 if users < 7 else 6)]
    assert column(read(jmeter(requests(stairs, seconds=1))), "users")[0] == 3


def test_stamps_are_taken_for_ends_where_starts_would_overlap():
    rows, now = [], EPOCH
    for time in [0.1, 5, 0.1, 0.1] * 20:
        rows.append(sample(now := now + time, time, 0))
    # Taken for starts, the slow samples would overlap the quick ones, and end in other seconds.
    starts = [
        sample(int(row[:13]) / 1000 - t, t, 0)
        for row, t in zip(rows, [0.1, 5, 0.1, 0.1] * 20, strict=True)
    ]
    by_ends, by_starts = (read("\n".join(lines)) for lines in (rows, starts))
    for kind in ("users", "throughput", "response_time"):
        assert column(by_ends, kind) == close_to(column(by_starts, kind))


def test_failed_requests_are_counted_and_said():
    lines = [f"{sample(s, t, i, ok=str(i > 0))},{n}" for s, t, i, n in requests()]
    text = "\n".join([f"{HEADER},allThreads", *lines])
    assert column(read(text), "failed") == close_to([1 / 2, 1 / 4, 1 / 8])
    assert "50.0% of the requests failed" in " ".join(fitted(text).notes)


@pytest.mark.parametrize(
    ("name", "users", "ceiling"),
    [
        ("made_jmeter_steps.jtl", [4, 10, 18, 30, 50], 32),
        ("made_locust_steps_stats_history.csv", [10, 25, 45, 70, 110], 80),
        ("made_k6_steps.csv", [2, 5, 9, 14, 22], 12),
    ],
)
def test_a_real_run_gives_the_ceiling_and_the_think_time_of_its_server(name, users, ceiling):
    found = qn.fit(RUNS / name)
    assert found.readings["users"].tolist() == users
    assert found.ceiling == pytest.approx(ceiling, rel=0.06)
    assert found.worst_error < 0.1
    assert found.model.classes[0].service["Users"] == pytest.approx(0.5, rel=0.05)
    assert "127.0.0.1" not in json.dumps(found.model.to_dict())


def test_measured_percentiles_stand_beside_those_of_the_model():
    readings = qn.fit(RUNS / "made_jmeter_steps.jtl", servers={"Workers": 4}).readings
    assert readings["fitted_p95"].tolist() == pytest.approx(readings["p95"].tolist(), rel=0.2)


K6_VALUES = {
    "http_reqs": {"rate": 6.5},
    "http_req_duration": {"avg": 250, "p(95)": 400},
    "http_req_failed": {"passes": 10, "fails": 90},
    "vus": {"value": 1, "min": 1, "max": 9},
}
SUMMARIES = {
    "Label,# Samples,Average,95% Line,Error %,Throughput\nA,1,9,9,0%,.11202\n"
    "TOTAL,100,250,400,10.000%,6.5",
    'Label,# Samples,Average,95% Line,Error %,Throughput\nTOTAL,100,250,400,"10,000%","6,50000"',
    "Type,Name,Request Count,Failure Count,Average Response Time,Requests/s,95%\n"
    "GET,/a,1,0,9,1,9\n\n,Aggregated,100,10,250,6.5,400",
    " Aggregated  100  10(10.00%) |  250  1  999  200 |  6.50  0.65\nResponse time percentiles\n"
    " Type Name  50%  90%  95%  99% # reqs\n Aggregated  200  300  400  500  100\n",
    json.dumps({"metrics": K6_VALUES}),
    json.dumps({"metrics": {name: {"values": values} for name, values in K6_VALUES.items()}}),
}


@pytest.mark.parametrize("text", sorted(SUMMARIES))
def test_a_summary_is_one_reading_with_no_users(text):
    found = read(text)
    figures = [column(found, kind)[0] for kind in ("throughput", "response_time", "failed")]
    assert [*figures, *column(found, "percentile", 95)] == close_to([6.5, 0.25, 0.1, 0.4])
    assert found.readings.is_open.all()
    assert column(read(text, users={"run1": 7}), "users") == [7]


def test_several_files_are_several_runs():
    found = read(
        PGBENCH.format(16, 2, 8000) + PGBENCH.format(32, 4, 8000), PGBENCH.format(8, 2, 4000)
    )
    assert column(found, "users") == [16, 32, 8]
    assert column(found, "throughput") == [8000, 8000, 4000]
    assert column(found, "response_time") == close_to([0.002, 0.004, 0.002])


def test_a_summary_beside_its_history_is_left_out():
    found = qn.fit(sorted(RUNS.glob("made_locust*")))
    assert len(found.readings) == 5
    assert "'made_locust_steps_stats.csv' gives no users, and is left out." in found.notes


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (jmeter(requests([(4, 0.5)])), r"one load only \(4 users, 4.00/s.*three or more loads"),
        ((RUNS / "made_k6_summary_export.json").read_text(), r"one load only \(8.65/s"),
        (jmeter(requests(seconds=1)), "too short to fit: 14 requests"),
        (jmeter().replace(",500,", ",1.500,"), "'1.5' under elapsed is not a whole number"),
        (HEADER, "No request was made"),
        (locust().split("\n")[0] + f"\n{EPOCH},0,Aggregated,0,0" * 9, "No request was made"),
        (jmeter().replace(",500,", ",slow,"), "360 of 420 rows.*'slow' under elapsed, in row 61"),
        (f"timeStamp,elapsed\n{EPOCH}000,5", "neither 'allThreads' nor thread names"),
        ('<!DOCTYPE testResults [<!ENTITY a "b">]><testResults>&a;</testResults>', "entities"),
        ('<testResults>\n<sample t="1"/></testResults>', "Line 2 is not a JMeter sample"),
        ('{"format": 1}', "not a whole k6 summary"),
        ('{"type":"Metric"}', "--out csv"),
        ("number of clients: 4", "4 clients has no 'tps'"),
    ],
    ids=range(13),
)
def test_a_run_that_cannot_be_fitted_is_refused_with_the_reason(text, words, tmp_path):
    (path := tmp_path / "run").write_text(text)
    with pytest.raises(qn.ModelError, match=words):
        qn.fit(path)


def test_a_file_past_the_limit_is_refused_before_it_is_read(monkeypatch):
    monkeypatch.setattr(source, "MAX_RAW_BYTES", 100)
    with pytest.raises(qn.ModelError, match="too large"):
        read(jmeter())


def test_a_fault_in_one_of_several_files_names_it():
    with pytest.raises(qn.ModelError, match="In 'run2': No request"):
        read(jmeter(), HEADER)
