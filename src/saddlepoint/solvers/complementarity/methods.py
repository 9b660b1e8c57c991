"""The methods for one decision maker with `complements` or `variational`: LCP, MCP, VI and MPEC.

A variational inequality over a convex K = {g(x) <= 0} becomes its KKT system

    F(x) + Σ_r λ_r ∇g_r(x) = 0,     0 <= λ_r ⊥ -g_r(x) >= 0

which adds a multiplier and a complementarity constraint for each inequality. It is sufficient, and
necessary for linear g. `branch` solves any such program globally, and decides whenever an LCP
method is inconclusive.
"""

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
from saddlepoint.solvers.complementarity.branching import search_step, solve_mpec, zero_cost
from saddlepoint.solvers.complementarity.interior import INTERIOR, follow_central_path
from saddlepoint.solvers.complementarity.lcp import (
    MOST_LCP_PAIRS,
    Lcp,
    LcpSolver,
    recognise_lcp,
    solve_as_lifted_milp,
    solve_as_qp,
    solve_as_scaled_milp,
    solve_by_lemke,
)
from saddlepoint.solvers.complementarity.local import Scheme, local_methods, solve_by_nlp_sequence
from saddlepoint.solvers.complementarity.newton import NEWTON, smoothing_newton
from saddlepoint.solvers.complementarity.symmetric import POTENTIAL, minimize_potential
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.core.feasibility import is_feasible_point
from saddlepoint.solvers.framework import solving
from saddlepoint.solvers.framework.method import Method, Need
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.quadratic.convex_concave import starting_point
from saddlepoint.solvers.rewrites.complementarity import mpec_of
from saddlepoint.solvers.rewrites.convexity import convex_players
from saddlepoint.solvers.rewrites.gradients import NONSMOOTH, SMOOTH
from saddlepoint.solvers.rewrites.kkt.joint import KktSystem, add_joint_kkt
from saddlepoint.solvers.rewrites.released import release_maxima
from saddlepoint.solvers.rewrites.rewriter import Rewritten

_MOST_PIVOTED, _MOST_LIFTED = 200, 40  # pairs: for `auto` to take Lemke; for the n² lifted columns
_FEW_PIVOTS, _MANY_PIVOTS = 4, 200  # for each pair: before Newton's method has its turn, and after
_LEAST_LARGE = 200  # decisions, from which the smoothing Newton method is no longer the first
_NEWTON_METHODS: tuple[tuple[Step, Callable[[Program, Floats, SolveControl], Floats | None]], ...] = (
    (NEWTON, smoothing_newton),
    (INTERIOR, follow_central_path),
)
_VARIATIONAL = Step(
    "A variational inequality as pairs",
    "No feasible move runs against the field just when the prices of the tight rules balance it.",
    formula=r"F(x) + \sum_r \lambda_r \nabla g_r(x) = 0, \quad 0 \le \lambda_r \perp -g_r(x) \ge 0",
)
_LEMKE = Step(
    "Lemke's pivoting",
    "An extra variable makes the problem feasible, and pivots that keep every pair drive it out. "
    "Ties go by the lexicographic rule. If the path is long or runs off for ever, Newton's method is tried, and "
    "then branching decides.",
    formula=r"0 \le z \perp M z + q + z_0 \mathbf{1} \ge 0",
)
_QP = Step(
    "One convex quadratic program",
    "The matrix is positive semidefinite, so the sum of the products is convex, and its least value is zero.",
    formula=r"\min\, z^\top (M z + q) : \; z \ge 0, \; M z + q \ge 0",
)
_LIFTED = Step(
    "A lifted MILP with no M",
    "Binaries pick the tight sides, and their products with the decisions are relaxed. A least "
    "value above zero proves that there is no solution. At zero the point is tested, and if it "
    "fails, branching decides.",
    formula=r"\min\, q^\top b + \langle M, W \rangle, \quad W_{ij} \approx b_i z_j",
)
_SCALED = Step(
    "A scaled MILP with no M",
    "The solution is shrunk until it fits between 0 and 1, and as little as may be. A scale that "
    "cannot be told from zero proves nothing, and then branching decides.",
    formula=r"\max\, \alpha : \; 0 \le M y + \alpha q \le 1 - b, \quad 0 \le y \le b",
)


