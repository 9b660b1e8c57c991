"""Solves with a built bundle through each solver that it carries: `python scripts/try_bundle.py [FOLDER]`."""

import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROGRAM = "saddlepoint-cli.exe" if sys.platform == "win32" else "Saddlepoint"
CURVED = "var x in [0.1, 3] start 1\nmaximize height: x * exp(-x)\n"
DISC = "var x\nvar y\nmaximize reach: 3 * x + 4 * y\nconstraint disc: x^2 + y^2 <= 1\n"
OPTIMA = {
    "depots": 33_680,
    "depots --solver cvxpy:SCIP": 33_680,
    "curved.saddle --method local --solver ipopt": 1 / math.e,
    "disc.saddle --solver clarabel": 5,
    "disc.saddle --solver scs": 5,
}


def ask(program: Path, scratch: Path, words: str) -> dict[str, object]:
    environment = {**os.environ, "SADDLEPOINT_LIBRARY": str(scratch / "library.sqlite")}
    command = [program, *words.split(), "--json"]
    done = subprocess.run(command, cwd=scratch, env=environment, stdout=subprocess.PIPE, timeout=300)
    return json.loads(done.stdout)


def try_bundle(program: Path, scratch: Path) -> bool:
    (scratch / "curved.saddle").write_text(CURVED, "utf-8")
    (scratch / "disc.saddle").write_text(DISC, "utf-8")
    verdicts = []
    for words, optimum in OPTIMA.items():
        result = ask(program, scratch, f"solve {words}")
        is_right = math.isclose(result.get("objective") or math.nan, optimum, rel_tol=1e-4)
        verdicts.append(is_right and result["id"] is not None)
        print("ok    " if verdicts[-1] else "FAILED", words, "-", result["message"])
    return all(verdicts)


if __name__ == "__main__":
    folder = Path(sys.argv[1] if sys.argv[1:] else ROOT / "dist").resolve()
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if try_bundle(folder / "Saddlepoint" / PROGRAM, Path(scratch)) else 1)
