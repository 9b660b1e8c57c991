"""`ccg`, `benders` and `nested-ccg`: two-stage robust models, by a master problem and a worst-case oracle."""

from dataclasses import replace
from functools import partial

import numpy as np

from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Guarantee, Iteration, Role, Status, Step
from saddlepoint.model.core.tolerances import size_of
from saddlepoint.model.unknowns.what_if import second_round, with_plan
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.core.naming import MOST_TRACED, named
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.framework.master_subproblem import Verdict, master_subproblem_loop
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.solving import TIE_BREAK
from saddlepoint.solvers.robust import one_stage_methods, oracles, recession, stages
from saddlepoint.solvers.robust.infeasibility import defeated
from saddlepoint.solvers.robust.master import BendersMaster, CcgMaster, warm_start_scenario
from saddlepoint.solvers.robust.one_stage import tie_broken
from saddlepoint.solvers.robust.region import Hindsight, Region

_HEADROOM = 1e-3  # of the safest plan's cost, by which the ceiling on the best cost in hindsight lies above it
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


def _solve(master: type[CcgMaster], problem: Problem, run: Run) -> Answer:
    if not stages.stages_of(problem).later.any() and _criterion(problem) != "regret":
        return one_stage_methods.by_cutting_planes(
            problem, run
        )  # with nothing to copy, that is what is left of the method
    first = _solve_one(master, problem, run)
    if problem.tie_break is None or first.status is not Status.OPTIMAL:
        return first
    run.explain(TIE_BREAK)
    run.phase("Choosing among the best")
    ties = second_round(problem, first.cost)
    chosen = tie_broken(first, _solve_one(master, ties, run.aside(ties)), run)
    if chosen.status is not Status.OPTIMAL or chosen.point is None:
        return chosen
    held = with_plan(problem, problem.decision, chosen.point)
    judged = _solve_one(CcgMaster, held, run.aside(held))
    return replace(judged, bound=min(first.bound, judged.cost))


def regret_of(held: Problem, run: Run) -> Answer:
    """The greatest regret of the plan that is pinned in `held`."""
    return _solve_one(CcgMaster, held, run.aside(held))


def _solve_one(master: type[CcgMaster], problem: Problem, run: Run) -> Answer:
    # The inner gaps must add up to less than the whole.
    control = replace(run.control, tolerance=run.control.tolerance / 4, is_brisk=True)
    uncertainty_set, split, criterion = (
        one_stage_methods.explored(problem, run),
        stages.stages_of(problem),
        _criterion(problem),
    )
    if criterion == "regret":
        plain = replace(problem, objectives=tuple(replace(goal, criterion="worst") for goal in problem.objectives))
        safest = _solve_one(CcgMaster, plain, run.aside(plain))
        if safest.status is Status.UNBOUNDED:
            raise Halted(Status.NOT_CONVERGED, "in hindsight the objective has no limit, so regret has no value")
        if safest.point is None:
            return replace(safest, bound=-np.inf)
        region: Region = Hindsight(uncertainty_set, safest.cost + _HEADROOM * size_of(safest.cost), run)
        split = split.for_regret()
    else:
        region = Region(uncertainty_set)
        split = split.for_nominal(uncertainty_set.nominal) if criterion == "nominal" else split
    wanted = run.options.word("oracle", "auto")
    oracle = oracles.Oracle(region, stages.typical_recourse(problem).program, wanted, control)
    start = warm_start_scenario(split, oracle, control) if wanted == "auto" else None
    generation = master(split, oracle, control, climbs_first=wanted == "climb" or start is not None, start=start)
    step = replace(_MASTERS[master], before=problem.program.size)
    run.explain(*split.steps, *filter(None, [_CRITERIA.get(criterion)]), step, *oracle.steps)
    answer = _generate(generation, run)
    if answer.status is Status.UNBOUNDED:
        answer = recession.settled(generation, run, partial(_generate, generation, run))
    run.steps = [
        replace(step, after=generation.builder.program().size) if known is step else known for known in run.steps
    ]
    if answer.status is Status.INFEASIBLE:
        return defeated(problem, np.array(generation.scenarios + generation.seen)[:, : uncertainty_set.shape.size], run)
    return _at_a_dear_outcome(answer, generation, problem) if criterion == "nominal" else answer


def _generate(generation: CcgMaster, run: Run) -> Answer:
    problem, width = run.problem, run.problem.program.width
    nominal = np.zeros(width)
    nominal[problem.unknown] = generation.oracle.region.uncertainty_set.nominal
    is_local = run.options.word("oracle") == "climb"

    def oracle(plan: Solution) -> Verdict:
        outcome, is_exact = generation.worst(plan)
        point, cost = generation.completed(plan, outcome)
        inner = generation.last_oracle.inner_rounds(cost - outcome.cost, problem.sign) if is_exact else None
        worst, decided = (named(problem, point, role, MOST_TRACED) for role in _TRACED)
        details = Iteration(0, 0, worst_case=worst, inner=inner, plan=decided)
        answer = Answer(Status.FEASIBLE, point[:width], cost, nominal=nominal) if is_exact and cost < np.inf else None
        return Verdict(
            answer, lambda: generation.add_cut(plan, outcome), details, is_last=is_local and answer is not None
        )

    answer = master_subproblem_loop(generation.plan, oracle, run)
    return replace(answer, guarantee=Guarantee.LOCAL) if is_local else answer


def _at_a_dear_outcome(answer: Answer, generation: CcgMaster, problem: Problem) -> Answer:
    """The nominal criterion has no worst case of its own, so the dearest outcome that climbing finds is reported."""
    if answer.point is None:
        return answer
    plain, point = stages.stages_of(problem), answer.point.copy()
    recourse, region = generation.recourse(point, plain), generation.oracle.region
    dearest = max(
        (recourse.alternating_search(start, region) for start in generation.scenarios), key=lambda found: found.cost
    )
    if dearest.point is None:
        return answer
    point[plain.unknown], point[plain.later] = dearest.unknowns, dearest.point[region.size :][: plain.later.sum()]
    return replace(answer, point=point)


def _simple_ties(problem: Problem) -> str | None:
    second = problem.tie_break
    if second and (_criterion(problem) != "worst" or second.criterion == "regret"):
        return f"it takes the `then` in {needs.at(second.span)} only after a worst-case objective, and without `regret`"
    return None


_FAMILY = (needs.robust, needs.plain_functions, _simple_ties, needs.all_seen, stages.convex_recourse)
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
