"""What happens before Qt is loaded."""

import io
import os
import shutil
import subprocess
import sys
from types import SimpleNamespace

import pytest
from support.commands import saddlepoint

from saddlepoint.cli import system_libraries, system_packages
from saddlepoint.cli.main import main

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display and libraries")


@pytest.fixture
def opened(monkeypatch):
    """The arguments of every window that was opened."""
    calls = []
    monkeypatch.setitem(sys.modules, "saddlepoint.gui.app", SimpleNamespace(run=lambda *a: calls.append(a) or 0))
    monkeypatch.delenv("SADDLEPOINT_OFFER_INSTALL", raising=False)
    return calls


@pytest.fixture
def lacking(monkeypatch):
    """A Debian that lacks two libraries, and a user at a terminal who is not root."""
    libraries = ["libxcb-icccm.so.4", "libxcb-keysyms.so.1"]
    monkeypatch.setattr(system_libraries, "missing", lambda _: list(libraries))
    monkeypatch.setattr(shutil, "which", lambda name: name == "apt-get")
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    return libraries


def test_a_template_opens_without_a_path_and_a_file_with_one(opened, tmp_path):
    (tmp_path / "plan.saddle").write_text("var x")
    assert [main([]), main(["depots"]), main([str(tmp_path / "plan.saddle"), "--library", "l.sqlite"])] == [0, 0, 0]
    empty, template, file = opened
    assert empty == (None, None, None)
    assert (template[0].name, template[1]) == ("depots.saddle", None)
    assert (file[0].text, file[1], file[2].name) == ("var x", tmp_path / "plan.saddle", "l.sqlite")


def test_a_missing_file_opens_no_window(opened):
    assert (main(["nowhere.saddle"]), opened) == (2, [])


@pytest.mark.parametrize("display", ["", "not-a-display-name"])
def test_without_a_display_the_user_is_pointed_to_solve(display):
    done = saddlepoint("depots", env={"QT_QPA_PLATFORM": "", "DISPLAY": display, "WAYLAND_DISPLAY": ""})
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "`saddlepoint solve depots`" in done.stderr


def test_missing_libraries_are_named_with_the_command_that_installs_them(opened, lacking, capsys):
    assert (main([]), opened) == (1, [])
    advice = capsys.readouterr().err
    assert "libxcb-icccm.so.4 and libxcb-keysyms.so.1" in advice
    assert "sudo apt-get update && sudo apt-get install -y libxcb-icccm4 libxcb-keysyms1\n" in advice


@pytest.mark.parametrize(("reply", "commands_run", "windows"), [("y\n", 2, 1), ("\n", 0, 0)])
def test_the_command_is_run_only_if_the_user_agrees(opened, lacking, monkeypatch, reply, commands_run, windows):
    commands = []
    keyboard = io.StringIO(reply)
    keyboard.isatty = lambda: True
    monkeypatch.setattr(sys, "stdin", keyboard)
    monkeypatch.setattr(system_libraries, "_succeeds", lambda c: commands.append(c) or lacking.clear() or True)
    monkeypatch.setenv("SADDLEPOINT_OFFER_INSTALL", "1")
    main([])
    assert (len(commands), len(opened)) == (commands_run, windows)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_loader_names_every_library_that_is_missing(tmp_path):
    def build(name, *needs):
        flags = ["-shared", "-x", "c", os.devnull, "-x", "none", f"-Wl,-soname,{name},--no-as-needed"]
        subprocess.run(["cc", *flags, *needs, "-o", name], cwd=tmp_path, check=True)

    needs = ["libgone-one.so.4", "libgone-two.so.1"]
    for name in needs:
        build(name)
    build("plugin.so", *needs)
    for name in needs:
        (tmp_path / name).unlink()
    assert system_libraries.missing_for(tmp_path / "plugin.so") == needs


@pytest.mark.parametrize(
    ("manager", "packages"),
    [
        ("apt-get", ["libegl1", "libglib2.0-0", "libxkbcommon-x11-0"]),
        ("dnf", ["libEGL.so.1()(64bit)", "libgthread-2.0.so.0()(64bit)", "libxkbcommon-x11.so.0()(64bit)"]),
        ("pacman", ["glib2", "libglvnd", "libxkbcommon-x11"]),
    ],
)
def test_packages_are_named_as_each_system_names_them(monkeypatch, manager, packages):
    monkeypatch.setattr(shutil, "which", lambda name: name == manager)
    command = system_packages.install_commands(["libEGL.so.1", "libgthread-2.0.so.0", "libxkbcommon-x11.so.0"])[-1]
    assert (command[-6], command[-3:]) == (manager, packages)
