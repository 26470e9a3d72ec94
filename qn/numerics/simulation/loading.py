"""Compile the kernel once, in a process of its own, and load it from the cache ever after.

Numba keeps its cache beside a function's file, and notices a change only in that file. So the
entry point is imported from a copy, in a folder that is named after the contents of all of them.
"""

import atexit
import hashlib
import importlib.metadata
import importlib.util
import logging
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from qn.numerics.simulation.tables import Run, blank_run

Kernel = Callable[[Run], None]

COMPILING = "Compiling the simulator, which happens only once after installing"

_HERE = Path(__file__).parent
_USUAL_SECONDS = 15.0
_POLLING_SECONDS = 0.05
_lock = threading.RLock()


def is_compiled() -> bool:
    """Say whether a simulation can start without waiting for the compiler."""
    if _import_entry.cache_info().currsize or os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
        return True
    with suppress(OSError):
        return any(Path((_folder() / "ready").read_text("utf-8")).glob("*.nbc"))
    return False


def start_compiling() -> None:
    """Have the kernel compiled in the background, if it isn't yet. This returns at once."""
    with _lock:
        if not is_compiled():
            _compiler()


def load_kernel(progress: Callable[[float, str], None]) -> Kernel:
    """Return the kernel, after waiting for the compiler if need be."""
    if not is_compiled():
        logging.getLogger("qn").warning("%s. It takes about %.0f s.", COMPILING, _USUAL_SECONDS)
        with _lock:
            compiler = _compiler()
        began = time.monotonic()
        # If that process fails, the import below compiles here instead, and shows any error.
        while compiler and compiler.poll() is None:
            waited = time.monotonic() - began
            progress(waited / (waited + _USUAL_SECONDS / 2), COMPILING)
            time.sleep(_POLLING_SECONDS)
    with _lock:
        return _import_entry(_folder())


@cache
def _compiler() -> subprocess.Popen[bytes] | None:
    """Start the process that compiles. A thread would hold up every other for all that time."""
    command = [sys.executable, "-P", "-m", __name__, str(_folder())]
    paths = os.pathsep.join([str(_HERE.parents[2]), *filter(None, sys.path)])
    quiet = subprocess.DEVNULL
    try:
        process = subprocess.Popen(
            command, env=os.environ | {"PYTHONPATH": paths}, stdin=quiet, stdout=quiet, stderr=quiet
        )
    except OSError:
        return None
    atexit.register(process.wait)
    atexit.register(process.kill)
    return process


@cache
def _import_entry(folder: Path) -> Kernel:
    copy = folder / "entry.py"
    if not copy.exists():
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(_HERE / "kernel" / "entry.py", draft := folder / f"{os.getpid()}.tmp")
        draft.replace(copy)
    spec = importlib.util.spec_from_file_location("qn_simulator_entry", copy)
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    kernel: Kernel = module.advance
    kernel(blank_run())
    if stats := getattr(kernel, "stats", None):
        with suppress(OSError):
            if stats.cache_misses or not (folder / "ready").exists():
                (folder / "ready").write_text(stats.cache_path, "utf-8")
    return kernel


@cache
def _folder() -> Path:
    """Return a folder for this kernel: in the user's cache, in the package, or for this process."""
    name = f"simulator-{_fingerprint()}"
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    for parent in (Path(home or os.path.expanduser("~/.cache"), "qn"), _HERE / "__pycache__"):
        with suppress(OSError):
            if parent.is_absolute():
                (parent / name).mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=parent / name).close()
                return parent / name
    folder = tempfile.mkdtemp(prefix="qn-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _fingerprint() -> str:
    settings = [os.environ.get(name) for name in ("NUMBA_BOUNDSCHECK", "NUMBA_CACHE_DIR")]
    tools = [importlib.metadata.version("numba"), sys.version, platform.machine()]
    digest = hashlib.sha256(repr([tools, settings]).encode())
    for path in [_HERE / "tables.py", *sorted((_HERE / "kernel").glob("*.py"))]:
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


if __name__ == "__main__":
    _import_entry(Path(sys.argv[1]))
