"""The system from a load test: its files, how they were read, and the choices that they leave."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import partial

import streamlit as st

from qn.analysis.budget import Budget
from qn.charts.text import isolated
from qn.dashboard.pages.plan import fitted
from qn.dashboard.pages.what_if.asking import ask
from qn.dashboard.widgets.channel import bind
from qn.dashboard.widgets.notices import problem
from qn.dashboard.widgets.text import answer, literal, note
from qn.dashboard.widgets.typed import typed_field
from qn.errors import ModelError, listing
from qn.formats.load_tests.reading import read_load_test
from qn.formats.load_tests.result import Fit, fit_read
from qn.formats.load_tests.source import Choices, Read, Source, UnclearError
from qn.formats.load_tests.takings import TAKINGS, Taking
from qn.formats.samples import FOLDER
from qn.formats.tables.numbers import parse_whole
from qn.model.fields import MAX_POPULATION

_SAMPLE = "readings/synthetic_load_test.csv"
_EXAMPLE = "Users, Throughput (/s), Response time (ms), CPU (%)\n10, 19, 210, 40\n20, 36, 250, 76"
_COLUMNS_SHOWN = 12

_Place = AbstractContextManager[object]


@dataclass
class _Entered:
    """What the visitor gave, kept while they visit other pages. No other visitor shares it."""

    text: str = ""
    uploads: tuple[Source, ...] = ()
    choices: Choices = field(default_factory=Choices)
    servers: dict[str, int] = field(default_factory=dict)
    outcome: Read | ModelError | None = None
    """A large file takes seconds, so it is read again only when a choice changes."""

    def start_over(self, text: str = "", uploads: tuple[Source, ...] = ()) -> None:
        self.text, self.uploads, self.servers = text, uploads, {}
        self.choose(Choices())

    def choose(self, choices: Choices) -> None:
        self.choices, self.outcome = choices, None

    def read(self) -> Read | ModelError | None:
        if self.outcome is None and (self.uploads or self.text.strip()):
            sources = self.uploads or (Source("The table", self.text.encode(errors="replace")),)
            try:
                with st.spinner("Reading the load test"):
                    self.outcome = read_load_test(sources, self.choices)
            except ModelError as error:
                self.outcome = error.with_traceback(None)
        return self.outcome


def render(controls: _Place, results: _Place, then: Callable[[], None]) -> None:
    """`then` is called once the fitted model has become the model on screen."""
    entered: _Entered = st.session_state.setdefault("qn-load-test", _Entered())
    with controls:
        _file_fields(entered)
    with results:
        read = entered.read()
        if read is None:
            _invitation()
        elif isinstance(read, UnclearError) and read.answers:
            _question(entered, read)
        elif isinstance(read, ModelError):
            problem(str(read))
        elif fit := ask(_fit, read, tuple(entered.servers.items()), key="fit"):
            fitted.render(fit, then)
            with controls:
                _server_fields(entered, fit)
    with controls:
        if isinstance(read, Read):
            _user_fields(entered, read)
            note(" ".join(read.notes))
        if entered.choices != Choices() or entered.servers:
            again = partial(entered.start_over, entered.text, entered.uploads)
            st.button("Forget my choices", type="tertiary", on_click=again)
        if isinstance(read, Read) and read.columns:
            with (
                st.expander("How each column was read", expanded=True),
                st.container(key="columns"),
            ):
                _column_fields(entered, read.columns)


def _fit(read: Read, servers: tuple[tuple[str, int], ...], budget: Budget) -> Fit:
    return fit_read(read, dict(servers), budget)


def _invitation() -> None:
    answer(
        "Give the results of a load test, and get a model of the system.",
        "It needs three or more loads, best up to where the throughput stops growing.",
    )
    kinds = {
        "JMeter": "The results file (.jtl or .csv) of a run whose threads rise in steps or a ramp.",
        "Locust": "The file that ends in stats_history.csv.",
        "k6": "The file written by --out csv.",
        "pgbench": "What it prints, for several numbers of clients.",
        "A table": "A row for each load: users, throughput, and any response times or CPU use.",
    }
    for tool, what in kinds.items():
        st.markdown(f"**{tool}** &ensp; {literal(what)}")
    note("Several files are several runs. They are read by this server, and sent nowhere else.")
    note("If you have no load test, describe your system: open Samples, and choose Blank service.")


def _file_fields(entered: _Entered) -> None:
    def take_uploads() -> None:
        files = st.session_state["load-test-files"]
        uploads = tuple(Source(file.name, file.getvalue()) for file in files)
        entered.start_over("" if uploads else entered.text, uploads)

    def take_sample() -> None:
        entered.start_over((FOLDER / _SAMPLE).read_text(encoding="utf-8"))

    st.file_uploader(
        "Results of a load test",
        accept_multiple_files=True,
        key="load-test-files",
        on_change=take_uploads,
    )
    if entered.uploads and not st.session_state["load-test-files"]:
        note(f"The readings are from {listing(source.name for source in entered.uploads)}.")
    key, height = bind("readings", entered.text, entered.start_over), 200 if entered.text else 100
    st.text_area("Or paste a table", entered.text, height, key=key, placeholder=_EXAMPLE)
    with st.container(horizontal=True):
        st.button("Read the table", help="Leaving the box, or Ctrl+Enter, does the same.")
        st.button("Use a synthetic sample", on_click=take_sample)


def _question(entered: _Entered, unclear: UnclearError) -> None:
    (answer if unclear.remedy else problem)(unclear.question)
    for number, (words, choices) in enumerate(list(unclear.answers.items())[:100]):
        st.button(literal(words), key=f"answer-{number}", on_click=entered.choose, args=(choices,))


def _count(place: str, text: str) -> int:
    if not 1 <= (count := parse_whole(text, place)) <= MAX_POPULATION:
        raise ModelError(f"{place} is {count:,}. Use from 1 to {MAX_POPULATION:,}.")
    return count


def _server_fields(entered: _Entered, fit: Fit) -> None:
    def keep(station: str, text: str) -> None:
        counts = {station: _count(f"The number of servers of '{station}'", text)} if text else {}
        entered.servers = {s: n for s, n in entered.servers.items() if s != station} | counts

    help = (
        "The workers or cores that serve requests at the same time. A utilization is the average "
        "over them. Empty the box to let the fit choose."
    )
    for row, part in enumerate(fit.fitted.system.resources):
        label, name = f"Servers of {part.name}", f"tested-servers-{row}"
        typed_field(label, str(part.servers), name, partial(keep, part.name), help=help)


def _user_fields(entered: _Entered, read: Read) -> None:
    def keep(name: str, text: str) -> None:
        count = _count(f"The number of users of '{name}'", text) if text else 0
        entered.choose(replace(entered.choices, users={**entered.choices.users, name: count}))

    help = "This file doesn't record its users. Give them if their number was steady."
    for row, name in enumerate(read.without_users):
        text = str(entered.choices.users.get(name) or "")
        typed_field(f"Users in {name}", text, f"tested-users-{row}", partial(keep, name), help=help)


def _column_fields(entered: _Entered, columns: Mapping[str, Taking]) -> None:
    def take(heading: str, options: Mapping[str, Taking], label: str) -> None:
        entered.servers = {}
        entered.choose(entered.choices.taking(heading, options[label]))

    def field(heading: str) -> None:
        now = columns[heading].label
        options = {taking.label: taking for taking in (*TAKINGS, columns[heading])}
        name = f"column-{list(columns).index(heading)}"
        key = bind(name, now, partial(take, heading, options), heading)
        st.selectbox(literal(heading), list(options), list(options).index(now), key=key)

    unused = [heading for heading, taking in columns.items() if taking.role == "unused"]
    folded = unused if len(columns) > _COLUMNS_SHOWN else []
    for heading in columns:
        if heading not in folded:
            field(heading)
    if folded and (other := st.selectbox("Use another column", folded, None, isolated)):
        field(other)
