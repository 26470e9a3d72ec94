"""Drawing one page without a browser."""

import json
from html import unescape

from streamlit.testing.v1 import AppTest


def _script(page, model, parameters):
    from qn.dashboard import following, frame, state
    from qn.dashboard.widgets.component import _component

    _component.cache_clear()  # each AppTest has a registry of its own
    if not state.has_session():
        state.start_session(model)
        state.parameters().update(parameters)
    frame.draw(page)
    following.watch_runs()


def drawn(page, model, /, **parameters):
    """Draw a page, such as "what-if", with these parameters in its address. No traceback passes."""
    app = AppTest.from_function(_script, args=(page, model, parameters), default_timeout=120).run()
    return finished(app)


def finished(app):
    """Draw the page again until all that follows in the background has come."""
    while not app.exception and "qn-working" in text_of(app):
        for run in app.session_state["qn-runs"].by_work.values():
            while run.thread.is_alive():
                run.go_on()  # as an open page does, or a long run would be dropped and restarted
                run.thread.join(1)
        app.run()
    assert not app.exception, app.exception[0].stack_trace
    return app


def data_of(app):
    """Return what each of the page's scripts was given."""
    return [json.loads(part.proto.json)[0] for part in app.get("bidi_component")]


def text_of(app):
    """Return the page's sentences, figures and tables, as HTML."""
    parts = [part.proto.body for part in app.get("html") if "<style>" not in part.proto.body]
    return " ".join(parts + [data["html"] for data in data_of(app) if "html" in data])


def shown(page, model, /, **parameters):
    return unescape(text_of(drawn(page, model, **parameters)))
