"""`ccg`, `nested-ccg` and `benders`: two-stage robust optimization.

    min_x  c'x + max_{w in W} Q(x, w),     Q(x, w) = min_y {d'y : A x + B y + C w <= b}

Column-and-constraint generation (Zeng and Zhao) alternates between

    master:      min c'x + eta  s.t.  eta >= d'y_k,  A x + B y_k + C w_k <= b  for each w_k so far
    subproblem:  w_{k+1} = argmax_{w in W} Q(x, w), with Q infinite where there is no recourse

The master gives a lower bound, and an exact subproblem an upper bound. They meet in finitely many
iterations if W is a polytope and Q is convex in w. Benders adds a cut in place of the copy y_k
(`master.py`). With integer recourse the subproblem is itself a C&CG (`search.py`). The recourse
must see all of w, and be convex once its integers are fixed, or linear with uncertain coefficients.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Guarantee, Iteration, Role, Status, Step
from saddlepoint.model.core.tolerances import size_of
from saddlepoint.model.unknowns.what_if import fix_decisions, tie_break_problem
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.core.naming import MOST_TRACED, values_by_name
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.framework.master_subproblem import SubproblemResult, master_subproblem_loop
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.solving import TIE_BREAK
from saddlepoint.solvers.robust import one_stage_methods, oracles, recession, stages
from saddlepoint.solvers.robust.infeasibility import explain_infeasibility
from saddlepoint.solvers.robust.master import BendersMaster, CcgMaster, warm_start_scenario
from saddlepoint.solvers.robust.one_stage import merge_tie_break
from saddlepoint.solvers.robust.region import NO_REGRET_VALUE, HindsightRegion, Region
from saddlepoint.solvers.robust.safe_plans import SafePlans

_HEADROOM = 1e-3  # by which the cap on the cost in hindsight exceeds the robust optimum
_INNER_SHARE = 0.25  # of the tolerance, as the master's and subproblem's gaps add up
_MASTERS = {
    CcgMaster: Step(
        "Plan against the scenarios found so far",
        "Each scenario gets its own copy of the recourse. A plan for some scenarios cannot cost more than one for all, "
        "so this gives a bound. The plan's true worst case then either confirms it or becomes the next scenario.",
        formula=r"\min_{x, \eta, y^k} \; c^\top x + \eta : \quad \eta \ge d^\top y^k, \;\; A x + B y^k + C w^k \le b",
    ),
    BendersMaster: Step(
        "Plan against the planes found so far",
        "The prices of the recourse at a plan's worst case give a plane that lies under the worst cost of every plan. "
        "Where there is no recourse, they give a plane that cuts the plan off. The first scenario is kept whole.",
        formula=r"\eta \ge Q(x^k, w^k) + \nabla_x Q(x^k, w^k)^\top (x - x^k)",
    ),
}
_MOST_REPLAYED = 200_000  # numbers in all the rounds that the trace keeps in full
_TRACED: tuple[Role, Role] = ("unknown", "decision")
_CRITERIA = {
    "nominal": Step(
        "Cost at the nominal values",
        "Only the recourse at the nominal values is paid for. Every other outcome just needs some recourse.",
        formula=r"\min\, c^\top x + d^\top y^0 : \; \forall w \in W \;\, \exists y",
    ),
    "regret": Step(
        "Hindsight as one more unknown",
        "The adversary also picks a plan that is feasible in its outcome, and that plan's cost is taken off ours.",
        formula=r"\min_x \max_{w,\, x'} \; f(x, w) - f(x', w)",
    ),
}


def _criterion(problem: Problem) -> str:
    return problem.objective.criterion if problem.objective else "worst"


def _solve(kind: type[CcgMaster], problem: Problem, run: Run) -> Answer:
    if not stages.stages_of(problem).recourse.any() and _criterion(problem) != "regret":
        # With no recourse to copy, C&CG is the cutting-plane method.
        return one_stage_methods.solve_by_cutting_planes(problem, run)
    first = _solve_objective(kind, problem, run)
    if problem.tie_break is None or first.status is not Status.OPTIMAL:
        return first
    run.explain(TIE_BREAK)
    run.phase("Choosing among the best")
    ties = tie_break_problem(problem, first.cost)
    chosen = merge_tie_break(first, _solve_objective(kind, ties, run.subrun(ties)), run)
    if chosen.status is not Status.OPTIMAL or chosen.point is None:
        return chosen
    fixed = fix_decisions(problem, problem.decision, chosen.point)
    evaluated = _solve_objective(CcgMaster, fixed, run.subrun(fixed))
    return replace(evaluated, bound=min(first.bound, evaluated.cost))


def maximum_regret(held: Problem, run: Run) -> Answer:
    """The maximum regret of the first stage that is fixed in `held`."""
    return _solve_objective(CcgMaster, held, run.subrun(held))


def _solve_objective(kind: type[CcgMaster], problem: Problem, run: Run) -> Answer:
    """Without any tie-break."""
    uncertainty_set = one_stage_methods.bounded_set(problem, run)
    split, criterion = stages.stages_of(problem), _criterion(problem)
    if criterion == "regret":
        robust = _robust_optimum(problem, run)
        if robust.point is None:
            return replace(robust, bound=-np.inf)
        ceiling = robust.cost + _HEADROOM * size_of(robust.cost)
        region: Region = HindsightRegion(uncertainty_set, ceiling, run)
        split = split.for_regret()
    else:
        region = Region(uncertainty_set)
        split = split.for_nominal(uncertainty_set.nominal) if criterion == "nominal" else split

    master = _first_master(kind, problem, split, region, run)
    step = replace(_MASTERS[kind], before=problem.program.size)
    run.explain(*split.steps, *filter(None, [_CRITERIA.get(criterion)]), step, *master.oracle.steps)
    answer = _iterate(master, run)
    if answer.status is Status.UNBOUNDED:
        answer = recession.resolve_unbounded_master(master, run, partial(_iterate, master, run))
    sized = replace(step, after=master.builder.program().size)
    run.steps = [sized if known is step else known for known in run.steps]

    if answer.status is Status.INFEASIBLE:
        scenarios = np.array(master.scenarios + master.cut_scenarios)
        return explain_infeasibility(problem, scenarios[:, : uncertainty_set.shape.size], run)
    return _at_costly_scenario(answer, master, problem) if criterion == "nominal" else answer


def _robust_optimum(problem: Problem, run: Run) -> Answer:
    """The min-max cost, which bounds the cost in hindsight of every scenario."""
    objectives = tuple(replace(goal, criterion="worst") for goal in problem.objectives)
    min_max = replace(problem, objectives=objectives)
    answer = _solve_objective(CcgMaster, min_max, run.subrun(min_max))
    if answer.status is Status.UNBOUNDED:
        raise Halted(Status.NOT_CONVERGED, NO_REGRET_VALUE)
    return answer


def _first_master(kind: type[CcgMaster], problem: Problem, split: stages.Stages, region: Region, run: Run) -> CcgMaster:
    control = replace(run.control, tolerance=run.control.tolerance * _INNER_SHARE, is_brisk=True)
    wanted = run.options.word("oracle", "auto")
    oracle = oracles.Oracle(region, stages.typical_recourse(problem).program, wanted, control)
    warm = warm_start_scenario(split, oracle, control) if wanted == "auto" else None
    start, bound = warm or (None, -np.inf)
    run.update_bound(bound)
    heuristic_first = wanted == "climb" or start is not None
    return kind(split, oracle, control, heuristic_first, start)


def _iterate(master: CcgMaster, run: Run) -> Answer:
    problem, width = run.problem, run.problem.program.width
    nominal = np.zeros(width)
    nominal[problem.unknown] = master.oracle.region.uncertainty_set.nominal
    is_local = run.options.word("oracle") == "climb"

    safe_plans = SafePlans(run, is_wanted=_criterion(problem) == "worst" and not is_local)

    def subproblem(solution: Solution) -> SubproblemResult:
        lower = max(solution.bound, run.bound)
        goal = -np.inf if is_local else lower + run.control.tolerance * size_of(lower)
        worst, is_exact = master.solve_subproblem(solution, safe_plans.oracle_seconds, goal)
        run.explain(*master.last_oracle.later_steps)
        point, cost = master.full_point(solution, worst)
        inner = master.last_oracle.inner_rounds(cost - worst.cost, problem.sign) if is_exact else None
        scenario, first_stage = (values_by_name(problem, point, role, MOST_TRACED) for role in _TRACED)
        is_kept = width * (len(run.trace) + 1) <= _MOST_REPLAYED
        replayed = np.where(problem.recourse & (worst.point is None), np.nan, point[:width]) if is_kept else None
        details = Iteration(0, 0, worst_case=scenario, inner=inner, plan=first_stage, point=replayed)
        refine = partial(master.refine, solution, worst)
        if is_exact and cost < np.inf:
            answer = Answer(Status.FEASIBLE, point[:width], cost, nominal=nominal)
            margin = max(worst.ceiling - worst.cost, 0.0)
            return SubproblemResult(answer, refine, details, is_last=is_local and not master.is_loose, margin=margin)
        if master.is_loose or master.is_violated(solution, worst):
            return SubproblemResult(safe_plans.while_climbing(point), refine, details)
        # The same plan goes to the oracle again, in the end without a limit.
        return SubproblemResult(safe_plans.before_proof(point), lambda: True, details)

    answer = master_subproblem_loop(master.solve, subproblem, run)
    if is_local:
        return replace(answer, guarantee=Guarantee.LOCAL)
    # A rule that meets the bound has lost nothing.
    return replace(answer, guarantee=None) if answer.status is Status.OPTIMAL else answer


def _at_costly_scenario(answer: Answer, master: CcgMaster, problem: Problem) -> Answer:
    """The nominal criterion has no worst case, so the costliest that a local search finds is shown."""
    if answer.point is None:
        return answer
    split, point = stages.stages_of(problem), answer.point.copy()
    recourse, region = master.recourse_at(point, split), master.oracle.region
    ends = (recourse.alternating_search(start, region) for start in master.scenarios)
    worst = max(ends, key=lambda found: found.cost)
    if worst.point is None:
        return answer
    point[split.uncertain] = worst.scenario
    point[split.recourse] = worst.point[region.size :][: split.recourse.sum()]
    return replace(answer, point=point)


def _simple_ties(problem: Problem) -> str | None:
    second = problem.tie_break
    if second and (_criterion(problem) != "worst" or second.criterion == "regret"):
        return f"it takes the `then` in {needs.at(second.span)} only after a worst-case objective, and without `regret`"
    return None


_FAMILY = (needs.robust, needs.plain_functions, _simple_ties, needs.full_information, stages.convex_recourse)
_ORACLE = Option(
    "oracle", "How the worst case is found.", "auto", "choice", ("auto", "vertices", "budget", "kkt", "climb")
)
_CONTINUOUS = (*_FAMILY, stages.continuous_recourse)
CCG = Method("ccg", "Scenario generation (C&CG)", Guarantee.EXACT, _CONTINUOUS, partial(_solve, CcgMaster), (_ORACLE,))
NESTED = Method("nested-ccg", "Nested scenario generation", Guarantee.EXACT, _FAMILY, partial(_solve, CcgMaster))
BENDERS = Method(
    "benders",
    "Benders decomposition",
    Guarantee.EXACT,
    (*_CONTINUOUS, stages.fixed_recourse),
    partial(_solve, BendersMaster),
    (_ORACLE,),
    automatic=False,
)
