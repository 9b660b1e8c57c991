"""What all deterministic methods share: a watched solve, the tie-break, and the answer as the model sees it."""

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
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.core.feasibility import holds
from saddlepoint.solvers.core.naming import MOST_TRACED, named
from saddlepoint.solvers.dispatch.conic_cuts import needs_cuts
from saddlepoint.solvers.dispatch.dispatch import solve_lowered
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.sensitivity import sensitivity
from saddlepoint.solvers.rewrites.lowering import Lowered, Style, lowered
from saddlepoint.solvers.rewrites.rewriter import Rewritten

FAMILY = (needs.deterministic, needs.plain_functions)
TIE_BREAK = Step(
    "Choose among the best",
    "The first objective is held at its best value, and the second is optimized over what is left.",
    formula=r"\min\, g(x) : \; f(x) \le f^*",
)


@lru_cache(maxsize=2)
def survey(problem: Problem) -> Lowered:
    """The model's conic form by interval bounds alone, which is enough to say what fits, and needs no solver."""
    return lowered(problem.program, Style())


def obstacle_in(problem: Problem) -> str | None:
    obstacles = survey(problem).obstacles
    if obstacles is None and problem.tie_break:
        obstacles = lowered(tie_broken(problem, problem.program, 0.0), Style()).obstacles
        return f"choosing among ties in {needs.at(problem.tie_break.span)}" if obstacles else None
    return needs.nonlinear_part(problem, obstacles) if obstacles else None


def no_tie_break(problem: Problem) -> str | None:
    return f"it cannot take the `then` in {needs.at(problem.tie_break.span)}" if problem.tie_break else None


def true_cost(problem: Problem, point: Floats) -> float:
    return float(problem.program.cost.at(evaluate_definitions(problem.program, point[: problem.program.width]))[0])


class SearchWatch:
    """Puts a branch-and-bound search on the trace: every better point, and the bound a few times a second."""

    def __init__(self, run: Run, form: Rewritten, is_bound: bool, offers: bool) -> None:
        self._run, self._form, self._is_bound, self._offers = run, form, is_bound, offers
        self._lower, self._upper, self._next = -np.inf, np.inf, 0.0

    def control(self) -> SolveControl:
        return replace(self._run.control, on_bounds=self._on_bounds)

    def _on_bounds(self, lower: float, upper: float, point: Floats | None) -> None:
        run, is_better = self._run, point is not None and upper < self._upper
        if not is_better and (lower <= self._lower or run.seconds < self._next):
            return
        self._lower, self._upper = max(lower, self._lower), min(upper, self._upper)
        self._next = run.seconds * 1.02 + 0.05
        found = self._form.back(Solution(Status.FEASIBLE, point, self._upper, self._lower))
        run.record(found.bound, found.cost, proved=self._is_bound)
        if is_better and found.point is not None and self._offers:
            bound = found.bound if self._is_bound else -np.inf
            run.offer(answer_of(run.problem, replace(found, bound=bound)))
        run.send_news()


def search(run: Run, form: Rewritten, is_convex: bool = True, is_bound: bool = True, offers: bool = True) -> Solution:
    """The solution of a rewritten program that a solver takes as it is. `is_bound` says that it bounds the model.

    With `offers`, each better point is one of the model's own, and is kept in case of a Stop.
    """
    run.explain(*form.steps, solver_step(form.program, is_convex))
    is_search = form.program.integer.any() or not is_convex
    run.phase("Searching" if is_search else "Solving")
    inner = solve_lowered(form.program, SearchWatch(run, form, is_bound, offers).control(), is_convex)
    solution = form.back(inner)
    if solution.point is not None and is_search and np.isfinite(solution.cost):
        run.record(solution.bound, solution.cost, proved=is_bound)
    return inner


