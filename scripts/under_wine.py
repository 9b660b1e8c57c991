"""Runs Windows Python and the Windows wheels on Linux, under Wine, with this checkout's source.

    python scripts/under_wine.py FOLDER -m saddlepoint solve depots
    python scripts/under_wine.py FOLDER -m pytest tests/storage

What follows FOLDER goes to python.exe. The first run fills FOLDER, which must be outside the checkout. It needs
`micromamba`, and Debian's `wine`, `wine64` and `binutils-mingw-w64-x86-64`. Wine is not Windows, and Qt does not start
under Wine 8, so Qt is left out and the tests that need it are skipped.
"""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path, PureWindowsPath

ROOT = Path(__file__).resolve().parents[1]
PYTHON_VERSION = "3.11"
LINKER = "x86_64-w64-mingw32-ld"
LEFT_OUT = ("PySide6", "pyqtgraph", "pytest-qt", "saddlepoint")
WINDOWS_ONLY = ("colorama", "tzdata")  # pip reads the markers of a requirement as for the system that it runs on
# Libraries written in Rust ask for this function, which Wine 8 has only under an older name
RANDOM_BYTES = "LIBRARY bcryptprimitives\nEXPORTS\nProcessPrng=advapi32.SystemFunction036\n"
# Windows' clock ticks 64 times a second and Wine's far oftener. Dask waits for ever for two equal readings of it.
COARSE_CLOCK = """import functools, time
time.time = functools.partial(lambda read: int(read() * 64) / 64, time.time)
"""


def name_for_windows(path: Path) -> str:
    return str(PureWindowsPath("Z:", path))


def list_requirements() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    wanted = [*project["dependencies"], *extras["test"], *extras["cluster"], *WINDOWS_ONLY]
    return [requirement for requirement in wanted if not requirement.startswith(LEFT_OUT)]


def describe_environment(folder: Path) -> dict[str, str]:
    python = folder / "python"
    return {
        **os.environ,
        "WINEPREFIX": str(folder / "prefix"),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "mscoree=;mshtml=;ucrtbase=n,b",  # the first two keep Wine from fetching anything
        "WINEPATH": ";".join(map(name_for_windows, (python, python / "Library" / "bin"))),
        "PYTHONPATH": name_for_windows(ROOT / "src"),
        "LC_ALL": "C.UTF-8",  # for file names; Windows' own code page stays 1252
    }


def run(*command: object, environment: dict[str, str] | None = None) -> None:
    subprocess.run(list(map(str, command)), env=environment, stdin=subprocess.DEVNULL, stdout=sys.stderr, check=True)


def install_python(python: Path) -> None:
    source = ("--platform", "win-64", "--override-channels", "-c", "conda-forge")
    run("micromamba", "create", "--yes", "--quiet", "--prefix", python, *source, f"python={PYTHON_VERSION}")


def install_wheels(python: Path, requirements: list[str]) -> None:
    wheels = ("--platform=win_amd64", f"--python-version={PYTHON_VERSION}", "--only-binary=:all:", "--no-compile")
    target = python / "Lib" / "site-packages"
    run(sys.executable, "-m", "pip", "install", "--quiet", "--upgrade", f"--target={target}", *wheels, *requirements)


def create_prefix(folder: Path, library: Path) -> None:
    for words in (("wineboot", "-i"), ("winecfg", "-v", "win10")):
        run("wine", *words, environment=describe_environment(folder))
    if not library.exists():
        exports = folder / "bcryptprimitives.def"
        exports.write_text(RANDOM_BYTES, "ascii")
        run(LINKER, "--shared", "-e", "0", "-o", library, exports)


def prepare(folder: Path) -> None:
    python, stamp, requirements = folder / "python", folder / "requirements.txt", list_requirements()
    if not (python / "python.exe").exists():
        install_python(python)
    if not stamp.exists() or stamp.read_text("utf-8").splitlines() != requirements:
        install_wheels(python, requirements)
        stamp.write_text("\n".join(requirements), "utf-8")
    (python / "Lib" / "site-packages" / "sitecustomize.py").write_text(COARSE_CLOCK, "ascii")
    library = folder / "prefix" / "drive_c" / "windows" / "system32" / "bcryptprimitives.dll"
    if not library.exists():
        create_prefix(folder, library)


def main(folder: Path, arguments: list[str]) -> int:
    if folder.is_relative_to(ROOT):
        sys.exit(f"{folder} is inside the checkout; name a folder outside it.")
    if missing := [program for program in ("micromamba", "wine", LINKER) if not shutil.which(program)]:
        sys.exit(f"This needs {', '.join(missing)}; the top of this script says where they come from.")
    prepare(folder)
    command = ["wine", str(folder / "python" / "python.exe"), *arguments]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    # Through a pipe: Python cannot start under Wine on some of the streams that a Linux shell hands down
    with subprocess.Popen(command, env=describe_environment(folder), bufsize=0, **pipes) as wine:
        while chunk := wine.stdout.read(4096):
            os.write(sys.stdout.fileno(), chunk)
    return wine.returncode


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1]).resolve(), sys.argv[2:]))
