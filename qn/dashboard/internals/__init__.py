"""Every tie to what Streamlit and Plotly don't promise to keep: here, in scripts/ and in style.css.

After an upgrade of Streamlit, the tests named test_internals.py say which tie has broken.
"""

from functools import cache
from pathlib import Path

import streamlit as st
from streamlit.components.v1 import declare_component

STREAMLIT_FILES = Path(st.__file__).with_name("static")


def run_server(script: Path, options: dict[str, object]) -> None:
    """Do what `streamlit run` does, in this process."""
    from streamlit.web.cli import main  # slow, and only the server needs it

    flags = [f"--{name}={value}" for name, value in options.items()]
    main(["run", str(script), *flags], standalone_mode=False)


def serve_scripts(folder: Path) -> str:
    """Have the server offer a folder, with our scripts/ beside it. Return its relative address."""
    declare_component("ties", path=Path(__file__).with_name("scripts"))
    return f"component/{declare_component('scripts', path=folder).name}"


@cache
def plotly_address() -> str:
    """Return the address of Streamlit's own Plotly, which browsers cache for good."""
    (bundle,) = STREAMLIT_FILES.glob("static/js/PlotlyChart.*.js")
    return bundle.relative_to(STREAMLIT_FILES).as_posix()