def searched(run: Run, form: Rewritten, is_convex: bool = True) -> Answer:
    """The answer from an exact rewrite, with prices where they mean something."""
    problem, inner = run.problem, search(run, form, is_convex)
    solution = form.back(inner)
    is_certified = is_convex and not form.program.integer.any() and inner.multipliers is not None
    is_linear = problem.program.pruned().is_linear
    return replace(
        answer_of(problem, solution),
        multipliers=solution.multipliers if is_certified or is_linear else None,
        certificate=(form.program, inner) if is_certified else None,
        sensitivity=sensitivity(problem, solution) if is_certified and is_linear and not problem.tie_break else (),
    )


def is_feasible(problem: Problem, point: Floats) -> bool:
    return holds(problem.program, evaluate_definitions(problem.program, point[: problem.program.width]))


def traced(problem: Problem, number: int, point: Floats, residual: float | None = None) -> Iteration:
    return Iteration(number, 0, residual=residual, values=named(problem, point, "decision", MOST_TRACED))


def answer_of(problem: Problem, solution: Solution) -> Answer:
    if solution.point is None or solution.status is Status.UNBOUNDED:
        point, ray = (
            None if part is None else part[: problem.program.width] for part in (solution.point, solution.ray)
        )
        return Answer(
            solution.status, None if ray is None else point, bound=solution.bound, note=solution.note, ray=ray
        )
    point = solution.point[: problem.program.width]
    point = np.where(problem.program.integer, point.round(), point)
    cost = true_cost(problem, point)
    is_rounding = not exceeds(solution.bound, cost, ROUNDING)
    return Answer(
        solution.status, point, cost, min(solution.bound, cost) if is_rounding else solution.bound, note=solution.note
    )


def solver_step(program: Program, is_convex: bool) -> Step:
    if not is_convex:
        title, reason = (
            "Spatial branch and bound on SCIP",
            "Ranges are split until convex bounds on each part rule out anything better.",
        )
    elif program.integer.any():
        solver = "HiGHS" if program.is_linear else "SCIP"
        title = (
            "Branch and bound with cuts around the cones" if needs_cuts(program) else f"Branch and bound on {solver}"
        )
        reason = (
            "Choices are split until bounds rule out anything better. The rest is then solved again with the whole "
            "numbers fixed, and any prices are those of that solve."
        )
    elif program.is_linear:
        title, reason = (
            "Simplex method on HiGHS",
            "The program is linear, so a corner with no better neighbour is the best of all.",
        )
    else:
        title, reason = (
            "Interior-point method on Clarabel",
            "The program is convex, so prices that close the duality gap prove the answer best.",
        )
    return Step(title, reason, before=program.size, after=program.size)


def tie_broken(problem: Problem, program: Program, best: float) -> Program:
    assert problem.tie_break
    builder = ProgramBuilder(program)
    slack = (NOISE / 10 if survey(problem).program.is_linear else SOLVER_SLACK / 10) * size_of(best)
    builder.add_rows(program.cost - (best + slack))
    builder.cost = problem.tie_break.cost
    return builder.program()


def with_tie_break(
    first: Answer, run: Run, solve: Callable[[Program], Solution], program: Program | None = None
) -> Answer:
    """`program` is the model's own, or one that begins with its columns."""
    problem = run.problem
    if problem.tie_break is None or first.status is not Status.OPTIMAL:
        return first
    run.offer(first)
    run.explain(TIE_BREAK)
    run.phase("Choosing among the best")
    second = solve(tie_broken(problem, program or problem.program, first.cost))
    if second.status is Status.UNBOUNDED:
        return Answer(Status.UNBOUNDED, note=f"this is true of `{problem.tie_break.name}`, among the best plans")
    if second.status is not Status.OPTIMAL or second.point is None:
        status = second.status if second.status in (Status.CANCELLED, Status.LIMIT) else Status.FEASIBLE
        return replace(first, status=status, note=f"ties could not be broken by `{problem.tie_break.name}`")
    chosen = answer_of(problem, second)
    return replace(first, point=chosen.point, cost=chosen.cost, bound=min(first.bound, chosen.cost))
