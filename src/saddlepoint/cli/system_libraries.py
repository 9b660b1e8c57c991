"""The system libraries that Qt needs on Linux and that pip cannot install.

Whichever is missing, Qt's own message blames xcb-cursor, so we ask the system's loader instead.
`python -m saddlepoint.cli.system_libraries PLUGIN [--yes]` checks one platform plugin and offers to install its needs.
"""

import ctypes
import re
import shlex
import subprocess
import sys
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from saddlepoint.cli import console
from saddlepoint.cli.system_packages import Command, install_commands
from saddlepoint.model.base.phrases import listed


def missing(plugin: str) -> list[str]:
    return sorted({library for file in _qt_files(plugin) for library in missing_for(file)})


def missing_for(file: Path) -> list[str]:
    """Loading is all that it takes when nothing is missing, and Qt would load the file anyway."""
    try:
        ctypes.CDLL(str(file))
    except OSError as error:  # which names only the first that is missing
        return _unresolved(file) or re.findall(r"^(\S+): cannot open shared object", str(error))
    return []


def provide(plugin: str, offer: bool, agreed: bool = False) -> bool:
    """Says what is missing and how to get it. True if nothing is missing in the end."""
    libraries = missing(plugin)
    if not libraries:
        return True
    commands = install_commands(libraries)
    console.warn(_advice(libraries, commands))
    if not commands or not (agreed or (offer and _user_agrees())):
        return False
    return all(map(_succeeds, commands)) and provide(plugin, offer=False)


def _qt_files(plugin: str) -> list[Path]:
    """A Qt that does not come from pip has no such files, and its packager has seen to its needs."""
    package = find_spec("PySide6")
    if sys.platform != "linux" or package is None or package.origin is None:
        return []
    qt = Path(package.origin).parent / "Qt"
    files = [qt / "lib" / "libQt6Widgets.so.6", qt / "plugins" / "platforms" / f"libq{plugin}.so"]
    return [file for file in files if file.is_file()]


def _unresolved(file: Path) -> list[str]:
    try:
        listing = subprocess.run(["ldd", file], capture_output=True, text=True, errors="replace").stdout
    except OSError:
        return []
    return re.findall(r"(\S+) => not found", listing)


def _advice(libraries: list[str], commands: list[Command]) -> str:
    noun, pronoun = ("a system library", "it") if len(libraries) == 1 else ("system libraries", "them")
    lack = f"The window needs {noun} that this machine lacks: {listed(libraries, most=len(libraries))}."
    if not commands:
        return f"{lack} Install {pronoun} with your system's package manager."
    return f"{lack} Install {pronoun} with:\n\n    {' && '.join(map(shlex.join, commands))}\n"


def _user_agrees() -> bool:
    if sys.stdin is None or not sys.stdin.isatty():
        return False
    console.write(sys.stderr, "Run that command now? [y/N] ")
    with suppress(KeyboardInterrupt):
        return sys.stdin.readline().strip().lower() in ("y", "yes")
    return False


def _succeeds(command: Command) -> bool:
    with suppress(OSError):
        if subprocess.run(command).returncode == 0:
            return True
    console.warn(f"`{shlex.join(command)}` failed; ask an administrator to run it.")
    return False


if __name__ == "__main__":
    sys.exit(0 if provide(sys.argv[1], offer=True, agreed="--yes" in sys.argv) else 1)
