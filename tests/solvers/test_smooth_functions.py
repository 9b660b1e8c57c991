"""A smooth function takes one record, and `tanh` is solved globally, in games and in followers."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq
from support.models import solved

import saddlepoint
from saddlepoint.model.base import smooth_functions

# It runs the package with one record added to the table's source, and with no other change.
WITH_SOFTPLUS = r'''
import sys, types
import numpy as np

RECORD = """
    "softplus": SmoothFunction(
        value=lambda x: np.logaddexp(0, x),
        derivative=lambda x: 1 / (1 + np.exp(-x)),
        symbolic_derivative=lambda x, y, define: define("exp", x - y),
        global_form=lambda x, scip: scip.log(1 + scip.exp(x)),
        direction=1,
        convex_on=EVERYWHERE,
        latex=r"\\zeta",
    ),"""
name, opening = "saddlepoint.model.base.smooth_functions", "SmoothFunction | Multiple] = {"
sys.modules[name] = table = types.ModuleType(name)
exec(open(sys.argv[1], encoding="utf-8").read().replace(opening, opening + RECORD), table.__dict__)

sys.path.append(sys.argv[2])
from support.models import compiled, solved
from saddlepoint.model.core.derivatives import jacobian
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.language.document import parse
from saddlepoint.model.language.vocabulary import FUNCTIONS
from saddlepoint.model.typeset.page import sections

own = "var x in [-5, 5]\nminimize f: softplus(x) - 0.75 * x\n"
follower = f"var y in [0, 1]\nminimize top: y + x\nfollower F\n{own}end"
game = f"player A\n{own}end\nplayer B\nvar y in [0, 9]\nminimize g: (y - x)^2\nend"
for text, status in ((own, "optimal"), (follower, "optimal"), (game, "equilibrium")):
    result = solved(text)
    assert result["status"] == status and abs(result["values"]["x"] - np.log(3)) < 5e-3, result
assert abs(solved(own, "piecewise", segments=64)["values"]["x"] - np.log(3)) < 0.1

program = compiled(own).program
point = evaluate_definitions(program, np.zeros(program.width))
assert jacobian(program, program.cost, point, np.array([0])).tolist() == [[-0.25]]
assert any(r"\zeta" in line.latex for section in sections(parse(own)) for line in section.lines)
assert FUNCTIONS["softplus"] == "softplus(x)"
'''


def test_one_record_adds_a_function():
    command = [sys.executable, "-c", WITH_SOFTPLUS, smooth_functions.__file__, str(Path(__file__).parents[1])]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr


def test_no_other_file_lists_the_functions():
    files = Path(saddlepoint.__file__).parent.rglob("*.py")
    naming = [file.name for file in files if re.search(r'"(sin|cos|tanh|ln|log2|log10)"', file.read_text("utf-8"))]
    assert naming == ["smooth_functions.py"]


@pytest.mark.parametrize("reach", [4, 100, 10_000])
@pytest.mark.parametrize("sign", [1, -1])
def test_tanh_is_solved_globally(reach, sign):
    """A hill near 3, and beyond it a plain on which the argument is far too large for `exp`."""
    x = np.append(np.linspace(-4, 4, 80_001), [-reach, reach])
    for slope in (0.01, -0.01):
        result = solved(f"var x in [-{reach}, {reach}]\nmaximize f: tanh({sign} * x) - {slope * sign} * x")
        assert result["status"] == "optimal"
        assert result["objective"] == pytest.approx((np.tanh(x) - slope * x).max(), rel=1e-5)


def test_tanh_in_a_game():
    text = "set P = 1..2\nplayer A[p in P]\nvar x[p] in [0, 3]\nmaximize f: tanh(x[p] + x[3 - p]) - x[p]^2\nend"
    result, expected = solved(text), brentq(lambda x: 1 - np.tanh(2 * x) ** 2 - 2 * x, 0, 3)
    assert result["status"] == "equilibrium"
    assert list(result["values"].values()) == pytest.approx([expected] * 2, abs=2e-3)


def test_tanh_in_a_follower():
    text = "var p in [0.1, 0.9]\nmaximize f: p * x\nfollower B\nvar x in [0, 4]\nmaximize g: tanh(x) - p * x\nend"
    result, prices = solved(text), np.linspace(0.1, 0.9, 8001)
    assert result["status"] == "optimal"
    assert result["objective"] == pytest.approx((prices * np.arctanh(np.sqrt(1 - prices))).max(), abs=1e-4)
