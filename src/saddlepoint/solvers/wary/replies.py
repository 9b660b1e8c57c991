"""A leader against the worst case, with followers who see the outcome: generation of scenarios.

    min_x  max_{w in W}  V(x, w),      V(x, w) = min {F(x, y, w) : G(x, y, w) <= 0,  y in R(x, w)}

R(x, w) holds the followers' best replies. The master is a bilevel program with a copy of y for each scenario found.
The worst case of a plan is found among all points of a small finite set, and otherwise by `nature.py`.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import TOP, Problem
from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Iteration, Status, Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.unknowns.shape import shape_of
from saddlepoint.model.unknowns.shorthands import repeat_rows
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.core.naming import MOST_TRACED, values_by_name
from saddlepoint.solvers.framework.master_subproblem import SubproblemResult, master_subproblem_loop
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.robust.one_stage_methods import bounded_set
from saddlepoint.solvers.wary.inner import Inner, build_certain_problem, owned_by, owner_costs
from saddlepoint.solvers.wary.nature import Nature, Outcome
from saddlepoint.solvers.wary.set_generation import UNBOUNDED_MASTER

_MOST_LISTED = 64  # points of a set that are each tried
_SCENARIOS = Step(
    "The leader against a few outcomes",
    "The leader plans for the outcomes found so far, with the followers replying in each. That gives a bound. The "
    "worst outcome for this plan gives its true value, and joins the list, until the two meet.",
    formula=r"\min_x \max_k F(x, y_k, w_k), \quad y_k \in R(x, w_k)",
)


def _listed_points(problem: Problem) -> Floats | None:
    points = shape_of(problem).whole.points
    return points if points is not None and len(points) <= _MOST_LISTED else None


def obstacle(problem: Problem) -> str | None:
    follows = problem.owner != TOP
    if (early := problem.decision & follows).any():
        where = needs.column_line(problem, early)
        return f"the follower's {where} is chosen before the outcome; make all of the followers' `recourse`, or none"
    if (late := problem.recourse & ~follows).any() and _listed_points(problem) is None:
        where = needs.column_line(problem, late)
        return f"the leader's {where} is recourse; remove that word, or make the unknowns a few whole numbers"
    return None


def build_master(problem: Problem, scenarios: Floats, plan: Floats | None = None) -> tuple[Problem, Ints]:
    """With the leader's decisions at the `plan`, if there is one. Also each copy's column for each of the model's."""
    program, costs = problem.program, owner_costs(problem)
    rows, count = problem.plan.rows, len(scenarios)
    program = replace(program, rows=rows, definitions=program.pruned_for(Rows.stacked([rows, costs])).definitions)
    later = program.dependents(problem.unknown | problem.recourse)
    idle = later | (problem.program.defined & ~program.defined)
    is_late, own = rows.touching(later), later & ~problem.unknown
    is_early = ~is_late & ~problem.rows_of("uncertainty")
    first = program.keeping(is_early).without_definitions(later).pinned(idle, np.zeros(program.width))
    if plan is not None:
        first = replace(
            first,
            lower=np.where(problem.decision, plan, first.lower),
            upper=np.where(problem.decision, plan, first.upper),
        )
    builder, points = ProgramBuilder(first), np.zeros((count, program.width))
    points[:, problem.unknown] = scenarios
    shared = np.where(later, NONE, np.arange(program.width))
    columns = builder.add_copies(program.keeping(is_late), own, shared, points)[0]
    owner = np.append(np.where(problem.decision, TOP, NONE), np.tile(problem.owner[own], count))
    source = np.append(np.flatnonzero(is_early), np.tile(np.flatnonzero(is_late), count))
    each, whose = costs.mapped(columns, points).merged(), np.tile(np.arange(len(costs)), count)
    goals = each.summed(whose, len(costs)).merged()  # a follower's copies are independent, so it may add them up
    if count > 1 and problem.objective:
        worst = builder.add_variables(1)
        builder.add_rows(each[whose == TOP] - repeat_rows(worst, count))
        goals, owner = goals.replaced(np.array([TOP]), worst), np.append(owner, TOP)
        source = np.append(source, np.full(count, owned_by(TOP)))
    return build_certain_problem(problem, builder.program(), owner, source, goals), columns


def solve(inner: Inner, problem: Problem, run: Run) -> Answer:
    uncertainty_set, program = bounded_set(problem, run), problem.program
    run.explain(_SCENARIOS)
    nominal = np.zeros(program.width)
    nominal[problem.unknown] = usual = uncertainty_set.nominal
    scenarios, listed = [usual if uncertainty_set.holds(usual) else uncertainty_set.base], _listed_points(problem)

    why_short = ""

    def solve_master() -> Solution:
        nonlocal why_short
        found = inner.settle(build_master(problem, np.array(scenarios))[0], run, takes_gap=True)
        why_short = found.note
        if found.status is Status.UNBOUNDED:
            raise Halted(Status.NOT_CONVERGED, UNBOUNDED_MASTER)
        return Solution(found.status, found.point, found.cost, found.bound if problem.objective else 0.0)

    def meet_worst_case(solution: Solution) -> SubproblemResult:
        assert solution.point is not None
        plan = solution.point[: program.width]
        plan = program.rounded(plan).clip(program.lower, program.upper)

        def evaluate(scenario: Floats) -> Outcome:
            fixed, columns = build_master(problem, scenario[None], plan)
            found, point = inner.settle(fixed, run), plan.copy()
            point[problem.unknown] = scenario
            if found.point is None or found.status is not Status.OPTIMAL:
                return Outcome(point, -np.inf if found.status is Status.UNBOUNDED else np.inf)
            point[problem.recourse] = found.point[columns[0, problem.recourse]]
            point = evaluate_definitions(program, point)
            return Outcome(point, float(program.cost.at(point)[0]))

        if listed is None:
            worst, bound = Nature(problem, plan, uncertainty_set, inner, run).find_worst(evaluate, solution.cost)
        else:
            worst = max(map(evaluate, listed), key=lambda outcome: outcome.cost)
            bound = worst.cost
        scenario = worst.point[problem.unknown]

        def add_scenario() -> bool:
            is_new = not any(np.array_equal(scenario, known) for known in scenarios)
            scenarios.append(scenario)
            return is_new

        is_proved = np.isfinite(worst.cost) and run.control.closes(worst.cost, bound)
        answer = Answer(Status.FEASIBLE, worst.point, worst.cost, nominal=nominal) if is_proved else None
        named = (values_by_name(problem, worst.point, role, MOST_TRACED) for role in ("unknown", "decision"))
        details = Iteration(0, 0, worst_case=next(named), plan=next(named))
        # No further outcome would close a gap that is the master's own, as when its best value is only approached.
        is_last = is_proved and solution.status is Status.FEASIBLE and run.control.closes(solution.cost, worst.cost)
        return SubproblemResult(answer, add_scenario, details, is_last=is_last)

    answer = master_subproblem_loop(solve_master, meet_worst_case, run)
    if answer.status is Status.INFEASIBLE:
        return replace(answer, note="no plan of the leader meets every rule at the followers' reply in every outcome")
    return replace(answer, note=why_short) if answer.status is Status.FEASIBLE else answer
