"""Installs from a built wheel and from the git URL, outside the checkout, and uses each as a stranger would.

The dependencies are those of the running interpreter. The git URL gives what is committed.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
INSIDE = """
import sys
from pathlib import Path
import saddlepoint
from saddlepoint.gui import app
from saddlepoint.model.runs.job import Job
from saddlepoint.model.authoring.templates import open_model
from saddlepoint.resources import manual_page
from saddlepoint.solvers import engine

assert Path(saddlepoint.__file__).is_relative_to(sys.argv[1]) and manual_page("language.md")
application = app.application()
window = app.open_window(open_model("depots"), None, Path("läufe.db"), Path("window.ini"))
application.processEvents()
assert window.isVisible()
window.close()
for name in sys.argv[2:]:
    result = engine.solve(Job(open_model(name)))
    assert result.has_answer, (name, result.message)
"""


def pip(*words: str) -> None:
    subprocess.run([sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check", *words], check=True)


def use(origin: str, folder: Path, every_template: bool) -> None:
    site, work = folder / "paquets installés", folder / "mes modèles"
    pip("install", "--no-deps", "--target", str(site), origin)
    (work / "gui").mkdir(parents=True)
    for decoy in ("model.py", "gui/__init__.py", "numpy.py"):
        (work / decoy).write_text("raise SystemExit('the folder was imported')")
    settings = os.environ | {"PYTHONPATH": str(site), "QT_QPA_PLATFORM": "offscreen", "SADDLEPOINT_LIBRARY": "läufe.db"}

    def output(*words: str) -> str:
        return subprocess.check_output([sys.executable, *words], cwd=work, env=settings, text=True, timeout=300)

    names = [template["name"] for template in json.loads(output("-m", "saddlepoint", "templates", "--json"))]
    saved = json.loads(output("-m", "saddlepoint", "solve", "depots", "--json"))["id"]
    if json.loads(output("-m", "saddlepoint", "show", str(saved), "--json"))["status"] != "optimal":
        sys.exit(f"The run that {origin} saved did not come back.")
    output("-P", "-c", INSIDE, str(site), *(names if every_template else names[:1]))
    if round(float(output("-P", "-c", "import saddlepoint; print(saddlepoint.solve('depots').objective)"))) != 33680:
        sys.exit(f"From {origin}, `saddlepoint.solve` gave another answer.")
    if not all((site / "saddlepoint" / name).exists() for name in ("py.typed", "__init__.pyi")):
        sys.exit(f"{origin} came without its types.")
    print(f"{origin.rsplit('/', 1)[-1]}: the window, `solve` and {len(names)} templates are there.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        pip("wheel", "--no-deps", "--wheel-dir", scratch, str(ROOT))
        use(str(next(Path(scratch).glob("*.whl"))), Path(scratch, "wheel"), every_template=True)
        use(f"git+{ROOT.as_uri()}", Path(scratch, "git"), every_template=False)
