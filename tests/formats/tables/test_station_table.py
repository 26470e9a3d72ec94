"""A unit is used or refused, and cells that aren't data don't decide how data is read."""

import pytest

import qn
from qn.formats.files import read_model, write_model


def read(text):
    return read_model(text.encode(), "model.csv")


def job_class(text):
    return read(text).model.to_dict()["classes"][0]


@pytest.mark.parametrize(
    "heading", ["Customers per hour", "customers_per_h", "Jobs/h", "Users (1/h)", "Jobs [per hour]"]
)
def test_jobs_per_time_are_an_arrival_rate(heading):
    model = read(f"station,service_time (min),visits,{heading}\nTill,3,1,12").model
    till = qn.solve(model).to_dict()["stations"]["Till"]
    assert (till["utilization"], till["response_time"]) == pytest.approx((0.6, 7.5))


@pytest.mark.parametrize(
    ("heading", "value", "unit", "time"),
    [
        *[("Service per second", 200, "s", 0.005), ("Service/min", 4, "min", 0.25)],
        *[("Service (req/s)", 200, "s", 0.005), ("Service (rps)", 200, "s", 0.005)],
        *[("Time / ms", 5, "ms", 5), ("service_time_ms", 5, "ms", 5), ("Time (avg)", 5, None, 5)],
        *[("Time (ms per visit)", 5, "ms", 5), ("Time (ticks)", 5, "ticks", 5)],
    ],
)
def test_the_unit_of_the_times_is_used(heading, value, unit, time):
    model = read(f"station,{heading},visits,population\nWeb,{value},1,20").model
    assert (model.time_unit, model.service_times[0, 0]) == (unit, time)


@pytest.mark.parametrize(
    "headings",
    [
        *["time,visits per hour,jobs", "time,Visits %,jobs", "time,visits,Users (hundreds)"],
        *["time,visits,Users (k)", "time (1/s),visits,jobs", "time (%),visits,jobs"],
        *["demand per s,servers,jobs", "demand,Servers (per rack),jobs", "demand,Think (s),jobs"],
        *["Service (MB/s),visits,jobs", "Service (GHz),visits,jobs"],
    ],
)
def test_a_unit_that_cannot_be_used_is_refused(headings):
    with pytest.raises(qn.ModelError, match="The heading in row 1"):
        read(f"station,{headings}\nWeb,1,1,1")


def test_a_service_rate_is_not_taken_for_a_misspelled_time():
    with pytest.raises(qn.ModelError, match=r"such as 'Service \(per second\)'"):
        read("station,Service rate,visits,jobs\nWeb,200,1,1")


def test_a_column_of_units_is_not_skipped():
    with pytest.raises(qn.ModelError, match="holds time units"):
        read("station,demand,measured in,jobs\nWeb,5,ms,1\nDB,1,s,")


def test_a_remark_in_a_heading_is_no_unit():
    found = job_class("Station (tier),time,Visits (per job),Users (N),Server(s)\nWeb,5,2,20,1")
    assert (found["visits"], found["population"]) == ({"Web": 2}, 20)


@pytest.mark.parametrize("heading", ["Speed (rpm)", "Speed [GHz]", "Speed (MB/s)"])
def test_a_devices_rating_is_no_speed_table(heading):
    imported = read(f"station,demand,{heading},population\nDisk,12,7200,20")
    assert imported.model.stations[0].speed is None
    assert heading in imported.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "Release;2.4\nstation;time;visits;population\nWeb;1,250;1;20",
        "station;time;visits;population;Version\nWeb;1,250;1;20;2.4",
        "station;time;visits;population;demand\nWeb;1,250;1;20;1.2",
        "station;time;visits;population;class\nWeb;1,250;1;20;2.4",
        "station;time;visits;population\nWeb;1,250;1;20\nTotal;1.2;1;",
        "a, b\nc, d\ne, f\nstation;time;visits;population\nWeb;1,250;1;20",
        "Stations\nstation,time,visits,population\nWeb,1.25,1,20",
        "Name,Ana\nTime,noon\nstation,time,visits,population\nWeb,1.25,1,20",
    ],
)
def test_cells_that_are_not_data_decide_nothing(text):
    assert job_class(text)["service"] == {"Web": 1.25}


@pytest.mark.parametrize("label", ["Grand Total", "TOTAL:", "Subtotal", "Total (ms)", "Σ"])
@pytest.mark.parametrize("position", [0, 1, 2])
def test_a_row_of_totals_is_left_out_wherever_it_stands(label, position):
    rows = ["Web,20,20", "DB,30,"]
    rows.insert(position, f"{label},50,")
    imported = read("\n".join(["station,demand,population", *rows]))
    assert imported.model.station_names == ("Web", "DB")
    assert label in imported.notes[0]


def test_a_station_named_total_comes_back_from_our_csv():
    model = read("station,demand,jobs,discipline\nWeb,1,2,\nTotal,1,,ps").model
    assert read_model(write_model(model, "m.csv").data).model.station_names == ("Web", "Total")


@pytest.mark.parametrize("count", ["1.000", "1,000"])
def test_a_count_with_three_digits_after_its_mark_is_in_thousands(count):
    assert job_class(f"station\tdemand\tpopulation\nWeb\t5\t{count}")["population"] == 1000


@pytest.mark.parametrize("row", ["Web\t5.000\t20.000", "Web,5,1.000", "Web;5;1,000"])
def test_a_count_whose_mark_may_be_the_decimal_one_is_refused(row):
    with pytest.raises(qn.ModelError, match=r"'population'.*ambiguous"):
        read(row[3].join(["station", "demand", "population"]) + "\n" + row)


@pytest.mark.parametrize("row", ["Web;5;1; 1,5; 3;20", "Web,5,1, 1.5, 3,20", "Web,5,1; 1.5; 3,20"])
def test_a_bare_speed_table_does_not_shift_the_cells(row):
    model = read(row[3].join(["station", "demand", "speed", "population"]) + "\n" + row).model
    assert (model.stations[0].speed, model.loads[0]) == ((1, 1.5, 3), 20)


def test_a_speed_table_that_cannot_be_told_from_cells_is_refused():
    with pytest.raises(qn.ModelError, match="Row 2 has more cells"):
        read("station;demand;speed;population\nWeb;5;1;2;3;20")