@dataclass(frozen=True, eq=False)
class _KktForm:
    """The model with the KKT `system` in place of `variational`."""

    program: Program
    system: KktSystem | None = None

    def answer(self, problem: Problem, solution: Solution) -> Answer:
        answer = solving.answer_of(problem, solution)
        if self.system and solution.point is not None and problem.objective is None:
            return replace(answer, multipliers=self.system.multipliers.at(solution.point))
        return answer

    def without_solution(self) -> Answer:
        """With a nonlinear constraint, a solution of the inequality need not have multipliers."""
        assert self.system
        status = Status.NOT_CONVERGED if self.system.is_nonlinear.any() else Status.INFEASIBLE
        return Answer(status, note="no point balances the field")


@lru_cache(maxsize=2)
def _kkt_form_of(problem: Problem) -> _KktForm:
    inequality = inequality_of(problem)
    if inequality is None:
        return _KktForm(release_maxima(problem.program))
    builder = ProgramBuilder(inequality.program)
    level = Level.single(zero_cost(inequality.program), inequality.own)
    level = replace(level, costs=inequality.at.total())
    system = add_joint_kkt(builder, level, field=(inequality.at, inequality.field))
    return _KktForm(builder.program(), system)


@lru_cache(maxsize=2)
def _lcp_of(problem: Problem) -> Lcp | None:
    program = _kkt_form_of(problem).program.pruned().inlined()
    parts = [part for part in program.definitions if part.function == "complements"]
    interleaved, pairs = (
        Rows.stacked([part.arguments for part in parts]).merged(),
        mpec_of(program),
    )
    if len(interleaved) != 2 * len(pairs):
        return None
    return recognise_lcp(pairs, interleaved[np.arange(len(interleaved)).reshape(-1, 2).T.ravel()])


def _reformulate(problem: Problem, run: Run) -> _KktForm:
    form = _kkt_form_of(problem)
    if form.system:
        run.explain(replace(_VARIATIONAL, before=problem.program.size, after=form.program.size))
    return form


def _solve_by_newton(problem: Problem, run: Run) -> Answer | None:
    """With no objective. A large problem first gets the methods whose steps hardly grow with its size."""
    if problem.objective or problem.tie_break:
        return None
    inequality, is_large = inequality_of(problem), problem.decision.sum() >= _LEAST_LARGE
    if is_large and inequality and (found := minimize_potential(inequality, problem.start, run.control)):
        run.explain(POTENTIAL)
        return replace(solving.answer_of(problem, found), multipliers=found.multipliers)
    form = _reformulate(problem, run)
    start = np.pad(problem.start, (0, form.program.width - len(problem.start)))
    for step, solve in _NEWTON_METHODS[:: -1 if is_large else 1]:
        if (point := solve(form.program, start, run.control)) is not None:
            run.explain(step)
            return form.answer(problem, Solution(Status.OPTIMAL, point, 0.0, 0.0))
    return None


def _branch(problem: Problem, run: Run) -> Answer:
    return _solve_by_newton(problem, run) or _search(problem, run)


def _search(problem: Problem, run: Run) -> Answer:
    form = _reformulate(problem, run)
    program = form.program
    run.explain(search_step(program))
    run.phase("Searching")
    watch = solving.SearchMonitor(run, Rewritten(program, lambda solution: solution), True, True)
    found = solve_mpec(program, watch.control(), start=problem.start, may_give_up=True)
    if found.point is not None and np.isfinite(found.cost):
        run.record(found.bound, found.cost)
    answer = form.answer(problem, found)
    if answer.status is Status.FEASIBLE and answer.bound == -np.inf:
        answer = replace(answer, guarantee=Guarantee.LOCAL)
    if answer.status is Status.INFEASIBLE and form.system:
        return form.without_solution()
    return solving.with_tie_break(answer, run, lambda tied: solve_mpec(tied, run.control), program)


def _try_lcp(solver: LcpSolver, step: Step, problem: Problem, run: Run) -> Answer | None:
    form, lcp = _reformulate(problem, run), _lcp_of(problem)
    assert lcp
    run.explain(step)
    run.phase("Solving")
    found = solver(lcp, run)
    if isinstance(found, Status):
        return Answer(found)
    if found is not None:
        pairs = mpec_of(form.program.pruned().inlined())
        exact = run.solve(pairs.piece(lcp.columns.at(found)))
        if exact.status is Status.OPTIMAL:
            return form.answer(problem, exact)
    return None


def _solve_lcp(solver: LcpSolver, step: Step, problem: Problem, run: Run) -> Answer:
    return _try_lcp(solver, step, problem, run) or _branch(problem, run)


