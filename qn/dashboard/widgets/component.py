"""Mounting the small browser modules in scripts/, which do what Streamlit's widgets can't."""

import json
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st
from streamlit.components.v1 import declare_component
from streamlit.components.v2 import component

_SCRIPTS = Path(__file__).with_name("scripts")
_STREAMLIT_FILES = Path(st.__file__).with_name("static")


def serve_scripts() -> str:
    """Have the server offer scripts/, and return its address relative to a page."""
    return f"component/{declare_component('scripts', path=_SCRIPTS).name}"


@cache
def plotly_address() -> str:
    """Return the address of Streamlit's own Plotly, which browsers cache for good."""
    (bundle,) = _STREAMLIT_FILES.glob("static/js/PlotlyChart.*.js")
    return bundle.relative_to(_STREAMLIT_FILES).as_posix()


def mount(script: str, key: str, data: dict[str, Any], **options: Any) -> None:
    """Call the default export of scripts/`script`.js with `data`, now and when that changes."""
    # A list, because Streamlit searches the values of a dictionary for data frames.
    _component(script)(key=key, data=[data], **options)


@cache
def _component(script: str) -> Callable[..., object]:
    address = json.dumps(f"{serve_scripts()}/{script}.js")
    loader = (
        f"const script = await import(new URL({address}, document.baseURI));\n"
        "export default (mount) => {\n"
        "  mount.parentElement.querySelector('.qn-loading')?.remove();\n"
        "  return script.default({ ...mount, data: mount.data[0] });\n"
        "};"
    )
    placeholder = '<div class="qn-loading"></div>'
    return component(f"qn_{script}", html=placeholder, js=loader, isolate_styles=False)
