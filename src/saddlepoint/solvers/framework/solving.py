"""What deterministic methods share: a monitored solve, the tie-break, and the model's answer.

The tie-break is lexicographic: minimize g(x) subject to f(x) <= f*, with a slack for rounding.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Iteration, Status, Step
from saddlepoint.model.core.tolerances import NOISE, ROUNDING, SOLVER_SLACK, exceeds, size_of
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import STOPPED, SolveControl
from saddlepoint.solvers.core.feasibility import is_feasible_point
from saddlepoint.solvers.core.naming import MOST_TRACED, values_by_name
from saddlepoint.solvers.dispatch.dispatch import solve_lowered, solver_step
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.sensitivity import sensitivity
from saddlepoint.solvers.rewrites.lowering import Lowered, Style, lower_program
from saddlepoint.solvers.rewrites.rewriter import Rewritten

FAMILY = (needs.deterministic, needs.plain_functions)
TIE_BREAK = Step(
    "Choose among the best",
    "The first objective is held at its best value, and the second is optimized over what is left.",
    formula=r"\min\, g(x) : \; f(x) \le f^*",
)
_REPORT_SECONDS = 0.05  # between two reports of the bound, at first
_REPORT_GROWTH = 1.02  # so that a long search does not fill the trace
_LINEAR_TIE_SLACK, _CONIC_TIE_SLACK = NOISE / 10, SOLVER_SLACK / 10


@lru_cache(maxsize=2)
def survey(problem: Problem) -> Lowered:
    """The model's conic form by FBBT alone: enough to say which methods fit, without a solver."""
    return lower_program(problem.program, Style())


def obstacle_in(problem: Problem) -> str | None:
    obstacles = survey(problem).obstacles
    if obstacles is None and problem.tie_break:
        obstacles = lower_program(tie_break_program(problem, problem.program, 0.0), Style()).obstacles
        return f"choosing among ties in {needs.at(problem.tie_break.span)}" if obstacles else None
    return needs.nonlinear_part(problem, obstacles) if obstacles else None


def no_tie_break(problem: Problem) -> str | None:
    if not problem.tie_break:
        return None
    return f"it cannot take the `then` in {needs.at(problem.tie_break.span)}"


def _model_point(problem: Problem, point: Floats) -> Floats:
    """Without the columns of rewrites, and with each defined column at its function's value."""
    return evaluate_definitions(problem.program, point[: problem.program.width])


def true_cost(problem: Problem, point: Floats) -> float:
    return float(problem.program.cost.at(_model_point(problem, point))[0])


class SearchMonitor:
    """Puts branch and bound on the trace: every incumbent, and the bound a few times a second."""

    def __init__(self, run: Run, form: Rewritten, is_bound: bool, offers: bool) -> None:
        self._run, self._form, self._is_bound, self._offers = run, form, is_bound, offers
        self._lower, self._upper, self._next = -np.inf, np.inf, 0.0
        self._known = run.incumbent.cost if run.incumbent else np.inf

    def control(self) -> SolveControl:
        return replace(self._run.control, on_bounds=self._on_bounds)

    def _on_bounds(self, lower: float, upper: float, point: Floats | None) -> None:
        run, is_better = self._run, point is not None and upper < self._upper
        if not is_better and (lower <= self._lower or run.seconds < self._next):
            return
        self._lower, self._upper = max(lower, self._lower), min(upper, self._upper)
        self._next = run.seconds * _REPORT_GROWTH + _REPORT_SECONDS
        found = self._form.back(Solution(Status.FEASIBLE, point, self._upper, self._lower))
        run.record(found.bound, found.cost, proved=self._is_bound)
        if is_better and found.point is not None and self._offers and found.cost < self._known:
            bound = found.bound if self._is_bound else -np.inf
            run.offer_incumbent(answer_of(run.problem, replace(found, bound=bound)))
        run.send_incumbent()


