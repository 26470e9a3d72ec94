from qn.dashboard.history import MOST_STEPS, History


def test_undo_and_redo_walk_the_states_and_stop_at_the_ends():
    history = History("a").record("b").record("c")
    assert history.undo().present == "b"
    assert history.undo().undo().undo().present == "a"
    assert history.undo().undo().redo().redo().redo().present == "c"


def test_a_new_change_drops_what_was_undone():
    assert History("a").record("b").undo().record("c").redo().present == "c"


def test_one_drag_is_one_step():
    history = History(1).record(2, "first").record(3, "first").record(4, "second")
    assert history.past == (1, 3)


def test_only_the_latest_steps_are_kept():
    history = History(0)
    for state in range(1, MOST_STEPS + 11):
        history = history.record(state)
    assert history.past == tuple(range(10, MOST_STEPS + 10))
