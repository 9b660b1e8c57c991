"""Starts Saddlepoint from a checkout, on a machine that has only Python 3.11 or later.

    python run.py                 open the window
    python run.py ARGUMENTS...    the same as `saddlepoint ARGUMENTS...`
    python run.py test [ARGS...]  run the tests, with no display

The first run installs everything into `.venv` beside this file, and so does the first after pyproject.toml changes.
"""

from __future__ import annotations

import hashlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from typing import NoReturn

OLDEST_PYTHON = (3, 11)
ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
STAMP = ENVIRONMENT / "saddlepoint-installed"


def main(arguments: list[str]) -> NoReturn:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"Saddlepoint needs Python 3.11 or later, and this is {sys.version.split()[0]}; install a newer one.")
    if not is_installed():
        install()
    if arguments[:1] == ["test"]:
        run_tests(arguments[1:])
    os.environ["SADDLEPOINT_OFFER_INSTALL"] = "1"  # of the system libraries that the window lacks
    become(module("saddlepoint", *arguments))


def module(name: str, *arguments: str) -> list[str]:
    """-P keeps the current folder, which may hold anything, off the import path."""
    return [str(PYTHON), "-P", "-m", name, *arguments]


def fingerprint() -> str:
    """The folder counts too: the environment points at the source by its full path."""
    return hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()


def is_installed() -> bool:
    return PYTHON.exists() and STAMP.exists() and STAMP.read_text() == fingerprint()


def install() -> None:
    """Speaks on standard error alone, so that even a first `solve --json` prints nothing but its JSON."""
    print(f"Installing Saddlepoint into {ENVIRONMENT}; the first time, this takes a minute or two.", file=sys.stderr)
    shorten_source_path()  # an earlier installation may have left one that keeps Python from starting
    if not (PYTHON.exists() and succeeds_quietly(module("pip", "--version"))):
        create_environment()
    command = module("pip", "install", "--quiet", "--disable-pip-version-check", "--editable", ".[test]")
    if subprocess.run(command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=sys.stderr).returncode:
        sys.exit("The installation failed, for the reason above; check the network connection and run this again.")
    shorten_source_path()
    succeeds_quietly(module("compileall", "-q", str(ROOT / "src")))  # pip does this for all but an editable package
    STAMP.write_text(fingerprint())


def shorten_source_path() -> None:
    """pip notes the source's full path in UTF-8, and Python 3.11 reads it in the system's code page.

    An accent in it would hide the package, or stop Python. The relative path is plain ASCII.
    """
    for folder in (ENVIRONMENT / "Lib" / "site-packages", *ENVIRONMENT.glob("lib/python*/site-packages")):
        for note in folder.glob("*saddlepoint*.pth"):
            if not note.read_bytes().isascii():
                note.write_text(os.path.relpath(ROOT / "src", folder) + "\n", "ascii")


def create_environment() -> None:
    if not PYTHON.exists():
        shutil.rmtree(ENVIRONMENT, ignore_errors=True)  # left by a Python that has since been removed
    if not os.access(ROOT, os.W_OK):
        sys.exit(f"The folder {ROOT} is read-only; copy it to a place of your own and run this there.")
    if not succeeds_quietly([sys.executable, "-I", "-m", "venv", str(ENVIRONMENT)]):
        sys.exit(f"This Python cannot make a virtual environment in {ROOT}; {advise_on_venv()}.")


def advise_on_venv() -> str:
    if shutil.which("apt-get"):
        return f"`sudo apt-get install python3.{sys.version_info.minor}-venv` adds what it lacks"
    return "move that folder to a place that you can write to, or install Python from python.org and use that"


def succeeds_quietly(command: list[str]) -> bool:
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).returncode == 0


def run_tests(arguments: list[str]) -> NoReturn:
    os.chdir(ROOT)
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    if subprocess.run(module("saddlepoint.cli.system_libraries", "offscreen")).returncode:
        sys.exit(1)
    become(module("pytest", "--numprocesses=auto", *arguments))  # a later `-n 0` turns this off


def become(command: list[str]) -> NoReturn:
    """Hands over the process, so that Ctrl+C, a kill and the exit status are the command's own."""
    if sys.platform != "win32":
        os.execv(command[0], command)
    signal.signal(signal.SIGINT, lambda *_: None)  # Windows cannot hand over; the command gets Ctrl+C as well
    sys.exit(subprocess.run(command).returncode)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit("Stopped; run this again to go on.")
