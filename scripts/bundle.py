"""Builds a folder that runs with no Python installed, on the kind of system that built it.

Run `pip install ".[bundle]"`, and then `python scripts/bundle.py [FOLDER]`. The program is
`FOLDER/Saddlepoint/Saddlepoint`, on macOS also `Saddlepoint.app`, and on Windows also `saddlepoint-cli` for terminals.
"""

import sys
import tempfile
import tomllib
from pathlib import Path

import PyInstaller.__main__
from PyInstaller.building.api import COLLECT, EXE, PYZ
from PyInstaller.building.build_main import Analysis
from PyInstaller.building.osx import BUNDLE
from PyInstaller.utils import hooks

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "src" / "saddlepoint"
WITH_DATA = ("ziamath", "ziafont", "latex2mathml", "lark")
WHOLE = ("pyscipopt", "highspy", "clarabel", "scs", "casadi", "cvxpy", "osqp", "orjson", "psutil", "threadpoolctl")
FOR_BUILDERS = ["include", "cmake", "pkgconfig", "tests", "**/*.a", "**/*.la", "**/*.lib"]
LEFT_OUT = (
    "tkinter",
    "matplotlib",
    "pandas",
    "pyomo",
    "pytest",
    "mypy",
    "dask",
    "distributed",
    "pyqtgraph.opengl",
)


def data_files() -> list[tuple[Path, Path]]:
    """What the wheel holds beside its code, and the migrations, which Alembic reads as files."""
    files = [path for path in PACKAGE.rglob("*") if path.is_file() and "__pycache__" not in path.parts]
    kept = [path for path in files if path.suffix != ".py" or "migrations" in path.parts]
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    manual = settings["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    pages = [(ROOT / source, Path(target).parent) for source, target in manual.items()]
    return [(path, path.parent.relative_to(PACKAGE.parent)) for path in kept] + pages


def icon(folder: Path) -> Path:
    from PySide6.QtCore import QSize
    from PySide6.QtGui import QGuiApplication, QIcon

    _ = QGuiApplication(["bundle", "-platform", "offscreen"])
    target = folder / ("saddlepoint.icns" if sys.platform == "darwin" else "saddlepoint.ico")
    QIcon(str(PACKAGE / "resources" / "icons" / "saddlepoint.svg")).pixmap(QSize(256, 256)).save(str(target))
    return target


def analyse() -> Analysis:
    """Solvers load their parts by name, so imports alone do not lead to them."""
    files = [(str(source), str(target)) for source, target in data_files()]
    libraries, modules = [], ["alembic.op", "alembic.context", *hooks.collect_submodules("saddlepoint")]
    for name in WHOLE:
        parts = hooks.collect_all(name, False, lambda module: ".tests" not in module, exclude_datas=FOR_BUILDERS)
        files, libraries, modules = files + parts[0], libraries + parts[1], modules + parts[2]
    files += [file for name in WITH_DATA for file in hooks.collect_data_files(name)]
    files += [file for name in (*WHOLE, "numpy", "scipy", "latex2mathml") for file in hooks.copy_metadata(name)]
    entry = str(ROOT / "scripts" / "bundle_entry.py")
    return Analysis([entry], [str(PACKAGE.parent)], libraries, files, modules, excludes=list(LEFT_OUT))


def assemble(scratch: str) -> None:
    """Windows fixes in a program's file whether it has a console, so the window and the command are two programs."""
    found = analyse()
    code, is_linux = PYZ(found.pure), sys.platform == "linux"
    picture = None if is_linux else str(icon(Path(scratch)))
    consoles = {"Saddlepoint": is_linux} | ({"saddlepoint-cli": True} if sys.platform == "win32" else {})
    programs = [
        EXE(code, found.scripts, exclude_binaries=True, name=name, console=has_console, icon=picture)
        for name, has_console in consoles.items()
    ]
    folder = COLLECT(*programs, found.binaries, found.datas, name="Saddlepoint")
    if sys.platform == "darwin":
        BUNDLE(folder, name="Saddlepoint.app", icon=picture)


def build(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        specification = Path(scratch, "saddlepoint.spec")
        specification.write_text(f"import bundle\nbundle.assemble({scratch!a})\n", "ascii")
        words = ["--noconfirm", "--log-level=ERROR", f"--distpath={folder}", f"--workpath={scratch}"]
        PyInstaller.__main__.run([str(specification), *words])


if __name__ == "__main__":
    build(Path(sys.argv[1] if sys.argv[1:] else ROOT / "dist").resolve())
