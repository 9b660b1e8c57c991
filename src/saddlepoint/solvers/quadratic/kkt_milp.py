"""`kkt` and `simplex-qp`: a nonconvex QP over a polytope as a MILP over its KKT points.

`kkt`. A global optimum of min {x' Q x / 2 + c' x : A x <= b} is a KKT point,

    Q x + c + A' λ = 0,   0 <= λ ⟂ b - A x >= 0,

and there the cost is (c' x - b' λ) / 2, which is linear. The polytope must be bounded, so that LPs
prove every big-M.

`simplex-qp`. The standard QP, min x' Q x over the unit simplex, with z_j >= x_j binary:

    minimax   min α :  (Q x)_j <= α + M_j (1 - z_j)
    kkt       the same, with (Q x)_j >= α

A weighted total is scaled to the unit simplex, and a linear cost is folded into Q. Both are exact.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.compiler.standard_qp import add_least_value
from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder, extract_subprogram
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
from saddlepoint.solvers.rewrites.kkt.big_m import add_kkt_milp, faces_of
from saddlepoint.solvers.rewrites.rewriter import Rewriter, Rewritten, as_extension

_LARGEST_ENTRY = 100  # of a standard QP's matrix, once it is scaled
_KKT = Step(
    "The optimality conditions as a MILP",
    "The best point of a polytope is stationary, and at any stationary point the quadratic equals "
    "a linear function of the decisions and prices. A binary says which rules bind. Linear "
    "programs prove every bound that this needs.",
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
    program, maximize = shape.quadratic_program(problem), row_maxima(run.control)
    used = program.used()
    columns, region = np.flatnonzero(used), extract_subprogram(program, used, np.zeros(program.width))
    cost, region = region.cost, replace(region, cost=Rows.of_numbers([0.0]))
    unit = float(np.abs(cost.value).max())
    own = np.arange(len(columns))
    x, hessian = Rows.of_columns(own), 2 * symmetric_matrix(cost, own)
    gradient = (Rows.of_matrix(hessian, own) + cost.dense(own)[0]) * (1 / unit)
    maxima = maximize(region, Rows.stacked([x, -x, gradient, -gradient])).reshape(4, -1)
    x_maxima, gradient_maxima = maxima[:2], maxima[2:]
    if not np.isfinite(maxima).all():
        unbounded = columns[~np.isfinite(x_maxima).all(axis=0)]
        is_unbounded = np.isin(np.arange(problem.program.width), unbounded)
        raise fault(_unbounded_message(problem, is_unbounded & problem.decision))
    cost_range = float(np.abs(gradient_maxima).max(axis=0) @ x_maxima.sum(axis=0))
    faces = faces_of(region, maximize)
    known = _multiplier_bounds(region, faces.rows, gradient_maxima)
    work = Rewriter(program)
    dual_value = add_kkt_milp(work, faces, columns, gradient.mapped(columns), cost_range, known)
    linear_cost = program.cost.affine_part().varying()
    work.cost = (dual_value * unit + linear_cost) * 0.5 + program.cost.constant
    return as_extension(problem.program, work.program(), _KKT)


def _unbounded_message(problem: Problem, columns: Mask) -> str:
    which = needs.column_line(problem, columns) if columns.any() else "a term"
    return f"the method `kkt` needs a bounded region, and {which} has no limit; bound it, or use `global`."


def _multiplier_bounds(region: Program, faces: Rows, gradient_maxima: Floats) -> Floats:
    """For a column in no row, a bound's multiplier is just its entry of the gradient, or minus it."""
    is_alone = ~np.isin(np.arange(region.width), region.rows.left)
    bounds = faces.keeping(is_alone[faces.left])
    most = np.full(len(faces), np.inf)
    most[bounds.row] = gradient_maxima[1 * (bounds.value > 0), bounds.left].clip(0)
    return most


def _solve_kkt(problem: Problem, run: Run) -> Answer:
    run.phase("Bounding the prices")
    anywhere = replace(shape.quadratic_program(problem), cost=Rows.of_numbers([0.0]))
    if run.solve(anywhere).status is Status.INFEASIBLE:
        return Answer(Status.INFEASIBLE)
    return _solve_milp(problem, run, _kkt_form(problem, run))


def _solve_milp(problem: Problem, run: Run, form: Rewritten) -> Answer:
    return solving.answer_of(problem, form.back(solving.search(run, form)))


def _simplex(program: Program) -> tuple[Ints, Floats] | None:
    """If the feasible set is {x >= 0 : a' x = b}, its columns and each one's value b / a at a vertex."""
    rows = program.rows
    is_zero_bound = (rows.lengths() == 1) & ~program.equal & (rows.constant == 0)
    is_sign = is_zero_bound & (rows.at(np.ones(program.width)) < 0)
    total, columns = rows[~is_sign], np.flatnonzero(program.used())
    is_one_equality = len(total) == 1 and program.equal[~is_sign].all()
    if not is_one_equality or not np.array_equal(total.columns(), columns):
        return None
    vertices, lower = -total.constant[0] / total.dense(columns)[0], program.lower.copy()
    lower[rows[is_sign].left] = np.maximum(lower[rows[is_sign].left], 0)
    fits = (vertices > 0) & (lower[columns] == 0) & (program.upper[columns] >= vertices)
    return (columns, vertices) if fits.all() else None


def _over_simplex(problem: Problem) -> str | None:
    if _simplex(shape.quadratic_program(problem)):
        return None
    count = len(problem.program.rows)
    is_last = np.arange(count) == count - 1
    where = f", unlike {needs.row_line(problem, is_last)}" if count > 1 else ""
    return f"it needs decisions from 0 up whose only rule fixes their total{where}"


def _simplex_form(problem: Problem, run: Run) -> Rewritten:
    program, form = shape.quadratic_program(problem), run.options.word("form")
    simplex = _simplex(program)
    assert simplex
    columns, vertices = simplex
    linear = program.cost.dense(columns)[0] * vertices
    quadratic = symmetric_matrix(program.cost, columns) * np.outer(vertices, vertices)
    matrix = quadratic + (linear[:, None] + linear) / 2
    unit, builder = float(np.abs(matrix).max()) / _LARGEST_ENTRY or 1.0, ProgramBuilder(program)
    weights = Rows.of_columns(columns) * (1 / vertices)
    value = add_least_value(builder, weights, matrix / unit, form)
    builder.cost = value * unit + program.cost.constant
    return as_extension(problem.program, builder.program(), _SIMPLEX[form])


_POLYTOPE = (*shape.QUADRATIC, shape.linear_constraints, needs.continuous)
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
    (*_POLYTOPE, _over_simplex),
    lambda problem, run: _solve_milp(problem, run, _simplex_form(problem, run)),
    (Option("form", "Which MILP stands for the best mix.", "minimax", "choice", ("minimax", "kkt")),),
    form=lambda problem, run: _simplex_form(problem, run).program,
)
