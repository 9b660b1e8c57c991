"""`run.py`, with pip and venv stood in for."""

import os
import shutil
import site
import subprocess
import sys
from importlib.util import module_from_spec, spec_from_file_location
from types import SimpleNamespace

import pytest


@pytest.fixture
def checkout(tmp_path, monkeypatch, pytestconfig):
    """A copy of the script. `start` runs it, and `modules` lists what it ran with `python -m`."""
    tmp_path /= "Łucja Müller"
    tmp_path.mkdir()
    shutil.copy(pytestconfig.rootpath / "run.py", tmp_path)
    (tmp_path / "pyproject.toml").write_text("first")
    spec = spec_from_file_location("run", tmp_path / "run.py")
    script = module_from_spec(spec)
    spec.loader.exec_module(script)
    checkout = SimpleNamespace(root=tmp_path, failing=None, last=None)

    def pretend(command, **_):
        checkout.last = command[command.index("-m") + 1 :]
        checkout.modules.append(" ".join(checkout.last[:2]) if checkout.last[0] == "pip" else checkout.last[0])
        if checkout.last[0] == "venv":
            script.PYTHON.parent.mkdir(parents=True)
            script.PYTHON.touch()
        return SimpleNamespace(returncode=int(checkout.modules[-1] == checkout.failing))

    def start(*arguments):
        checkout.modules = []
        with pytest.raises(SystemExit) as ending:
            script.main(list(arguments))
        return ending.value.code

    checkout.start = start
    monkeypatch.setattr(subprocess, "run", pretend)
    monkeypatch.setattr(script, "become", lambda command: sys.exit(pretend(command).returncode))
    monkeypatch.setattr(os, "environ", dict(os.environ))
    monkeypatch.chdir(tmp_path)
    return checkout


def test_it_installs_once_and_passes_the_arguments_on(checkout, capsys):
    checkout.start()
    assert checkout.modules == ["venv", "pip install", "compileall", "saddlepoint"]
    assert capsys.readouterr().out == ""
    checkout.start("solve", "my plan.saddle")
    assert (checkout.modules, checkout.last) == (["saddlepoint"], ["saddlepoint", "solve", "my plan.saddle"])


def test_it_installs_again_when_the_project_file_changes(checkout):
    checkout.start()
    (checkout.root / "pyproject.toml").write_text("second")
    checkout.start()
    assert "pip install" in checkout.modules and "venv" not in checkout.modules


def test_a_failed_installation_is_tried_again(checkout):
    checkout.failing = "pip install"
    assert "installation failed" in checkout.start()
    checkout.failing = None
    checkout.start()
    assert checkout.modules[-3:] == ["pip install", "compileall", "saddlepoint"]


@pytest.mark.parametrize("apt", ["/usr/bin/apt-get", None])
def test_a_python_without_venv_gets_the_mend_for_its_system(checkout, monkeypatch, apt):
    monkeypatch.setattr(shutil, "which", lambda _: apt)
    checkout.failing = "venv"
    advice = checkout.start()
    assert ("apt-get install python3." in advice, "python.org" in advice) == (bool(apt), not apt)


@pytest.mark.parametrize("packages", ["Lib/site-packages", "lib/python3.11/site-packages"])
def test_the_source_is_found_under_a_path_with_accents(checkout, monkeypatch, packages):
    checkout.start()
    note = checkout.root / ".venv" / packages / "_editable_impl_saddlepoint.pth"
    note.parent.mkdir(parents=True)
    (checkout.root / "src").mkdir()
    (checkout.root / "pyproject.toml").write_text("second")
    pretend = subprocess.run

    def install(command, **options):
        if "install" in command:
            note.write_text(str(checkout.root / "src"), "utf-8")
        return pretend(command, **options)

    monkeypatch.setattr(subprocess, "run", install)
    checkout.start()
    monkeypatch.setattr(sys, "path", sys.path.copy())
    site.addsitedir(str(note.parent))
    assert note.read_bytes().isascii() and str(checkout.root / "src") in sys.path


def test_test_runs_pytest_and_returns_its_status(checkout):
    checkout.failing = "pytest"
    assert (checkout.start("test", "-k", "stop"), checkout.last) == (1, ["pytest", "--numprocesses=auto", "-k", "stop"])
