"""`piecewise`, `separable`, `expansion`, `dc-piecewise` and `log-sum`: nonlinear terms as tables or digits."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import Range
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.quadratics import is_convex, symmetric_matrix
from saddlepoint.model.core.result import Guarantee, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.solvers.approximate.outcome import approximate, curves
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.deterministic.exact import ENCODING
from saddlepoint.solvers.dispatch.dispatch import lower_for_backend, row_maxima
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.framework.method import Method, Need
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.quadratic import shape
from saddlepoint.solvers.rewrites.approximation import Fineness, Tables, on_grids, shifted, tabulated
from saddlepoint.solvers.rewrites.breakpoints import MOST_SEGMENTS
from saddlepoint.solvers.rewrites.lowering import Style
from saddlepoint.solvers.rewrites.rewriter import Rewritten, appended
from saddlepoint.solvers.rewrites.signomials import Logarithms, signomials
from saddlepoint.solvers.rewrites.tightening import nonlinear_columns, propagate_bounds, tighten_by_lp

SEGMENTS = Option("segments", "Pieces for each variable of a function.", 16, "integer", least=1, most=MOST_SEGMENTS)
BITS = Option("bits", "Binary digits of the factor that is kept to a grid.", 8, "integer", least=1, most=16)
_ERROR = Option("error", "Largest miss allowed in each function; it takes the place of segments.", None, least=1e-12)
_STRAIGHT = replace(ENCODING, choices=("log", "linear"))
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
        "Adding enough squares makes each quadratic convex, and tables of those squares are taken off again. A table "
        "lies above its square, so the optimum is a bound.",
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
    return Fineness(
        options.whole("segments"), options.number("error", 0) or None, options.word("encoding") == "constant"
    )


def _bounds(program: Program, run: Run) -> Range:
    return tighten_by_lp(program, propagate_bounds(program), nonlinear_columns(program), row_maxima(run.control))


def _tabulated(name: str, problem: Problem, run: Run) -> _Approximation:
    program = problem.program.pruned()
    bounds = _bounds(program, run)
    recipes = {"piecewise": Tables.surface, "separable": Tables.difference_of_squares}
    recipe = recipes.get(name) or on_grids(program, bounds, run.options.whole("bits"))
    return _Approximation(tabulated(program, bounds, _fineness(run), recipe, squares=name != "expansion"))


def _least_shifts(rows: Rows) -> Floats:
    shifts = np.zeros(len(rows))
    for place in np.flatnonzero(~is_convex(rows)).tolist():
        row = rows[[place]].products()
        shifts[place] = -np.linalg.eigvalsh(symmetric_matrix(row, row.columns()))[0] * (1 + 1e-6)
    return shifts


def _shifted(problem: Problem, run: Run) -> _Approximation:
    program = shape.quadratic_program(problem)
    return _Approximation(shifted(program, _bounds(program, run), _fineness(run), _least_shifts))


def _in_logarithms(problem: Problem, run: Run) -> _Approximation:
    program = problem.program.pruned()
    model = signomials(program)
    lower, upper = tighten_by_lp(program, propagate_bounds(program), model.columns, row_maxima(run.control))
    wrong = np.isin(np.arange(program.width), model.columns) & ~((lower > 0) & np.isfinite(upper))
    if wrong.any():
        which = (
            needs.column_line(problem, wrong & problem.decision)
            if (wrong & problem.decision).any()
            else "a power's base"
        )
        raise fault(
            f"the method `log-sum` needs {which} to lie between two positive bounds; add them, or use `global`."
        )
    logarithms = Logarithms(program, model, (lower, upper), _fineness(run))

    def back(solution: Solution) -> Solution:
        point = None if solution.point is None else logarithms.point(solution.point)
        return Solution(
            solution.status, point, np.inf if point is None else solving.true_cost(problem, point), note=solution.note
        )

    return _Approximation(logarithms.work, back)


_MAKERS: dict[str, Callable[[Problem, Run], _Approximation]] = {
    **{name: partial(_tabulated, name) for name in ("piecewise", "separable", "expansion")},
    **{"dc-piecewise": _shifted, "log-sum": _in_logarithms},
}


def _form(name: str, problem: Problem, run: Run) -> tuple[Rewritten, Tables]:
    made = _MAKERS[name](problem, run)
    tables, step = made.tables, replace(_STEPS[name], exact=False)
    if tables.largest_error:
        step = replace(step, reason=f"{step.reason} No table misses by more than {number(tables.largest_error, 2)}.")
    program = replace(tables.program(), lower=tables.lower, upper=tables.upper)
    defined = program.defined  # a table may leave its function's range, as a product's squares do
    program = replace(
        program, lower=np.where(defined, -np.inf, program.lower), upper=np.where(defined, np.inf, program.upper)
    )
    first = appended(problem.program, program, step)
    exact = lower_for_backend(program, run.control, Style(encoding=run.options.word("encoding", "log")))
    if exact.obstacles:
        raise fault(f"the method `{name}` needs {_unbounded(problem, run)} to have bounds; add them, or use `global`.")
    return replace(first, back=made.back or first.back).then(exact), tables


def _unbounded(problem: Problem, run: Run) -> str:
    program = problem.program.pruned()
    lower, upper = _bounds(program, run)
    is_open = np.isin(np.arange(program.width), nonlinear_columns(program)) & np.isinf(upper - lower) & problem.decision
    return needs.column_line(problem, is_open) if is_open.any() else "every nonlinear term"


def _solve(name: str, problem: Problem, run: Run) -> Answer:
    run.phase("Tabulating")
    form, tables = _form(name, problem, run)
    is_outer = name == "dc-piecewise"
    inner = solving.search(run, form, is_bound=is_outer)
    answer = approximate(problem, form.back(inner), is_outer)
    return replace(answer, curves=curves(problem, tables.pieces, inner.point, tables.fineness.is_level))


def _has_curves(problem: Problem) -> str | None:
    program = problem.program.pruned()
    matrix = next((part for part in program.definitions if part.function == "psd"), None)
    if matrix:
        return f"it cannot take {needs.function_line(matrix)}"
    smooth = any(
        part.function in ("power", "exp", "log", "sin", "cos", "norm", "piecewise", "surface")
        for part in program.definitions
    )
    return None if smooth or not shape.has_products(problem) else "the model has no curve or product to approximate"


def _only_powers(problem: Problem) -> str | None:
    other = next((part for part in problem.program.pruned().definitions if part.function not in ("sum", "power")), None)
    return f"it takes sums of products of powers, and not {needs.function_line(other)}" if other else None


def _method(name: str, title: str, wants: tuple[Need, ...], *options: Option) -> Method:
    def form(problem: Problem, run: Run) -> Program:
        return _form(name, problem, run)[0].program

    kept = None if name == "log-sum" else form
    return Method(name, title, Guarantee.APPROXIMATE, wants, partial(_solve, name), options, automatic=False, form=kept)


_CURVED = (*solving.FAMILY, solving.no_tie_break, _has_curves)
METHODS = (
    _method("dc-piecewise", "Convex part with tabulated squares", shape.QUADRATIC, SEGMENTS, _ERROR, _STRAIGHT),
    _method("piecewise", "Piecewise-linear approximation", _CURVED, SEGMENTS, _ERROR, ENCODING),
    _method("expansion", "Binary expansion of products", _CURVED, BITS, SEGMENTS, _STRAIGHT),
    _method("separable", "Products as tabulated squares", _CURVED, SEGMENTS, _ERROR, ENCODING),
    _method(
        "log-sum",
        "Sums of powers in logarithms",
        (*_CURVED, _only_powers, needs.continuous),
        SEGMENTS,
        _ERROR,
        _STRAIGHT,
    ),
)
