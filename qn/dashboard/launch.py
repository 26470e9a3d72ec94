"""Starting the server, the same way from a wheel as from a checkout."""

import socket
import threading
import time
import webbrowser
from collections.abc import Sequence
from contextlib import suppress

from qn.dashboard import samples
from qn.errors import ModelError
from qn.formats.samples import shipped
from qn.model import Model
from qn.numerics.simulation.loading import start_compiling

_USUAL_PORTS = range(8501, 8601)
_LOOPBACK_OF = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def serve(model: Model | None, host: str, port: int | None, open_browser: bool) -> None:
    """Run the dashboard until it is interrupted. Without a port, take the first free one."""
    samples.named_model = model
    port = _free_port(host, _USUAL_PORTS if port is None else [port])
    threading.Thread(target=_announce, args=(host, port, open_browser), daemon=True).start()

    from qn.dashboard.internals import run_server  # Streamlit is slow to import

    # Streamlit's own welcome would look up this machine's public address.
    options = {
        "server.address": host,
        "server.port": port,
        "server.headless": "true",
        "logger.hideWelcomeMessage": "true",
        "browser.gatherUsageStats": "false",
    }
    run_server(shipped("app.py", "launcher/app.py"), options)


def _free_port(host: str, ports: Sequence[int]) -> int:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    reason = ""
    for port in ports:
        try:
            socket.create_server((host, port), family=family).close()
        except OSError as error:
            reason = (error.strerror or str(error)).split(" (")[0]
        else:
            return port
    raise ModelError(
        f"The dashboard can't listen on {host}, port {ports[0]}: {reason}. Choose another --host "
        "or --port."
    )


def _announce(host: str, port: int, open_browser: bool) -> None:
    """Print the address once the server answers there, open it if asked, and get ready."""
    host = _LOOPBACK_OF.get(host, host)
    while True:
        with suppress(OSError), socket.create_connection((host, port), timeout=1):
            break
        time.sleep(0.05)
    from streamlit import get_option  # by now it has read its settings

    path = get_option("server.baseUrlPath").strip("/")
    address = f"http://{f'[{host}]' if ':' in host else host}:{port}{path and f'/{path}/'}"
    print(f"The dashboard is at {address}. Press Ctrl+C to stop it.", flush=True)
    start_compiling()
    if open_browser:
        webbrowser.open(address)
    from qn.dashboard.frame import load_page  # while the browser loads, the server is idle

    load_page()
