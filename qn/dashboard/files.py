"""The top bar's Open, Save and Share. Files pass through the browser, never through a path."""

import re
from dataclasses import dataclass
from functools import partial
from urllib.parse import urlencode, urlsplit

import streamlit as st

from qn.analysis.overview import tail_of
from qn.dashboard import state
from qn.dashboard.cache import cached
from qn.dashboard.solving import solution_of
from qn.dashboard.widgets.notices import notice, problem, refusals
from qn.dashboard.widgets.table import table
from qn.dashboard.widgets.text import note
from qn.errors import ModelError
from qn.formats import link
from qn.formats.files import READ_SUFFIXES, write_model
from qn.formats.limits import MAX_FILE_BYTES, MEGABYTE
from qn.formats.results.stored import STORED_CAUTION, STORED_TITLE, stored_columns
from qn.formats.transfer import Imported
from qn.model import Model
from qn.solvers.solution import Solution

_OPEN_MENU, _PASTED, _CLASS = "open-menu", "open-pasted", "open-class"
_LONGEST_SCRIPT_SHOWN = 50_000
_MOST_ROWS_UNFOLDED = 6
_EXAMPLE = "station, service_time, visits, population\nWeb, 5 ms, 1, 20\nDatabase, 12 ms, 3"
_FORMATS = {
    ".json": ("Model file", "Everything, in qn's own format."),
    ".xlsx": ("Workbook", "Everything, as a template to edit in a spreadsheet and open again."),
    ".csv": ("Station table", ""),
    ".jsimg": ("JSIMgraph file", "To check the answer in JMT's simulator."),
    ".jmva": ("JMT file", "To check the answer in JMT's solver, JMVA."),
}


@dataclass
class _Opening:
    """What a visitor's last attempt to open something left behind."""

    attempts: int = 0
    draft: str = ""
    fault: str | None = None
    imported: Imported | None = None


def _opening() -> _Opening:
    opening: _Opening = st.session_state.setdefault("qn-opening", _Opening())
    return opening


def open_control() -> None:
    menu, opening = st.popover("Open", key=_OPEN_MENU, on_change="rerun"), _opening()
    if not menu.open:
        opening.fault = None
        return
    model = state.current_model()
    with menu, st.container(key="open-panel"):
        if opening.fault:
            problem(f"Nothing was changed. {opening.fault}")
        if len(model.classes) > 1:
            st.selectbox(
                "A routing or station table is for the class", model.class_names, key=_CLASS
            )
        # A new key empties the uploader, so that the same file can be chosen again once mended.
        upload = f"open-upload-{opening.attempts}"
        label = "A model file, workbook, CSV table or JMT file"
        st.file_uploader(
            label,
            READ_SUFFIXES,
            key=upload,
            on_change=_open_upload,
            args=(upload,),
            max_upload_size=MAX_FILE_BYTES // MEGABYTE,
        )
        st.session_state.setdefault(_PASTED, opening.draft)
        st.text_area(
            "Or paste cells from a spreadsheet, a model's JSON or a link",
            key=_PASTED,
            height=130,
            placeholder=_EXAMPLE,
            on_change=_keep_draft,
        )
        st.button("Open the pasted text", on_click=_open_pasted)
        note(
            "A routing matrix, or a station table without visits, changes only that part of the "
            "current model. Undo brings back what you had. Save gives you a template."
        )


def import_notes() -> None:
    """Say what the last import dropped or assumed, for as long as its model is on screen."""
    imported = _opening().imported
    if imported is None or imported.model != state.current_model():
        return
    if imported.notes:
        notice(" ".join(imported.notes))
    if imported.stored:
        with st.expander(STORED_TITLE, expanded=len(imported.stored) <= _MOST_ROWS_UNFOLDED):
            _compare(imported)


def _compare(imported: Imported) -> None:
    # With Explore's percentiles, one simulation serves both.
    tail = tail_of(imported.model, imported.model.origins[0])
    if solution := solution_of(imported.model, key="stored", tails=(tail,) if tail else ()):
        table(stored_columns(imported.stored, solution), "stored-results")
        note(STORED_CAUTION)