def _pivot(problem: Problem, run: Run) -> Answer:
    """A short path costs less than one of Newton's solves, but a path can be exponentially long."""
    return (
        _try_lcp(partial(solve_by_lemke, _FEW_PIVOTS), _LEMKE, problem, run)
        or _solve_by_newton(problem, run)
        or _try_lcp(partial(solve_by_lemke, _MANY_PIVOTS), _LEMKE, problem, run)
        or _search(problem, run)
    )


def _solve_locally(scheme: Scheme, problem: Problem, run: Run) -> Answer:
    form = _reformulate(problem, run)

    def evaluate(point: Floats) -> Answer | None:
        point = evaluate_definitions(form.program, point)
        if not is_feasible_point(form.program.pruned(), point):
            return None
        return form.answer(problem, Solution(Status.FEASIBLE, point))

    start = starting_point(problem, form.program, np.random.default_rng(run.control.seed))
    answer = solve_by_nlp_sequence(scheme, form.program, start, run, evaluate)
    if answer.status is Status.INFEASIBLE and form.system and form.system.is_nonlinear.any():
        return form.without_solution()
    return answer


def _has_complementarity(problem: Problem) -> str | None:
    functions = {part.function for part in problem.program.pruned().definitions}
    if functions & {"complements", "variational"}:
        return needs.deterministic(problem)
    return needs.deterministic(problem) or "it is for `complements` or `variational`"


def _takes_functions(problem: Problem) -> str | None:
    inequality, parts = inequality_of(problem), problem.program.pruned().definitions
    allowed = FUNCTIONS.keys() if inequality is None else SMOOTH | NONSMOOTH | {"variational"}
    if other := next((part for part in parts if part.function not in allowed), None):
        return f"it cannot take {needs.function_line(other)}"
    if inequality is None:
        return None
    if not convex_players(Level.single(zero_cost(inequality.program), inequality.own))[0]:
        return "the rules around a `variational` must describe a convex set"
    if (integer := inequality.own & problem.program.integer).any():
        culprit = needs.column_line(problem, integer)
        return f"a `variational` needs continuous decisions, and {culprit} is whole"
    return None


def _no_objective(problem: Problem) -> str | None:
    goal = problem.objective or problem.tie_break
    return f"it takes no objective, and {needs.at(goal.span)} has one" if goal else None


def _is_lcp(problem: Problem) -> str | None:
    form = "linear pairs, each with a decision of its own on one side, and no other rule or bound"
    return None if _lcp_of(problem) else f"it takes up to {MOST_LCP_PAIRS:,} {form}"


def _is_monotone(problem: Problem) -> str | None:
    lcp = _lcp_of(problem)
    return None if lcp and lcp.is_monotone else "the pairs' matrix is not positive semidefinite"


def _at_most(most: int, problem: Problem) -> str | None:
    lcp = _lcp_of(problem)
    return f"it takes {most} pairs, and there are {lcp.size:,}" if lcp and lcp.size > most else None


def no_logic_or_matrices(problem: Problem) -> str | None:
    """What a local NLP solver cannot take."""
    for part in problem.program.pruned().definitions:
        if part.function in ("holds", "atleast", "psd"):
            return f"it cannot take {needs.function_line(part)}"
    return None


_FAMILY = (_has_complementarity, _takes_functions)


_LCP = (*_FAMILY, _no_objective, _is_lcp)


def _lcp_method(name: str, solver: LcpSolver, step: Step, *own_needs: Need) -> Method:
    solve = partial(_solve_lcp, solver, step)
    return Method(name, step.title, Guarantee.EXACT, (*_LCP, *own_needs), solve, automatic=False)


LEMKE = Method("lemke", _LEMKE.title, Guarantee.EXACT, _LCP, _pivot, preferred=(partial(_at_most, _MOST_PIVOTED),))
LCP_REFORMULATIONS = (
    _lcp_method("lcp-qp", solve_as_qp, _QP, _is_monotone),
    _lcp_method("lcp-lifted", solve_as_lifted_milp, _LIFTED, partial(_at_most, _MOST_LIFTED)),
    _lcp_method("lcp-scaled", solve_as_scaled_milp, _SCALED),
)
BRANCH = Method("branch", "Branch on the pairs", Guarantee.EXACT, _FAMILY, _branch)
LOCAL = local_methods((*_FAMILY, solving.no_tie_break, needs.continuous, no_logic_or_matrices), _solve_locally)