def search(
    run: Run,
    form: Rewritten,
    is_convex: bool = True,
    is_bound: bool = True,
    offers: bool = True,
    start: Floats | None = None,
) -> Solution:
    """Solves a lowered program. `is_bound` says that its optimum bounds the model's.

    With `offers`, each incumbent is feasible in the model, and is kept in case of a Stop.
    """
    run.explain(*form.steps, solver_step(form.program, is_convex, run.control))
    is_search = form.program.integer.any() or not is_convex
    run.phase("Searching" if is_search else "Solving")
    control = replace(SearchMonitor(run, form, is_bound, offers).control(), start=start)
    inner = solve_lowered(form.program, control, is_convex)
    solution = form.back(inner)
    if solution.point is not None and is_search and np.isfinite(solution.cost):
        run.record(solution.bound, solution.cost, proved=is_bound)
    return inner


def solve_exact_form(run: Run, form: Rewritten, is_convex: bool = True, start: Floats | None = None) -> Answer:
    """The answer from an exact rewrite, with duals where they mean something."""
    problem, inner = run.problem, search(run, form, is_convex, start=start)
    solution = form.back(inner)
    is_certified = is_convex and not form.program.integer.any() and inner.multipliers is not None
    is_linear = problem.program.pruned().is_linear
    has_ranging = is_certified and is_linear and not problem.tie_break
    return replace(
        answer_of(problem, solution),
        multipliers=solution.multipliers if is_certified or is_linear else None,
        certificate=(form.program, inner) if is_certified else None,
        sensitivity=sensitivity(problem, solution) if has_ranging else (),
    )


def is_feasible(problem: Problem, point: Floats) -> bool:
    return is_feasible_point(problem.program, _model_point(problem, point))


def trace_entry(problem: Problem, number: int, point: Floats, residual: float | None = None) -> Iteration:
    values = values_by_name(problem, point, "decision", MOST_TRACED)
    return Iteration(number, 0, residual=residual, values=values)


def answer_of(problem: Problem, solution: Solution) -> Answer:
    program = problem.program
    status, bound, note = solution.status, solution.bound, solution.note
    point = None if solution.point is None else solution.point[: program.width]
    if point is None or status is Status.UNBOUNDED:
        if solution.ray is None:
            return Answer(status, bound=bound, note=note)
        return Answer(status, point, bound=bound, note=note, ray=solution.ray[: program.width])
    point = program.rounded(point)
    cost = true_cost(problem, point)
    if not exceeds(bound, cost, ROUNDING):  # a bound that is clearly false is left for the check
        bound = min(bound, cost)
    return Answer(status, point, cost, bound, note=note)


def tie_break_program(problem: Problem, program: Program, best: float) -> Program:
    assert problem.tie_break
    builder = ProgramBuilder(program)
    slack = _LINEAR_TIE_SLACK if survey(problem).program.is_linear else _CONIC_TIE_SLACK
    builder.add_rows(program.cost - (best + slack * size_of(best)))
    builder.cost = problem.tie_break.cost
    return builder.program()


def with_tie_break(
    first: Answer, run: Run, solve: Callable[[Program], Solution], program: Program | None = None
) -> Answer:
    """`program` is the model's own, or one that begins with its columns."""
    problem = run.problem
    if problem.tie_break is None or first.status is not Status.OPTIMAL:
        return first
    run.offer_incumbent(first)
    run.explain(TIE_BREAK)
    run.phase("Choosing among the best")
    second = solve(tie_break_program(problem, program or problem.program, first.cost))
    if second.status is Status.UNBOUNDED:
        note = f"this is true of `{problem.tie_break.name}`, among the best plans"
        return Answer(Status.UNBOUNDED, note=note)
    if second.status is not Status.OPTIMAL or second.point is None:
        status = second.status if second.status in STOPPED else Status.FEASIBLE
        note = f"ties could not be broken by `{problem.tie_break.name}`"
        return replace(first, status=status, note=note)
    chosen = answer_of(problem, second)
    return replace(first, point=chosen.point, cost=chosen.cost, bound=min(first.bound, chosen.cost))
