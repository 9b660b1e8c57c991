"""Methods that approximate a nonconvex model by a MILP, or for `dc-piecewise` a convex MIQCP.

    piecewise      f(x) ≈ Σ λ_k f(x_k) on breakpoints, and x y on a triangulated grid
    separable      x y = ((x + y) / 2)² - ((x - y) / 2)², with each square piecewise linear
    expansion      y = L + (U - L) / (2^K - 1) Σ 2^k b_k for one factor, so that x y is linearized
    dc-piecewise   x' Q x = x' (Q + δ I) x - δ Σ x_i², δ = -λ_min(Q), with the last squares interpolated
    log-sum        signomials in log x, with log(a + b) = log a + log(1 + exp(log b - log a))

All need finite bounds on what stands in a nonlinear term, which FBBT and OBBT may supply. The answer
is `approximate`. Only `dc-piecewise` is a relaxation, as a secant lies above a square, and so only
it gives a bound.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import number
from saddlepoint.model.base.smooth_functions import SMOOTH_FUNCTIONS
from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.functions import Range
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.quadratics import is_convex, symmetric_matrix
from saddlepoint.model.core.result import Guarantee, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import ROUNDING
from saddlepoint.solvers.approximate.outcome import approximate_answer, curves
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.deterministic.exact import ENCODING
from saddlepoint.solvers.dispatch.dispatch import lower_for_backend, row_maxima
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.framework.method import Method, Need
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.quadratic import shape
from saddlepoint.solvers.rewrites.approximation import (
    Fineness,
    Tables,
    approximate_by_tables,
    convexify_by_shift,
    on_grids,
)
from saddlepoint.solvers.rewrites.breakpoints import MOST_SEGMENTS
from saddlepoint.solvers.rewrites.lowering import Style
from saddlepoint.solvers.rewrites.rewriter import Rewritten, as_extension
from saddlepoint.solvers.rewrites.signomials import Logarithms, signomials
from saddlepoint.solvers.rewrites.tightening import propagate_bounds, tighten_by_lp

SEGMENTS = Option(
    "segments",
    "Pieces for each variable of a function.",
    16,
    "integer",
    least=1,
    most=MOST_SEGMENTS,
)
BITS = Option(
    "bits",
    "Binary digits of the factor that is kept to a grid.",
    8,
    "integer",
    least=1,
    most=16,
)
_ERROR = Option(
    "error",
    "Largest miss allowed in each function; it takes the place of segments.",
    None,
    least=1e-12,
)
_LINEAR_ENCODING = replace(ENCODING, choices=("log", "linear"))
_MEND = "add them, or use `global`."
_STEPS = {
    "piecewise": Step(
        "Curves and products as tables",
        "Each function is tabulated over its argument's proved range, and each product over a grid of triangles.",
        formula=r"f(x) \approx \sum_k \lambda_k f(x_k), \quad x = \sum_k \lambda_k x_k",
    ),
    "separable": Step(
        "Products as differences of squares",
        "A product is one square less another, so it needs two tables of one variable and no grid.",
        formula=r"x y = \Big(\frac{x + y}{2}\Big)^2 - \Big(\frac{x - y}{2}\Big)^2",
    ),
    "expansion": Step(
        "One factor on a grid",
        "One factor of each product may take only evenly spaced values. Its products are then exactly linear.",
        formula=r"y = L + \frac{U - L}{2^K - 1} \sum_k 2^k b_k",
    ),
    "dc-piecewise": Step(
        "Convex parts, and tables of squares",
        "Adding enough squares makes each quadratic convex, and tables of those squares are taken "
        "off again. A table lies above its square, so the optimum is a bound.",
        formula=r"x^\top (Q + \delta I)\, x - \delta \sum_i y_i, \quad y_i \approx x_i^2",
    ),
    "log-sum": Step(
        "Logarithms of sums",
        "In the logarithms of the decisions, a product of powers is linear, and a sum needs tables of one curve.",
        formula=r"\log(a + b) = \log a + \log(1 + e^{\log b - \log a})",
    ),
}


@dataclass(frozen=True, eq=False)
class _Approximation:
    tables: Tables
    back: Callable[[Solution], Solution] | None = None  # where the columns are no longer the model's


def _fineness(run: Run) -> Fineness:
    options = run.options
    is_constant = options.word("encoding") == "constant"
    return Fineness(options.integer("segments"), options.number("error", 0) or None, is_constant)


def _bounds(program: Program, run: Run, columns: Ints | None = None) -> Range:
    """By FBBT, and then by OBBT for those columns, or for all that stand in a nonlinear term."""
    columns = program.nonlinear_columns() if columns is None else columns
    return tighten_by_lp(program, propagate_bounds(program), columns, row_maxima(run.control))


def _tabulate_model(name: str, problem: Problem, run: Run) -> _Approximation:
    program = problem.program.pruned()
    bounds = _bounds(program, run)
    recipes = {"piecewise": Tables.surface, "separable": Tables.difference_of_squares}
    recipe = recipes.get(name) or on_grids(program, bounds, run.options.integer("bits"))
    tables = approximate_by_tables(program, bounds, _fineness(run), recipe, squares=name != "expansion")
    return _Approximation(tables)


def _least_shifts(rows: Rows) -> Floats:
    """For each row, the δ that makes Q + δ I positive semidefinite."""
    shifts = np.zeros(len(rows))
    for place in np.flatnonzero(~is_convex(rows)).tolist():
        row = rows[[place]].products()
        least_eigenvalue = np.linalg.eigvalsh(symmetric_matrix(row, row.columns()))[0]
        shifts[place] = -least_eigenvalue * (1 + ROUNDING)
    return shifts


def _shift_diagonal(problem: Problem, run: Run) -> _Approximation:
    program = shape.quadratic_program(problem)
    return _Approximation(convexify_by_shift(program, _bounds(program, run), _fineness(run), _least_shifts))


def _take_logarithms(problem: Problem, run: Run) -> _Approximation:
    program = problem.program.pruned()
    model = signomials(program)
    lower, upper = _bounds(program, run, model.columns)
    wrong = np.isin(np.arange(program.width), model.columns) & ~((lower > 0) & np.isfinite(upper))
    if wrong.any():
        decisions = wrong & problem.decision
        which = needs.column_line(problem, decisions) if decisions.any() else "a power's base"
        raise fault(f"the method `log-sum` needs {which} to lie between two positive bounds; {_MEND}")
    logarithms = Logarithms(program, model, (lower, upper), _fineness(run))

    def back(solution: Solution) -> Solution:
        point = None if solution.point is None else logarithms.point(solution.point)
        cost = np.inf if point is None else solving.true_cost(problem, point)
        return Solution(solution.status, point, cost, note=solution.note)

    return _Approximation(logarithms.work, back)


_MAKERS: dict[str, Callable[[Problem, Run], _Approximation]] = {
    **{name: partial(_tabulate_model, name) for name in ("piecewise", "separable", "expansion")},
    "dc-piecewise": _shift_diagonal,
    "log-sum": _take_logarithms,
}


def _form(name: str, problem: Problem, run: Run) -> tuple[Rewritten, Tables]:
    approximation = _MAKERS[name](problem, run)
    tables, step = approximation.tables, replace(_STEPS[name], exact=False)
    if tables.largest_error:
        error = number(tables.largest_error, 2)
        step = replace(step, reason=f"{step.reason} No table misses by more than {error}.")
    program = replace(tables.program(), lower=tables.lower, upper=tables.upper)
    defined = program.defined  # a table may leave its function's range, as a product's squares do
    lower = np.where(defined, -np.inf, program.lower)
    upper = np.where(defined, np.inf, program.upper)
    program = replace(program, lower=lower, upper=upper)
    first = as_extension(problem.program, program, step)
    style = Style(encoding=run.options.word("encoding", "log"))
    exact = lower_for_backend(program, run.control, style)
    if exact.obstacles:
        which = _first_unbounded(problem, run)
        raise fault(f"the method `{name}` needs {which} to have bounds; {_MEND}")
    return replace(first, back=approximation.back or first.back).then(exact), tables


def _first_unbounded(problem: Problem, run: Run) -> str:
    program = problem.program.pruned()
    lower, upper = _bounds(program, run)
    is_nonlinear = np.isin(np.arange(program.width), program.nonlinear_columns())
    is_open = is_nonlinear & np.isinf(upper - lower) & problem.decision
    return needs.column_line(problem, is_open) if is_open.any() else "every nonlinear term"


def _solve(name: str, problem: Problem, run: Run) -> Answer:
    run.phase("Tabulating")
    form, tables = _form(name, problem, run)
    is_outer = name == "dc-piecewise"
    inner = solving.search(run, form, is_bound=is_outer)
    answer = approximate_answer(problem, form.back(inner), is_outer)
    drawn = curves(problem, tables.pieces, inner.point, tables.fineness.is_level)
    return replace(answer, curves=drawn)


def _has_curves(problem: Problem) -> str | None:
    program = problem.program.pruned()
    matrix = next((part for part in program.definitions if part.function == "psd"), None)
    if matrix:
        return f"it cannot take {needs.function_line(matrix)}"
    smooth = any(
        part.function in ("power", *SMOOTH_FUNCTIONS, "norm", "piecewise", "surface") for part in program.definitions
    )
    if smooth or not shape.has_products(problem):
        return None
    return "the model has no curve or product to approximate"


def _only_powers(problem: Problem) -> str | None:
    for part in problem.program.pruned().definitions:
        if part.function not in ("sum", "power"):
            return f"it takes sums of products of powers, and not {needs.function_line(part)}"
    return None


def _method(name: str, title: str, wants: tuple[Need, ...], *options: Option) -> Method:
    def form(problem: Problem, run: Run) -> Program:
        return _form(name, problem, run)[0].program

    kept = None if name == "log-sum" else form
    return Method(
        name,
        title,
        Guarantee.APPROXIMATE,
        wants,
        partial(_solve, name),
        options,
        automatic=False,
        form=kept,
    )


_CURVED = (*solving.FAMILY, solving.no_tie_break, _has_curves)
METHODS = (
    _method(
        "dc-piecewise",
        "Convex part with tabulated squares",
        shape.QUADRATIC,
        SEGMENTS,
        _ERROR,
        _LINEAR_ENCODING,
    ),
    _method("piecewise", "Piecewise-linear approximation", _CURVED, SEGMENTS, _ERROR, ENCODING),
    _method("expansion", "Binary expansion of products", _CURVED, BITS, SEGMENTS, _LINEAR_ENCODING),
    _method("separable", "Products as tabulated squares", _CURVED, SEGMENTS, _ERROR, ENCODING),
    _method(
        "log-sum",
        "Sums of powers in logarithms",
        (*_CURVED, _only_powers, needs.continuous),
        SEGMENTS,
        _ERROR,
        _LINEAR_ENCODING,
    ),
)
