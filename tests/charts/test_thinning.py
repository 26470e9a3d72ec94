import numpy as np

from qn.charts.thinning import thin


def test_a_short_curve_is_left_alone():
    assert thin([1, 2, 3], [4, 5, 6]) == ([1, 2, 3], [4, 5, 6])


def test_a_long_curve_keeps_its_ends_its_peak_and_its_dip():
    heights = np.ones(100_000)
    heights[[31_415, 77_777]] = 9, -3
    x, y = thin(np.arange(100_000), heights, most=100)
    assert len(x) <= 100
    assert x == sorted(x)
    assert {(0, 1), (31_415, 9), (77_777, -3), (99_999, 1)} <= set(zip(x, y, strict=True))


def test_a_rising_curve_keeps_one_point_of_each_stretch():
    x, y = thin(np.arange(100), np.arange(100) ** 2, most=10)
    assert (x, y) == ([0, 25, 50, 75, 99], [0, 625, 2500, 5625, 9801])
