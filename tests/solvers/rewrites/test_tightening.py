"""FBBT and OBBT against bounds worked out by hand, sampled feasible points, and scipy's LP."""

import numpy as np
import pytest
from scipy.optimize import linprog
from support.models import compiled, solved

from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import row_maxima
from saddlepoint.solvers.rewrites.tightening import propagate_bounds, tighten_by_lp, unproved_domain_rows


@pytest.mark.parametrize(
    ("text", "ends"),
    [
        ("var x >= 0\nvar y >= 1\nconstraint c: 2 * x + y <= 6", (0, 2.5)),
        ("var x >= 0 integer\nvar y >= 1\nconstraint c: 2 * x + y <= 6", (0, 2)),
        ("var x\nconstraint c: x^2 <= 9", (-3, 3)),
        ("var x\nconstraint c: abs(x - 1) <= 2", (-1, 3)),
        ("var x <= 7\nconstraint c: log10(x - 2) <= 5", (2, 7)),
        ("var x\nvar y\nconstraint c: x == 3 * tanh(y)", (-3, 3)),
    ],
)
def test_fbbt(text, ends):
    lower, upper = propagate_bounds(compiled(text).program)
    assert (lower[0], upper[0]) == pytest.approx(ends)


def test_no_feasible_point_is_lost():
    text = "var x in [-4, 4]\nvar y in [-4, 4]\nconstraint a: exp(x) + y^2 <= 5\nconstraint b: x * y + sin(y) >= x + 1"
    program = compiled(text).program
    x, y = np.random.default_rng(0).uniform(-4, 4, (2, 2000))
    feasible = np.column_stack([x, y])[(np.exp(x) + y**2 <= 5) & (x * y + np.sin(y) >= x + 1)]
    points = evaluate_definitions(program, np.pad(feasible, ((0, 0), (0, program.width - 2))))
    lower, upper = propagate_bounds(program)
    assert len(points) > 100 and (lower <= points).all() and (points <= upper).all() and upper[1] < 2.3


@pytest.mark.parametrize("seed", range(3))
def test_obbt_gives_the_bounding_box(seed):
    matrix, builder = np.random.default_rng(seed).normal(size=(8, 3)), ProgramBuilder()
    columns = builder.add_columns(3, -50, 50)
    builder.add_rows(Rows.of_matrix(matrix, columns) - 1.0)
    program = builder.program()
    lower, upper = tighten_by_lp(program, (program.lower, program.upper), columns, row_maxima(SolveControl()))
    expected = [linprog(way, matrix, np.ones(8), bounds=(-50, 50)).fun for way in np.vstack([np.eye(3), -np.eye(3)])]
    assert np.append(lower, -upper) == pytest.approx(expected, abs=1e-6)


def test_only_an_unproved_domain_gets_a_row():
    program = compiled("var x in [1, 5]\nminimize f: log(x) + sqrt(x - 2)").program
    assert unproved_domain_rows(program, program.defined).at(np.full(program.width, 1.5)).tolist() == [0.5]


@pytest.mark.parametrize(("sense", "relation", "way"), [("minimize", ">=", 1), ("maximize", "<=", -1)])
def test_a_monotone_function_bounds_its_free_argument(sense, relation, way):
    result = solved(f"var x\n{sense} f: x\nconstraint c: tanh(x) {relation} {way * 0.5}")
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(way * np.arctanh(0.5), abs=1e-4))
