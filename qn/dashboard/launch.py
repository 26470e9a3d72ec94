"""Starting the server, the same way from a wheel as from a checkout."""

from pathlib import Path

import qn
from qn.model import Model

opening_model: Model | None = None
"""What a visitor without a link starts on, if the command named a file."""


def shipped(in_checkout: str, in_wheel: str) -> Path:
    """Return the path of what a checkout keeps beside the package, and a wheel inside it."""
    package = Path(qn.__file__).parent
    return package / in_wheel if (package / in_wheel).exists() else package.parent / in_checkout


def serve(model: Model | None, host: str, port: int | None, open_browser: bool) -> None:
    """Run the dashboard until it is interrupted. Without a port, take the first free one."""
    from streamlit.web.cli import main as streamlit  # slow, and only this command needs it

    global opening_model
    opening_model = model
    arguments = ["run", str(shipped("app.py", "launcher/app.py")), "--server.address", host]
    arguments += ["--server.headless", str(not open_browser).lower()]
    arguments += ["--browser.gatherUsageStats", "false"]
    if port is not None:
        arguments += ["--server.port", str(port)]
    streamlit(arguments, prog_name="qn", standalone_mode=False)