def _open_upload(key: str) -> None:
    if (file := st.session_state.get(key)) is not None:
        _opening().attempts += 1
        _open(file.getvalue(), file.name)


def _keep_draft() -> None:
    _opening().draft = st.session_state.get(_PASTED, "")


def _open_pasted() -> None:
    _keep_draft()
    _open(_opening().draft.encode(errors="replace"))


def _open(data: bytes, name: str = "") -> None:
    from qn.formats.merge import open_over  # not needed on the way to the first chart

    opening, model = _opening(), state.current_model()
    job_class = st.session_state.get(_CLASS) if len(model.classes) > 1 else None
    try:
        opening.imported = open_over(model, data, name, job_class)
    except ModelError as error:
        opening.fault = str(error)
        return
    state.set_model(opening.imported.model)
    st.session_state[_OPEN_MENU] = False


def save_control() -> None:
    menu = st.popover("Save", key="save-menu", on_change="rerun")
    if not menu.open:
        return
    from qn.formats.csv_file import routing_csv

    model = state.current_model()
    with menu, st.container(key="save-panel", gap=None):
        _note_unfinished_edit()
        for suffix, (title, holds) in _FORMATS.items():
            label, name = f"{title} ({suffix})", _file_name(model, suffix)
            try:
                exported = cached(write_model, model, name)
            except ModelError as error:
                st.button(label, icon=":material/block:", type="tertiary", disabled=True)
                note(str(error))
            else:
                _download(label, exported.data, name)
                note(" ".join([holds, *exported.notes]))
        if len(model.classes) == 1 and model.classes[0].routing:
            _download("Routing table (.csv)", routing_csv(model), _file_name(model, "_routing.csv"))
            note("The routing alone, to edit and open over this model.")


def share_control() -> None:
    menu = st.popover("Share", key="share-menu", on_change="rerun")
    if not menu.open:
        return
    model = state.current_model()
    with menu, st.container(key="share-panel", gap="xsmall"):
        _note_unfinished_edit()
        _share_link(model)
        _share_report(model)
        _share_script(model)


def _note_unfinished_edit() -> None:
    if state.work().fault:
        notice("Your last edit is unfinished, so this is the model as it was before that edit.")


def _share_link(model: Model) -> None:
    st.markdown("**Link**")
    with refusals():
        page = urlsplit(st.context.url or "")
        query = urlencode({**state.parameters(), link.PARAMETER: link.to_token(model)})
        st.code(page._replace(path=page.path or "/", query=query).geturl(), language=None)
        if page.hostname in ("localhost", "127.0.0.1", "::1"):
            note(
                "The link holds the whole model. This dashboard runs on your computer, so others "
                "paste the link into Open in their own."
            )
        else:
            note("The link holds the whole model. Whoever opens it edits a copy of their own.")


def _share_report(model: Model) -> None:
    st.markdown("**Report**")
    if (solution := solution_of(model, key="report")) is not None:
        _download("Report (.html)", partial(_report, solution), _file_name(model, ".html"))
        note("The answer, the model, the method, plots and tables. It opens offline and prints.")


def _share_script(model: Model) -> None:
    from qn.formats.script import python_script

    st.markdown("**Copy as Python**")
    script = cached(python_script, model)
    if len(script) <= _LONGEST_SCRIPT_SHOWN:
        st.code(script, language=None, height=150)
    else:
        _download("Script (.py)", script.encode(), _file_name(model, ".py"))


def _report(solution: Solution) -> bytes:
    from qn.report import report_html

    return report_html(solution).encode()


def _download(label: str, data: bytes | partial[bytes], name: str) -> None:
    mime, icon = "application/octet-stream", ":material/download:"
    st.download_button(label, data, name, mime, on_click="ignore", type="tertiary", icon=icon)


def _file_name(model: Model, ending: str) -> str:
    return ("_".join(re.findall(r"\w+", (model.name or "").lower()))[:60] or "model") + ending
