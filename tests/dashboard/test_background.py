import threading

from qn.dashboard.background import Latest, Run
from qn.errors import ModelError

PATIENCE = 30


def started(work):
    run = Run(work)
    run.go_on()
    return run


def test_a_rough_result_is_there_while_the_next_is_worked_out():
    is_rough, may_end = threading.Event(), threading.Event()

    def work(progress):
        yield "rough"
        progress(0.5, "Tightening")
        is_rough.set()
        may_end.wait(PATIENCE)
        yield "tight"

    run = started(work)
    assert is_rough.wait(PATIENCE)
    assert (run.latest, run.step) == (Latest("rough"), "Tightening")
    may_end.set()
    run.thread.join(PATIENCE)
    assert run.latest == Latest("tight", is_final=True)


def test_a_run_that_is_stopped_ends_at_its_next_step_and_is_not_final():
    def endless(progress):
        yield "rough"
        while True:
            progress(0.0, "Working")

    run = started(endless)
    run.stop()
    run.thread.join(PATIENCE)
    assert run.was_cut_short


def test_a_refusal_is_kept_for_the_page():
    def refused(progress):
        yield "rough"
        raise ModelError("It can deadlock.")

    run = started(refused)
    run.thread.join(PATIENCE)
    assert (run.latest.result, str(run.latest.error)) == (None, "It can deadlock.")
