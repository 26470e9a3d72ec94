import logging
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from qn.numerics.simulation import loading


@pytest.fixture
def package(tmp_path, monkeypatch):
    """A copy of the kernel's files, and a cache folder, that belong to the test."""
    copy = tmp_path / "simulation"
    shutil.copytree(loading._HERE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(loading, "_HERE", copy)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return copy


def folder():
    return loading._folder.__wrapped__()


def test_every_install_of_one_kernel_shares_a_folder_in_the_users_cache(package, monkeypatch):
    first = folder()
    monkeypatch.setattr(loading, "_HERE", Path(loading.__file__).parent)
    assert folder() == first
    assert first.parent == package.parent / "cache" / "qn"


def test_a_change_in_any_file_of_the_kernel_means_another_folder(package):
    files, seen = [package / "tables.py", *(package / "kernel").glob("*.py")], {folder()}
    for path in files:
        path.write_text(path.read_text("utf-8") + "\n", "utf-8")
        seen.add(folder())
    assert len(seen) == len(files) + 1 > 10


def test_without_a_cache_it_uses_the_package_and_then_a_temporary_folder(package):
    (package.parent / "cache").write_text("A file is in the way, even for an administrator.")
    assert folder().parent == package / "__pycache__"
    shutil.rmtree(package / "__pycache__")
    (package / "__pycache__").write_text("")
    assert package.parent not in folder().parents
    assert folder().is_dir()


def test_whoever_waits_for_the_compiler_is_told_and_can_give_up(monkeypatch, caplog):
    monkeypatch.setattr(loading, "is_compiled", lambda: False)
    monkeypatch.setattr(loading, "_compiler", lambda: SimpleNamespace(poll=lambda: None))

    def give_up(_done, step):
        raise KeyboardInterrupt(step)

    with caplog.at_level(logging.WARNING), pytest.raises(KeyboardInterrupt, match="Compiling"):
        loading.load_kernel(give_up)
    assert "only once after installing" in caplog.text
