import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qn import ModelError
from qn.formats.tables import numbers


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[("0,25", 0.25), (" .5 ", 0.5), ("20%", 0.2), ("12,5 %", 0.125), ("1/3", 1 / 3)],
        *[("1.234", 1.234), ("0,234", 0.234), ("1234,567", 1234.567), ("1,5E-3", 0.0015)],
        *[("1,234.5", 1234.5), ("1.234,5", 1234.5), ("1\u202f234,5", 1234.5), ("1'234", 1234)],
        *[("1,234,567", 1234567), ("−2", -2), ("２８", 28), ("٢٫٥", 2.5)],
        *[("0.2*3", 0.6), ("3 × 0,2", 0.6), ("=2*3/4", 1.5), ("1/4*2", 0.5)],
    ],
)
def test_numbers_are_read_as_people_type_them(text, value):
    assert numbers.parse_number(text, "It") == value


@pytest.mark.parametrize(
    "text", ["", "x", "nan", "inf", "1e999", "1e-999", "1/0", "1 2", "1.2.3", "1 1/2", "1½", "10²"]
)
def test_what_is_not_one_finite_number_is_refused_by_its_place(text):
    with pytest.raises(ModelError, match=r"^The visits of 'Disk' is "):
        numbers.parse_number(text, "The visits of 'Disk'")


def test_a_comma_before_three_digits_needs_its_context():
    with pytest.raises(ModelError, match=r"'1,234'.*ambiguous.*1234"):
        numbers.parse_number("1,234", "It")
    assert numbers.parse_number("1,234", "It", numbers.decimal_mark(["0,5"])) == 1.234
    assert numbers.parse_number("1,234", "It", numbers.decimal_mark(["0.5"])) == 1234
    assert numbers.parse_whole("1,234", "It") == 1234
    assert numbers.parse_probability("1,000", "It") == 1
    with pytest.raises(ModelError, match="ambiguous"):
        numbers.parse_number("1.234", "It", numbers.decimal_mark(["0,5", "0.5"]))


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("28 ms", "s", 0.028),
        ("0,028s", "ms", 28),
        ("2 Minutes", "s", 120),
        ("5 µs", "ns", 5000),
        ("2*14 ms", "s", 0.028),
    ],
)
def test_times_convert_to_the_models_unit_without_rounding_error(text, unit, value):
    assert numbers.parse_time(text, "It", unit) == value


def test_rates_convert_to_the_models_unit():
    assert numbers.parse_rate("5 req/s", "It", "ms") == 0.005
    assert numbers.parse_rate("30 per min", "It", "s") == 0.5
    assert numbers.parse_rate("5", "It", "ms", bare="1/s") == 0.005


@pytest.mark.parametrize("text", ["5k/s", "5 M/day", "5 thousand per hour", "5 MB/s", "5 ms/s"])
def test_a_word_that_scales_a_rate_is_not_dropped(text):
    with pytest.raises(ModelError, match="Write a rate"):
        numbers.parse_rate(text, "It", "s")


def test_what_a_spreadsheets_arithmetic_leaves_is_forgiven():
    assert numbers.parse_whole(repr(100 * 1.1), "It") == 110
    assert numbers.parse_probability("-5.6e-17", "It") == 0


@pytest.mark.parametrize("text", ["2026-01-03 00:00:00", "3-Jan", "Jan-03", "01.03.2026", "1/3/26"])
def test_a_fraction_that_became_a_date_is_explained(text):
    with pytest.raises(ModelError, match=r"a date.*=1/3"):
        numbers.parse_number(text, "It")


def test_only_a_probability_may_be_written_as_what_is_left():
    assert numbers.parse_probability("1 - 0.3", "It") == 0.7
    with pytest.raises(ModelError, match=r"'1-0\.3'"):
        numbers.parse_time("1-0.3", "It", "ms")  # it may be a range


def test_a_label_is_never_converted():
    assert numbers.parse_time("3 ticks", "It", "ticks") == 3
    with pytest.raises(ModelError, match="Set its time unit"):
        numbers.parse_time("3 ms", "It", "ticks")


@pytest.mark.parametrize(
    ("parse", "text"),
    [(numbers.parse_whole, "2.7"), (numbers.parse_probability, "20"), (numbers.parse_list, "1,5")],
)
def test_a_value_of_the_wrong_kind_is_refused_not_bent(parse, text):
    with pytest.raises(ModelError, match=text):
        parse(text, "It")


@pytest.mark.parametrize("text", ["1, 1.5, 2", "1; 1,5; 2", "1 1.5 2", "[1,1.5,2]", "1 1,5 2"])
def test_lists_take_any_separator(text):
    assert numbers.parse_list(text, "It") == (1, 1.5, 2)


@settings(derandomize=True, deadline=None)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_float_reads_back_exactly(value):
    assert numbers.parse_number(numbers.number_text(value), "It") == value
