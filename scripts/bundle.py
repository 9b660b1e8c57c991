"""Builds a folder that runs with no Python installed, on the kind of system that built it.

Run `pip install ".[bundle]"`, and then `python scripts/bundle.py [FOLDER]`. The program is
`FOLDER/Saddlepoint/Saddlepoint`, and on macOS also `Saddlepoint.app`.
"""

import os
import sys
import tempfile
import tomllib
from pathlib import Path

import PyInstaller.__main__

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "src" / "saddlepoint"
WITH_DATA = ("ziamath", "ziafont", "latex2mathml", "lark")
WHOLE = ("pyscipopt", "highspy", "clarabel", "scs", "casadi")
LEFT_OUT = (
    "tkinter",
    "matplotlib",
    "pandas",
    "cvxpy",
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


def build(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        words = [str(ROOT / "scripts" / "bundle_entry.py"), "--name=Saddlepoint", "--noconfirm", "--log-level=ERROR"]
        words += [f"--distpath={folder}", f"--workpath={scratch}", f"--specpath={scratch}", f"--paths={PACKAGE.parent}"]
        words += ["--collect-submodules=saddlepoint", "--hidden-import=alembic.op", "--hidden-import=alembic.context"]
        words += [f"--add-data={source}{os.pathsep}{target}" for source, target in data_files()]
        words += [f"--collect-data={name}" for name in WITH_DATA] + [f"--collect-all={name}" for name in WHOLE]
        words += [f"--copy-metadata={name}" for name in (*WHOLE, "numpy", "scipy", "latex2mathml")]
        words += [f"--exclude-module={name}" for name in LEFT_OUT]
        if sys.platform != "linux":
            words += ["--windowed", f"--icon={icon(Path(scratch))}"]
        PyInstaller.__main__.run(words)


if __name__ == "__main__":
    build(Path(sys.argv[1] if sys.argv[1:] else ROOT / "dist").resolve())
