"""The methods for one decision maker whose rules include `complements` or `variational`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.functions import FUNCTIONS, evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.games.levels import Level
from saddlepoint.model.games.variational import inequality_of
from saddlepoint.solvers.complementarity import linear, local
from saddlepoint.solvers.complementarity.branching import solve_paired, step_for, zero_cost
from saddlepoint.solvers.complementarity.newton import NEWTON, newton
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.feasibility import holds
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.quadratic.convex_concave import first_point
from saddlepoint.solvers.rewrites.complementarity import pairs_of
from saddlepoint.solvers.rewrites.convexity import convex_members
from saddlepoint.solvers.rewrites.gradients import CORNERS, SMOOTH
from saddlepoint.solvers.rewrites.kkt.joint import System, add_equilibrium
from saddlepoint.solvers.rewrites.rewriter import Rewritten

_VARIATIONAL = Step(
    "A variational inequality as pairs",
    "No feasible move runs against the field just when the prices of the tight rules balance it.",
    formula=r"F(x) + \sum_r \lambda_r \nabla g_r(x) = 0, \quad 0 \le \lambda_r \perp -g_r(x) \ge 0",
)
_SEARCHES: dict[str, tuple[Callable[[linear.Lcp, Run], linear.Found], Step]] = {
    "lemke": (
        linear.by_lemke,
        Step(
            "Lemke's pivoting",
            "An extra variable makes the problem feasible, and pivots that keep every pair drive it out. Ties go by "
            "the "
            "lexicographic rule. If the path runs off for ever, branching decides.",
            formula=r"0 \le z \perp M z + q + z_0 \mathbf{1} \ge 0",
        ),
    ),
    "lcp-qp": (
        linear.by_qp,
        Step(
            "One convex quadratic program",
            "The matrix is positive semidefinite, so the sum of the products is convex, and its least value is zero.",
            formula=r"\min\, z^\top (M z + q) : \; z \ge 0, \; M z + q \ge 0",
        ),
    ),
    "lcp-lifted": (
        linear.by_lifting,
        Step(
            "A lifted MILP with no M",
            "Binaries pick the tight sides, and their products with the decisions are relaxed. A least value above "
            "zero "
            "proves that there is no solution. At zero the point is tested, and if it fails, branching decides.",
            formula=r"\min\, q^\top b + \langle M, W \rangle, \quad W_{ij} \approx b_i z_j",
        ),
    ),
    "lcp-scaled": (
        linear.by_scaling,
        Step(
            "A scaled MILP with no M",
            "The solution is shrunk until it fits between 0 and 1, and as little as may be. A scale that cannot be "
            "told "
            "from zero proves nothing, and then branching decides.",
            formula=r"\max\, \alpha : \; 0 \le M y + \alpha q \le 1 - b, \quad 0 \le y \le b",
        ),
    ),
}


@dataclass(frozen=True, eq=False)
class _Form:
    """The model with pairs in place of `variational`."""

    program: Program
    system: System | None = None

    def answer(self, problem: Problem, solution: Solution) -> Answer:
        found = solving.answer_of(problem, solution)
        is_priced = self.system and solution.point is not None and problem.objective is None
        return replace(found, multipliers=self.system.multipliers.at(solution.point)) if is_priced else found  # type: ignore[union-attr, arg-type]


@lru_cache(maxsize=2)
def _form(problem: Problem) -> _Form:
    found = inequality_of(problem)
    if found is None:
        return _Form(problem.program)
    builder, level = ProgramBuilder(found.program), Level.single(zero_cost(found.program), found.own)
    level = replace(level, costs=found.at.total())
    system = add_equilibrium(builder, level, field=(found.at, found.field))
    return _Form(builder.program(), system)


def paired(problem: Problem) -> str | None:
    functions = {part.function for part in problem.program.pruned().definitions}
    lacking = None if functions & {"complements", "variational"} else "it is for `complements` or `variational`"
    return needs.deterministic(problem) or lacking


def _takes_functions(problem: Problem) -> str | None:
    found, parts = inequality_of(problem), problem.program.pruned().definitions
    allowed = FUNCTIONS.keys() if found is None else SMOOTH | CORNERS | {"variational"}
    if other := next((part for part in parts if part.function not in allowed), None):
        return f"it cannot take {needs.function_line(other)}"
    if found and not convex_members(Level.single(zero_cost(found.program), found.own))[0]:
        return "the rules around a `variational` must describe a convex set"
    whole = found.own & problem.program.integer if found else np.zeros(1, bool)
    return (
        f"a `variational` needs continuous decisions, and {needs.column_line(problem, whole)} is whole"
        if whole.any()
        else None
    )


def _is_pure(problem: Problem) -> str | None:
    goal = problem.objective or problem.tie_break
    return f"it takes no objective, and {needs.at(goal.span)} has one" if goal else None


@lru_cache(maxsize=2)
def _lcp(problem: Problem) -> linear.Lcp | None:
    program = _form(problem).program.pruned().inlined()
    parts = [part for part in program.definitions if part.function == "complements"]
    both, pairs = Rows.stacked([part.arguments for part in parts]).merged(), pairs_of(program)
    if len(both) != 2 * len(pairs):
        return None
    return linear.lcp_of(pairs, both[np.arange(len(both)).reshape(-1, 2).T.ravel()])


def _is_lcp(problem: Problem) -> str | None:
    shape = "linear pairs, each with a decision of its own on one side, and no other rule or bound"
    return None if _lcp(problem) else f"it takes up to {linear.MOST_PAIRS:,} {shape}"


def _is_monotone(problem: Problem) -> str | None:
    lcp = _lcp(problem)
    return None if lcp and lcp.is_monotone else "the pairs' matrix is not positive semidefinite"


def _is_small(most: int, problem: Problem) -> str | None:
    lcp = _lcp(problem)
    return f"it takes {most} pairs, and there are {lcp.size:,}" if lcp and lcp.size > most else None


def _begun(problem: Problem, run: Run) -> _Form:
    form = _form(problem)
    run.explain(*[replace(_VARIATIONAL, before=problem.program.size, after=form.program.size)] * bool(form.system))
    return form


def _branch(problem: Problem, run: Run) -> Answer:
    form = _begun(problem, run)
    program = form.program
    if not (problem.objective or problem.tie_break):
        start = np.pad(problem.start, (0, program.width - len(problem.start)))
        if (point := newton(program, start, run.control)) is not None:
            run.explain(NEWTON)
            return form.answer(problem, Solution(Status.OPTIMAL, point, 0.0, 0.0))
    run.explain(step_for(program))
    run.phase("Searching")
    found = solve_paired(program, solving.SearchWatch(run, Rewritten(program, lambda s: s), True, True).control())
    if found.point is not None and np.isfinite(found.cost):
        run.record(found.bound, found.cost)
    first = form.answer(problem, found)
    if first.status is Status.INFEASIBLE and form.system:
        is_proof = not form.system.is_curved.any()
        return Answer(Status.INFEASIBLE if is_proof else Status.NOT_CONVERGED, note="no point balances the field")
    return solving.with_tie_break(first, run, lambda second: solve_paired(second, run.control), program)


def _search(name: str, problem: Problem, run: Run) -> Answer:
    form, lcp, (search, step) = _begun(problem, run), _lcp(problem), _SEARCHES[name]
    assert lcp
    run.explain(step)
    run.phase("Solving")
    found = search(lcp, run)
    if isinstance(found, Status):
        return Answer(found)
    if found is not None:
        exact = run.solve(pairs_of(form.program.pruned().inlined()).piece(lcp.columns.at(found)))
        if exact.status is Status.OPTIMAL:
            return form.answer(problem, exact)
    return _branch(problem, run)


def _locally(scheme: local.Scheme, problem: Problem, run: Run) -> Answer:
    form = _begun(problem, run)

    def finish(point: Floats) -> Answer | None:
        whole = evaluate_definitions(form.program, point)
        return form.answer(problem, Solution(Status.FEASIBLE, whole)) if holds(form.program.pruned(), whole) else None

    start = first_point(problem, form.program, np.random.default_rng(run.control.seed))
    return local.solve_locally(scheme, form.program, start, run, finish)


def smooth_enough(problem: Problem) -> str | None:
    rough = (part for part in problem.program.pruned().definitions if part.function in ("holds", "atleast", "psd"))
    return next((f"it cannot take {needs.function_line(part)}" for part in rough), None)


FAMILY = (paired, _takes_functions)
_LCP = (*FAMILY, _is_pure, _is_lcp)
_EXTRA = {"lcp-qp": (_is_monotone,), "lcp-lifted": (partial(_is_small, 40),)}
LEMKE, *SEARCHES = (
    Method(
        *(name, step.title, Guarantee.EXACT, (*_LCP, *_EXTRA.get(name, ())), partial(_search, name)),
        automatic=name == "lemke",
        preferred=(partial(_is_small, 200),),
    )
    for name, (_, step) in _SEARCHES.items()
)
BRANCH = Method("branch", "Branch on the pairs", Guarantee.EXACT, FAMILY, _branch)
_LOCAL = (*FAMILY, solving.no_tie_break, needs.continuous, smooth_enough)
LOCAL = tuple(
    Method(scheme.name, scheme.title, Guarantee.LOCAL, _LOCAL, partial(_locally, scheme), scheme.options, False)
    for scheme in local.SCHEMES
)
