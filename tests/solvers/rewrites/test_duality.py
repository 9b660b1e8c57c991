from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog
from support.models import compiled, listed, solved
from support.tiny_programs import affine, optimum

from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.dispatch.dispatch import solve_program
from saddlepoint.solvers.rewrites.duality import dual_of, dualize
from saddlepoint.solvers.rewrites.lowering import Style, lower_program

CONES = (
    "norm([x[1] - 1, x[2], 2 * x[3]], 2) <= 3 + room",
    "norm(x, 3) <= 2 + room",
    "exp(x[1]) + exp(-x[2]) <= 4 + room",
    "log(2 + x[3]) + sqrt(3 + x[1]) >= 1 - room",
    "psd([[2 + x[1] + room, x[2]], [x[2], 2 - x[3]]])",
    "x[1]^2 + x[1] * x[2] + x[2]^2 <= 2 + room",
    "x[1] + x[2] - x[3] == room",
)


def conic_model(seed):
    random = np.random.default_rng(seed)
    rules = "".join(f"constraint r{k}: {rule}\n" for k, rule in enumerate(random.choice(CONES, 3, replace=False)))
    objective = f"param c[1..3] = {listed(random.normal(size=3))}\nminimize f: sum(c[i] * x[i] for i in 1..3)"
    return f"param room = 0\nvar x[1..3] in [-5, 5]\n{rules}{objective}"


@pytest.mark.parametrize("seed", range(12))
def test_weak_duality_between_any_two_feasible_points(seed):
    primal = lower_program(compiled(conic_model(seed)).program, Style(linear_cost=True)).program
    dual, random = dual_of(primal).program, np.random.default_rng(seed)

    def some_value(program):
        away = Rows.of_columns(np.arange(program.width)) - random.normal(size=program.width)
        return program.cost.at(solve_program(replace(program, cost=(away * away).total()), SolveControl()).point)[0]

    assert -some_value(dual) <= some_value(primal) + 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_strong_duality(seed):
    direct, dual = (solved(conic_model(seed), method) for method in ("direct", "dual"))
    assert direct["status"] == dual["status"] == "optimal"
    assert dual["bound"] == pytest.approx(direct["objective"], abs=1e-5)
    assert dual["duals"] == pytest.approx(direct["duals"], abs=2e-3)


@pytest.mark.parametrize("rule", [cone for cone in CONES if "+ room" in cone and "psd" not in cone])
def test_a_price_is_the_slope_of_the_optimum(rule):
    text = f"param room = 0\nvar x[1..3] in [-5, 5]\nconstraint r: {rule}\nmaximize f: x[1] - 2 * x[2] + x[3]"
    less, more = (solved(text, settings=[f"room={room}"])["objective"] for room in (-1e-3, 1e-3))
    assert solved(text)["duals"]["r"] == pytest.approx((more - less) / 2e-3, rel=1e-3)


def test_the_root_of_a_variance_is_a_cone():
    text = "var x\nvar y\nminimize risk: sqrt(2 * x^2 + 2 * x * y + y^2 + 4)\nconstraint c: x + 2 * y == 5"
    result = solved(text, "dual")
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(3))


@pytest.mark.parametrize("seed", range(4))
def test_the_dual_of_an_lp_gives_back_its_point_and_multipliers(seed):
    random, builder = np.random.default_rng(seed), ProgramBuilder()
    matrix, cost = random.normal(size=(3, 4)), random.normal(size=4)
    columns = builder.add_columns(4, -1, 2)
    builder.add_rows(affine(matrix, columns, [-1, -1, 0]), [False, False, True])
    builder.cost = affine(cost, columns, 5)
    dual, best = dualize(builder.program()), linprog(cost, matrix[:2], [1, 1], matrix[2:], [0], bounds=(-1, 2))
    found = dual.back(optimum(dual.program))
    assert found.bound == pytest.approx(5 + best.fun) and found.point == pytest.approx(best.x)
    assert found.multipliers == pytest.approx(-np.append(best.ineqlin.marginals, best.eqlin.marginals))
