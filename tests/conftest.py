"""No test needs a display, and none touches the user's library or settings."""

import os
import sys
from collections import Counter
from importlib.util import find_spec
from pathlib import Path

import pytest

os.environ["QT_QPA_PLATFORM"] = "offscreen"
if sys.platform == "win32":  # where Qt finds no fonts by itself without a screen
    os.environ.setdefault("QT_QPA_FONTDIR", str(Path(os.environ["WINDIR"], "Fonts")))
SWEEP_STRIDE = 6

if find_spec("PySide6") is None:  # as in scripts/under_wine.py
    collect_ignore = ["gui"]

    @pytest.fixture
    def qapp():
        pytest.skip("needs Qt")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The everyday run takes a sample of each sweep. The rest is marked before `-m` selects."""
    seen = Counter()
    for item in (item for item in items if item.get_closest_marker("sweep")):
        if seen[item.function] % SWEEP_STRIDE:
            item.add_marker(pytest.mark.slow)
        seen[item.function] += 1


@pytest.fixture(autouse=True)
def private_home(tmp_path_factory, monkeypatch):
    """Set in the environment, so that it holds for the processes that a test starts too."""
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("SADDLEPOINT_LIBRARY", str(home / "library.sqlite"))
    monkeypatch.setenv("XDG_DATA_HOME", str(home / "data"))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(home / "config"))
    monkeypatch.setenv("WIN_PD_OVERRIDE_LOCAL_APPDATA", f"{home}-data")  # apart, as it takes the cache too
    if qt := sys.modules.get("PySide6.QtCore"):  # Qt reads the environment only once
        settings = qt.QSettings
        settings.setDefaultFormat(settings.Format.IniFormat)
        for form in (settings.Format.IniFormat, settings.Format.NativeFormat):
            settings.setPath(form, settings.Scope.UserScope, str(home / "config"))
    return home


@pytest.fixture
def library_file(private_home):
    """The library that this test's windows and commands use unless told otherwise."""
    return private_home / "library.sqlite"


@pytest.fixture
def scripted_solver(monkeypatch):
    """Solver processes run `scripted_worker.py`, which misbehaves as the model's text tells it to."""
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent), prepend=os.pathsep)
    monkeypatch.setattr("saddlepoint.solvers.process.child.WORKER", "support.scripted_worker")
