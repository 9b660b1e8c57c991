"""`direct`, `global` and `dual`: the model reformulated without loss and handed to a backend.

    direct   an LP, QP or conic program, perhaps mixed-integer: convex once its integers are fixed
    global   any nonconvex MINLP, by spatial branch and bound from a local optimum (but see `first_order.py`)
    dual     for min {c' x : A x + b in K}, the conic dual max {-b' y : A' y = c, y in K*}

All three are exact, to the tolerance on the gap. `dual` takes a convex, continuous model, relies
on strong duality (for cones, Slater's condition), and reads x from the multipliers of A' y = c.
"""

from dataclasses import replace

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Guarantee, Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import exceeds
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import STOPPED
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.deterministic import local
from saddlepoint.solvers.dispatch.dispatch import (
    lower_for_backend,
    row_maxima,
    solve_lowered,
    solve_program,
    solver_step,
)
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.duality import dualize
from saddlepoint.solvers.rewrites.lowering import Style, lower_program

_REFUTING = 1e-4  # the share by which a point must beat a bound, for more than rounding to be at fault
ENCODING = Option(
    "encoding",
    "How binaries pick a piece of a table.",
    "log",
    "choice",
    ("log", "linear", "constant"),
)
_OPTIONS = (
    Option(
        "disjunction",
        "How `or` between relations is written.",
        "bigm",
        "choice",
        ("bigm", "hull", "lifted"),
    ),
    replace(ENCODING, choices=("log", "linear")),
)


def _exact_form(problem: Problem) -> str | None:
    found = solving.obstacle_in(problem)
    return f"{found} is not convex and has no exact linear form" if found else None


def _convex(problem: Problem) -> str | None:
    if found := solving.obstacle_in(problem):
        return f"{found} is not convex"
    if solving.survey(problem).program.integer.any() and not problem.program.integer.any():
        return f"{needs.nonlinear_part(problem, problem.program.pruned())} needs binaries"
    return needs.continuous(problem)


def _style(run: Run) -> Style:
    options = run.options
    return Style("conic", options.word("disjunction", "bigm"), options.word("encoding", "log"))


def _solve(problem: Problem, run: Run) -> Answer:
    run.phase("Rewriting")
    form = lower_for_backend(problem.program, run.control, _style(run))
    is_tried = form.obstacles is not None and local.is_worth_trying_first(run)
    if run.control.solver == "ipopt" and (form.program.cones or form.obstacles):  # it takes a QP as any solver does
        is_tried = local.METHOD.obstacle(problem) is None
    if is_tried and (proved := local.offer_first_point(run)):
        return proved
    known = run.incumbent
    if known and problem.objective is None:
        run.explain(local.STEP)
        return known
    start = None if known is None or known.point is None else evaluate_definitions(problem.program, known.point)
    first = solving.solve_exact_form(run, form, form.obstacles is None, start if is_tried else None)
    has_failed = first.status in (Status.INFEASIBLE, Status.NOT_CONVERGED) and first.point is None
    if form.obstacles and has_failed and not is_tried and (found := local.refute_failure(run)):
        return found
    if known and (first.status is Status.INFEASIBLE or exceeds(first.bound, known.cost, _REFUTING)):
        return known  # a point refutes the search
    if known and first.status in STOPPED and known.cost < first.cost:
        first = replace(known, status=first.status, bound=min(first.bound, known.cost))
    if known and first.status is Status.NOT_CONVERGED and first.point is None:
        first = replace(first, point=known.point, cost=known.cost)
    return solving.with_tie_break(first, run, lambda program: solve_program(program, run.control))


def for_export(problem: Problem, program: Program, run: Run) -> Program:
    """Quadratics stay as they are if that is enough, since every file format knows them."""
    if problem.tie_break:
        where = needs.at(problem.tie_break.span)
        raise fault(f"a file holds one objective, and {where} has a second; remove it.")
    style, maxima = _style(run), row_maxima(run.control)
    smooth = lower_program(program, replace(style, target="smooth"), maxima).program
    return lower_program(program, style, maxima).program if smooth.definitions else smooth


def _form(problem: Problem, run: Run) -> Program:
    return for_export(problem, problem.program, run)


def _solve_dual(problem: Problem, run: Run) -> Answer:
    run.phase("Rewriting")
    conic = lower_program(problem.program, Style(linear_cost=True))
    dual = dualize(conic.program)
    run.explain(*conic.steps, *dual.steps, solver_step(dual.program, True, run.control))
    run.phase("Solving the dual")
    inner = dual.back(solve_lowered(dual.program, run.control))
    if inner.status is Status.UNBOUNDED and not _is_feasible(conic.program, run):
        inner = Solution(Status.INFEASIBLE)
    solution = conic.back(inner)
    first = replace(
        solving.answer_of(problem, solution),
        multipliers=solution.multipliers,
        certificate=(conic.program, inner),
    )
    return solving.with_tie_break(first, run, lambda program: solve_program(program, run.control))


def _is_feasible(program: Program, run: Run) -> bool:
    return run.solve(replace(program, cost=Rows.of_numbers([0.0]))).status is Status.OPTIMAL


DIRECT = Method(
    "direct",
    "Solve directly",
    Guarantee.EXACT,
    (*solving.FAMILY, _exact_form),
    _solve,
    _OPTIONS,
    form=_form,
)
GLOBAL = Method(
    "global",
    "Global search",
    Guarantee.EXACT,
    solving.FAMILY,
    _solve,
    _OPTIONS,
    form=_form,
)
DUAL = Method(
    "dual",
    "Solve the dual",
    Guarantee.EXACT,
    (*solving.FAMILY, _convex),
    _solve_dual,
    automatic=False,
)
