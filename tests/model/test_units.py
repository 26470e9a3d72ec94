import pytest

from qn.model.units import duration, figure, percent, rate


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (figure(0.99996), "1.00"),
        (figure(12345.6), "12,346"),
        (figure(3.2e-7), "3.20e-07"),
        (figure(float("nan")), "n/a"),
        (percent(26 / 57), "45.6%"),
        (duration(2455.4, "ms"), "2.46 s"),
        (duration(0.0284, "s"), "28.4 ms"),
        (duration(90, "s"), "90.0 s"),
        (duration(3, None), "3.00 time units"),
        (rate(0.001629, "ms"), "1.63/s"),
        (rate(4, "shift"), "4.00 per shift"),
    ],
)
def test_a_figure_has_three_digits_and_a_unit(text, expected):
    assert text == expected
