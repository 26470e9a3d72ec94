import pytest

from qn.charts.text import html_text, isolated
from qn.charts.theme import label
from qn.formats.results.columns import with_margin
from qn.model.units import duration

BASE, DISK = "قاعدة البيانات", "דיסק"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("The bottleneck is Disk, 91.2% busy.", "The bottleneck is Disk, 91.2% busy."),
        (f"It is {BASE}, 89.6% busy.", f"It is [{BASE}], 89.6% busy."),
        (f"With {DISK} 2× as fast", f"With [{DISK}] 2× as fast"),
        (f"{BASE}, {DISK} and Web", f"[{BASE}], [{DISK}] and Web"),
        ("It is a\u202eb, 89.6% busy.", "It is ab, 89.6% busy."),
    ],
)
def test_a_name_that_runs_right_to_left_is_isolated_from_the_text_around_it(text, expected):
    expected = expected.replace("[", "\u2068").replace("]", "\u2069")
    assert isolated(text) == isolated(isolated(text)) == expected


def test_a_name_is_no_markup_to_a_page_or_to_plotly():
    assert html_text(f'<b>"{DISK}') == f"&lt;b&gt;&quot;\u2068{DISK}\u2069"
    assert label("<b>$x$</b> %{y}") == "&lt;b&gt;&#36;x&#36;&lt;/b&gt; &#37;{y}"
    assert label(DISK) == f"\u2068{DISK}\u2069"


@pytest.mark.parametrize(
    ("value", "margin", "expected"),
    [(74.3, 0.376, "74.3 ± 0.38 ms"), (2500, 40, "2.50 ± 0.04 s"), (74.3, None, "74.3 ms")],
)
def test_a_margin_is_in_the_unit_of_its_figure(value, margin, expected):
    assert with_margin(lambda time: duration(time, "ms"), value, margin) == expected
