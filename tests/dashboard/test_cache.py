from qn.dashboard.cache import Cache


def test_the_least_recently_used_result_goes_first():
    cache = Cache(seconds=6)
    for key in range(6):
        cache.put(key, "result", seconds=1)
    cache.get(0)
    cache.put(6, "result", seconds=1)
    assert [key for key in range(7) if cache.get(key) is None] == [1]


def test_results_that_took_no_time_are_bounded_too():
    cache = Cache(seconds=1)
    for key in range(100):
        cache.put(key, "result", seconds=0)
    assert sum(cache.get(key) is not None for key in range(100)) <= 25
