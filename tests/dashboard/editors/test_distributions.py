"""Typing a distribution, a limit or a class switch. SciPy says what the distributions should be."""

import math

import pytest
from scipy import stats

import qn
from qn.charts.density import density_figure
from qn.dashboard.editors.sheets import distributions as sheets
from qn.dashboard.editors.sheets.limits import limit_sheet
from qn.dashboard.editors.sheets.sheet import enter
from qn.editing import to_draft, to_model
from qn.editing.shapes import FAMILIES
from qn.editing.timings import Timing, timings
from qn.model.distributions import distribution_of
from tests.cases import close_to
from tests.editing.corpus import EVERY_TIME
from tests.models import arrivals, network

DESK = to_draft(network(arrivals(0.125, Desk=4, patience={"Desk": 4}), time_unit="ms"))
SERVICE, PATIENCE, BETWEEN = TIMINGS = timings(DESK, 0)


def typed(sheet_of, timing, draft=DESK, **cells):
    for key, text in cells.items():
        draft = enter(sheet_of(draft, timing), draft, 0, key, [[text]])
    return draft


def written(draft, timing):
    value = getattr(to_model(draft).classes[0], timing.key)
    return value if timing == BETWEEN else value["Desk"]


@pytest.mark.parametrize("timing", TIMINGS)
@pytest.mark.parametrize("family", FAMILIES)
def test_any_time_takes_a_mean_and_a_spread_in_any_shape(timing, family):
    time = written(typed(sheets.spread_sheet, timing, family=family, cv="0.4", average="7"), timing)
    assert time.distribution == family
    assert (time.mean, time.squared_variation) == close_to((7, 0.16))


@pytest.mark.parametrize(("spread", "kind"), [("0", "deterministic"), ("0.01", "gamma")])
def test_a_spread_too_small_for_stages_is_fixed_or_gamma(spread, kind):
    assert written(typed(sheets.spread_sheet, SERVICE, cv=spread), SERVICE).distribution == kind


@pytest.mark.parametrize("cells", [{"at0": "100", "at1": "0.9 s"}, {"at1": "900", "at0": "100"}])
def test_a_median_and_a_99th_percentile_are_kept_in_either_order(cells):
    time = written(typed(sheets.percentile_sheet, SERVICE, **cells), SERVICE)
    spread = 1 + time.cv**2
    reference = stats.lognorm(math.log(spread) ** 0.5, scale=time.mean / spread**0.5)
    assert reference.ppf([0.5, 0.99]) == close_to([100, 900])


def test_a_99th_percentile_below_the_median_is_refused():
    with pytest.raises(qn.ModelError, match=r"median is 2\.77.*percentile 1\."):
        typed(sheets.percentile_sheet, SERVICE, at1="1")


@pytest.mark.parametrize(
    "text", ["1.5\r\n2\r\n1000\r\n", "1,5\n2\n1 000", "1.5, 2, 1000", "1.5 2 1e3", "1.5ms;2 ms;1 s"]
)
def test_measurements_are_pasted_as_a_column_or_a_list(text):
    assert written(sheets.with_measurements(DESK, BETWEEN, text), BETWEEN).values == (1.5, 2, 1000)


def test_measurements_that_cannot_be_read_stay_as_pasted():
    draft = sheets.with_measurements(DESK, SERVICE, "1\nslow\n3")
    assert sheets.measurements_text(draft, SERVICE) == "1\nslow\n3"
    with pytest.raises(qn.ModelError, match="Measurement 2 is 'slow'"):
        to_model(draft)


@pytest.mark.parametrize(
    "timing", [t for t in timings(to_draft(EVERY_TIME), 0) if t.key != "service"]
)
def test_any_distribution_from_a_file_is_shown_drawn_and_scaled(timing):
    draft = to_draft(EVERY_TIME)
    for sheet_of in (sheets.spread_sheet, sheets.percentile_sheet):
        assert all(field.read(draft, 0).text for field in sheet_of(draft, timing).fields)
    old = distribution_of(timing.value(draft))
    new = distribution_of(timing.value(typed(sheets.spread_sheet, timing, draft, average="5")))
    assert type(new) is type(old)
    assert (new.mean, new.squared_variation) == close_to((5, old.squared_variation))
    assert max(density_figure(timing.value(draft), "ms", "#000000").data[0].y) > 0


def test_the_density_that_is_drawn_is_the_gamma_density():
    curve = density_figure(
        Timing(0, "service", 2).value(to_draft(EVERY_TIME)), None, "#000000"
    ).data[0]
    expected = stats.gamma(1 / 0.81, scale=0.3 * 0.81).pdf(curve.x[10:])
    assert curve.y[10:] == pytest.approx(expected, rel=1e-3)


def test_limits_are_written_only_while_they_are_given():
    sheet = limit_sheet(DESK, 0)
    draft = enter(sheet, DESK, 0, "capacity", [["5", "Block", "2 s"]])
    model = to_model(draft)
    assert model.to_dict()["stations"] == [{"name": "Desk", "capacity": 5, "when_full": "block"}]
    assert model.classes[0].patience == {"Desk": 2000}
    draft = enter(sheet, draft, 0, "capacity", [["", "Block", ""]])
    assert to_model(draft).to_dict()["format"] == 1
