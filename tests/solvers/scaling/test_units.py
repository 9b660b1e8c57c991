from dataclasses import replace

import pytest
from support.models import compiled, faults, solved

from saddlepoint.solvers.backends.highs import LinearSolver
from saddlepoint.solvers.core.control import Halted, SolveControl


@pytest.mark.parametrize(
    ("text", "best"),
    [
        ("var y >= 0\nvar z in [0, 1]\nconstraint c: 1e-13 * y + z >= 2\nminimize f: y + 1e13 * z", 2e13),
        ("var y >= 0\nvar z in [0, 1]\nconstraint c: 1e-13 * y + z >= 2\nminimize f: y", 1e13),
        ("var y in [0, 1e14]\nvar z in [0, 1]\nmaximize f: 1e-13 * y + z", 11),
        ("var y in [0, 1e9]\nvar b binary\nconstraint c: y <= 1e9 * b\nminimize f: b - 1e-8 * y", -9),
        ("var y >= 0\nvar z in [0, 1]\nconstraint c: y <= 1e10\nmaximize f: 1e-9 * y + z", 11),
        ("var y >= 0\nvar z in [0, 1]\nconstraint c: sin(pi) * y + z >= 1\nminimize f: y + z", 1),
        ("var x[1..2]\nconstraint c: norm([x[1] - 3e9, x[2] - 4e9]) <= 1e9\nmaximize f: 3 * x[1] + 4 * x[2]", 3e10),
        ("var x >= 0\nconstraint c: x >= 2e9\nminimize f: (x - 1e9)^2 / 1e9", 1e9),
    ],
)
def test_awkward_units_give_the_true_optimum(text, best):
    result = solved(text)
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(best, rel=1e-6))


def test_rows_that_highs_refuses_are_not_left_out():
    program = compiled("var x\nconstraint c: x >= 1").program
    with pytest.raises(Halted):
        LinearSolver(replace(program, rows=program.rows + 1e300), SolveControl())


def test_a_huge_power_is_not_multiplied_out():
    assert solved("var x in [-1, 1]\nmaximize f: x^1000000001 + x", "global", time_limit=5)["message"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("var y in [0, 1e25]", "write `inf`"),
        ("constraint c: 1e16 * x <= 1", "no solver can take"),
        ("constraint c: inf * x <= 1", "not a number"),
        ("constraint c: abs(x - 1e300) <= 1", "no solver can take"),
        ("param p = inf - inf", "line 2"),
        ("constraint c: 1e-9 * x <= 1e12", "no solver can take"),
    ],
)
def test_numbers_that_a_solver_would_misread_are_refused(line, words):
    assert words in faults(f"var x\n{line}")[0]
