"""`kkt` and `simplex-qp`: the best of all stationary points of a quadratic over a polytope, by a MILP."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.compiler.standard_qp import add_least_value
from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder, extracted
from saddlepoint.model.core.quadratics import symmetric_matrix
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.dispatch.dispatch import row_maxima
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.quadratic import shape
from saddlepoint.solvers.rewrites.kkt.big_m import add_optimality, faces_of
from saddlepoint.solvers.rewrites.rewriter import Rewriter, Rewritten, appended

_KKT = Step(
    "The optimality conditions as a MILP",
    "The best point of a polytope is stationary, and at any stationary point the quadratic equals a linear function "
    "of the decisions and prices. A binary says which rules bind. Linear programs prove every bound that this needs.",
    formula=r"Q x + c + A^\top \xi = 0, \quad 0 \le \xi \perp b - A x \ge 0, "
    r"\quad f = \frac{1}{2} (c^\top x - b^\top \xi)",
)
_SIMPLEX = {
    "kkt": Step(
        "Stationary mixes as a MILP",
        "At the best mix, all ingredients in use have the same slope, which is the value, and none has a lower one.",
        formula=r"Q x = \lambda e + \mu, \quad 0 \le x \le z, \quad 0 \le \mu_j \le M_j (1 - z_j)",
    ),
    "minimax": Step(
        "The steepest ingredient as a MILP",
        "The value is a mean of the slopes of the ingredients in use, and at the best mix it equals their largest.",
        formula=r"\min \alpha : \; (Q x)_j \le \alpha + M_j (1 - z_j), \quad 0 \le x \le z",
    ),
}


def _kkt_form(problem: Problem, run: Run) -> Rewritten:
    program, most = shape.quadratic_program(problem), row_maxima(run.control)
    used = program.used()
    columns, region = np.flatnonzero(used), extracted(program, used, np.zeros(program.width))
    cost, region = region.cost, replace(region, cost=Rows.of_numbers([0.0]))
    unit = float(np.abs(cost.value).max())
    own = np.arange(len(columns))
    slopes = (Rows.of_matrix(2 * symmetric_matrix(cost, own), own) + cost.dense(own)[0]) * (1 / unit)
    ends = most(region, Rows.stacked([Rows.of_columns(own), -Rows.of_columns(own), slopes, -slopes])).reshape(4, -1)
    if not np.isfinite(ends).all():
        runs_on = np.isin(np.arange(program.width), columns[~np.isfinite(ends[:2]).all(axis=0)])
        raise fault(_open_side(problem, runs_on[: problem.program.width] & problem.decision))
    work = Rewriter(program)
    swing = float(np.maximum(np.abs(ends[2]), np.abs(ends[3])) @ (ends[0] + ends[1]))
    faces = faces_of(region, most)
    value = add_optimality(
        work, faces, columns, slopes.mapped(columns), swing, _bound_prices(region, faces.rows, ends[2:])
    )
    work.cost = (value * unit + program.cost.affine_part().varying()) * 0.5 + program.cost.constant
    return appended(problem.program, work.program(), _KKT)


def _open_side(problem: Problem, columns: np.ndarray) -> str:
    which = needs.column_line(problem, columns) if columns.any() else "a term"
    return f"the method `kkt` needs a bounded region, and {which} has no limit; bound it, or use `global`."


def _bound_prices(region: Program, faces: Rows, steepest: Floats) -> Floats:
    """For a decision that no rule holds, the price of a bound is just its slope."""
    is_alone = ~np.isin(np.arange(region.width), region.rows.left)
    bounds = faces.keeping(is_alone[faces.left])
    most = np.full(len(faces), np.inf)
    most[bounds.row] = steepest[1 * (bounds.value > 0), bounds.left].clip(0)
    return most


def _solve_kkt(problem: Problem, run: Run) -> Answer:
    run.phase("Bounding the prices")
    anywhere = replace(shape.quadratic_program(problem), cost=Rows.of_numbers([0.0]))
    if run.solve(anywhere).status is Status.INFEASIBLE:
        return Answer(Status.INFEASIBLE)
    return _searched(problem, run, _kkt_form(problem, run))


def _searched(problem: Problem, run: Run, form: Rewritten) -> Answer:
    solution: Solution = form.back(solving.search(run, form))
    return solving.answer_of(problem, solution)


def _simplex(program: Program) -> tuple[Ints, Floats] | None:
    """The columns, and the most that each can be, if they are a mix: nonnegative, with one weighted total."""
    rows = program.rows
    is_sign = (rows.lengths() == 1) & ~program.equal & (rows.constant == 0) & (rows.at(np.ones(program.width)) < 0)
    total, columns = rows[~is_sign], np.flatnonzero(program.used())
    if len(total) != 1 or not program.equal[~is_sign].all() or not np.array_equal(total.columns(), columns):
        return None
    reach, floor = -total.constant[0] / total.dense(columns)[0], program.lower.copy()
    floor[rows[is_sign].left] = np.maximum(floor[rows[is_sign].left], 0)
    fits = (reach > 0) & (floor[columns] == 0) & (program.upper[columns] >= reach)
    return (columns, reach) if fits.all() else None


def _is_mix(problem: Problem) -> str | None:
    if _simplex(shape.quadratic_program(problem)):
        return None
    rules = np.arange(len(problem.program.rows)) >= len(problem.program.rows) - 1
    where = f", unlike {needs.row_line(problem, rules)}" if len(rules) > 1 else ""
    return f"it needs decisions from 0 up whose only rule fixes their total{where}"


def _simplex_form(problem: Problem, run: Run) -> Rewritten:
    program, form = shape.quadratic_program(problem), run.options.word("form")
    mix = _simplex(program)
    assert mix
    columns, reach = mix
    slopes = program.cost.dense(columns)[0] * reach
    matrix = symmetric_matrix(program.cost, columns) * np.outer(reach, reach) + (slopes[:, None] + slopes) / 2
    unit, builder = float(np.abs(matrix).max()) / 100 or 1.0, ProgramBuilder(program)
    value = add_least_value(builder, Rows.of_columns(columns) * (1 / reach), matrix / unit, form)
    builder.cost = value * unit + program.cost.constant
    return appended(problem.program, builder.program(), _SIMPLEX[form])


_POLYTOPE = (*shape.QUADRATIC, shape.linear_rules, needs.continuous)
KKT = Method(
    "kkt",
    "Optimality conditions as a MILP",
    Guarantee.EXACT,
    _POLYTOPE,
    _solve_kkt,
    automatic=False,
    form=lambda problem, run: _kkt_form(problem, run).program,
)
SIMPLEX = Method(
    "simplex-qp",
    "Best mix as a MILP",
    Guarantee.EXACT,
    (*_POLYTOPE, _is_mix),
    lambda problem, run: _searched(problem, run, _simplex_form(problem, run)),
    (Option("form", "Which MILP stands for the best mix.", "minimax", "choice", ("minimax", "kkt")),),
    form=lambda problem, run: _simplex_form(problem, run).program,
)
