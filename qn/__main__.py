"""Where the command starts. `python -m qn` is the same as `qn`."""

import io
import os
import signal
import sys


def run() -> None:
    # An exception raised inside a library's import may be swallowed, or become another one.
    usual = signal.signal(signal.SIGINT, _abort)
    from qn.cli import main

    signal.signal(signal.SIGINT, usual)
    if isinstance(sys.stdout, io.TextIOWrapper):  # redirected, it may lack the letters of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        main(prog_name="qn")
    finally:  # after a failed write, openpyxl's leftovers would print tracebacks as they are freed
        sys.unraisablehook = lambda _: None


def _abort(*_: object) -> None:
    """End as click does at Ctrl-C."""
    os.write(2, b"\nAborted!\n")
    os._exit(1)


if __name__ == "__main__":
    run()
