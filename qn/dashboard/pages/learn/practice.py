"""Practice problems: the same for everyone who has the seed."""

import streamlit as st

from qn.analysis.lessons.notation import both_ways
from qn.analysis.lessons.practice import Problem, problems
from qn.dashboard.pages.learn.board import buzen_grid, heading, working
from qn.dashboard.pages.learn.lesson import stepper, whole_parameter
from qn.dashboard.state import set_model, set_parameter
from qn.dashboard.widgets.channel import bind
from qn.dashboard.widgets.notices import problem as show_problem
from qn.dashboard.widgets.notices import refusals
from qn.dashboard.widgets.text import answer
from qn.formats.tables.numbers import parse_number

_LARGEST_SEED = 999_999_999


def render() -> None:
    stepping, seeding = st.columns([4, 1], gap="medium", vertical_alignment="bottom")
    with seeding:
        seed = whole_parameter("seed", 1, 0, _LARGEST_SEED)
        key = bind("seed", seed, lambda typed: set_parameter("seed", str(typed)))
        help = "Everyone with the same seed gets the same problems. The page's address holds it."
        st.number_input("Seed", 0, _LARGEST_SEED, seed, key=key, help=help)
    posed = problems(seed)
    with stepping:
        step = stepper(
            "Problem", [f"{n} of {len(posed)}: {p.topic}" for n, p in enumerate(posed, 1)]
        )
    problem = posed[step]
    working(problem.setting)
    answer(problem.question)
    typed = _answer_box(f"{seed}-{step}")
    with refusals():
        if typed.strip():
            _verdict(problem, typed)
    with st.expander("Worked solution", key=f"solution-{seed}-{step}"):
        _solution(problem)


def _answer_box(name: str) -> str:
    """Show the box, which keeps each problem's answer while the student looks at others."""
    answers: dict[str, str] = st.session_state.setdefault("qn-answers", {})
    typed = answers.get(name, "")
    key = bind("answer", typed, lambda text: answers.update({name: text}), name)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.text_input("Your answer", typed, key=key, placeholder="26/57 or 0.456", width=260)
        st.button("Check")  # leaving the box is what sends the answer
    return typed


def _verdict(problem: Problem, typed: str) -> None:
    verdict = problem.check(parse_number(typed, "Your answer"), is_fraction="/" in typed)
    if verdict == "wrong":
        show_problem(
            "Not yet. Give a whole number or a fraction exactly, and a decimal to three "
            "significant digits. Try again, or open the worked solution."
        )
    else:
        praise = "Right" if verdict == "exact" else "Right, to rounding"
        working((f"{praise}: {both_ways(problem.answer)}", "result"))


def _solution(problem: Problem) -> None:
    table, lines = st.columns(2, gap="medium")
    with table:
        buzen_grid(problem.table, len(problem.table.cells))
    with lines, st.container(key="worked"):
        heading("\n".join(problem.working))
        working("Answer: ", (both_ways(problem.answer), "result"))
        help = "The lessons then work on it. Undo brings your own model back."
        st.button(
            "Make this the model on screen", on_click=set_model, args=(problem.model,), help=help
        )
