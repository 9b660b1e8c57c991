"""A lower bound to go with a conservative plan, which shows the most that its rule can have lost.

For any scenarios w_k of the set, the optimum is at least that of the C&CG master, in which the recourse
sees everything. The first is the rule's own worst case, and local search adds more, within a budget.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.model.unknowns.what_if import at_scenario
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted, SolveControl
from saddlepoint.solvers.dispatch.dispatch import solve_program
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.robust import stages
from saddlepoint.solvers.robust.master import CcgMaster
from saddlepoint.solvers.robust.oracles import Oracle
from saddlepoint.solvers.robust.region import Region

_LEAST_SECONDS, _SHARE = 2.0, 0.5  # for the bound: seconds, and of the time that the plan took
_MOST_ROUNDS = 30
_STEP = Step(
    "A bound from a few outcomes",
    "No plan does better in all outcomes than the best plan for a few of them, with the recourse free to see "
    "everything. The gap to that bound is the most that the rule can have cost.",
    formula=r"\min_x \max_{w \in W} f(x, w) \ge \min_x \max_k f(x, w^k)",
)


def with_scenario_bound(answer: Answer, uncertainty_set: UncertaintySet, run: Run) -> Answer:
    problem = run.problem
    if answer.point is None or problem.objective is None or run.control.halted():
        return answer
    is_nominal = problem.objective.criterion == "nominal"
    scenario = uncertainty_set.nominal if is_nominal else answer.point[: problem.program.width][problem.unknown]
    if not uncertainty_set.holds(scenario):
        return answer
    run.offer_incumbent(answer)
    run.announce("Seeking a bound")
    control = run.control.within(max(_LEAST_SECONDS, _SHARE * run.seconds))
    bounds = [-np.inf]
    with suppress(Halted):
        bounds.append(solve_program(at_scenario(problem, scenario).program, control).bound)
        if not is_nominal and not control.closes(max(bounds), answer.cost) and _has_linear_stages(run):
            _raise_by_scenarios(bounds, scenario, uncertainty_set, control)
    if not np.isfinite(max(bounds)):
        return answer
    run.explain(_STEP)
    return replace(answer, bound=min(max(bounds), answer.cost))


def _has_linear_stages(run: Run) -> bool:
    split = stages.stages_of(run.problem)
    return split.first.is_linear and split.second.is_linear and not (split.second.integer & split.recourse).any()


def _raise_by_scenarios(
    bounds: list[float], start: Floats, uncertainty_set: UncertaintySet, control: SolveControl
) -> None:
    """Appends each master's bound, so that those survive the end of the budget."""
    problem = uncertainty_set.problem
    oracle = Oracle(Region(uncertainty_set), stages.typical_recourse(problem).program, "auto", control)
    master = CcgMaster(stages.stages_of(problem), oracle, control, True, start)
    for _ in range(_MOST_ROUNDS):
        solution = master.solve()
        if solution.status not in (Status.OPTIMAL, Status.FEASIBLE):
            return
        bounds.append(solution.bound)
        worst = master.search_widely(solution)
        if not (master.is_violated(solution, worst) and master.add_cut(solution, worst)):
            return
