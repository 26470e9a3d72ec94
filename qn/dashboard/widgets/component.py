"""Mounting the small browser modules in scripts/, which do what Streamlit's widgets can't."""

import json
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from streamlit.components.v2 import component

from qn.dashboard.internals import serve_scripts

_SCRIPTS = Path(__file__).with_name("scripts")


def mount(script: str, key: str, data: dict[str, Any], **options: Any) -> None:
    """Call the default export of scripts/`script`.js with `data`, now and when that changes."""
    # A list, because Streamlit searches the values of a dictionary for data frames.
    _component(script)(key=key, data=[data], **options)


@cache
def _component(script: str) -> Callable[..., object]:
    address = json.dumps(f"{serve_scripts(_SCRIPTS)}/{script}.js")
    loader = (
        f"const script = await import(new URL({address}, document.baseURI));\n"
        "export default async (mount) => {\n"
        "  mount.parentElement.querySelector('.qn-loading')?.remove();\n"
        "  const remove = await script.default({ ...mount, data: mount.data[0] });\n"
        # Streamlit also cleans up after a call that a later one overtook, while the mount stays.
        "  return () => setTimeout(() => mount.parentElement.isConnected || remove?.());\n"
        "};"
    )
    placeholder = '<div class="qn-loading"></div>'
    return component(f"qn_{script}", html=placeholder, js=loader, isolate_styles=False)
