"""An unbounded master proves nothing, as it may only lack scenarios. A ray must hold in every outcome.

The directions of a linear model form a two-stage robust model themselves: min over dx, max over w, min over dy of the
cost's slope, with dx and dy in a unit box. Its value is negative just when there is a ray. If not, its scenarios stop
every direction of the master.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.program import Program
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE, ROUNDING
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.dispatch.rays import receding_bounds
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.robust.master import CcgMaster
from saddlepoint.solvers.robust.stages import Stages

_MOST_AXES = 20  # unknowns whose ends are tried where the directions are not a linear model
_OPEN = "the scenarios found leave the plan without a limit, but no ray holds in all; give the decisions bounds"


def settled(generation: CcgMaster, run: Run, resume: Callable[[], Answer]) -> Answer:
    """A proof that the model is unbounded, or else what `resume` gives once the master has more scenarios."""
    stages = generation.stages
    if not _is_linear(stages):
        _add_extremes(generation)
    elif _has_ray(generation, run, whole=False):
        lower, upper = receding_bounds(stages.second, 1.0)
        has_whole_steps = (stages.second.integer & stages.later & (lower < upper)).any()
        if not has_whole_steps or _has_ray(generation, run, whole=True):
            return _unbounded_if_feasible(generation, run)
    answer = resume()
    return Answer(Status.NOT_CONVERGED, note=_OPEN) if answer.status is Status.UNBOUNDED else answer


def _is_linear(stages: Stages) -> bool:
    """In the plan and the recourse, at any one outcome."""
    second = stages.second
    pairs = Rows.stacked([second.cost, second.rows]).products()
    return stages.first.is_linear and not second.definitions and bool(pairs.marked(stages.unknown).all())


def _add_extremes(generation: CcgMaster) -> None:
    oracle = generation.oracle
    axes = np.eye(min(oracle.region.size, _MOST_AXES), oracle.region.size)
    for outcome in map(oracle.region.furthest, [*axes, *-axes]) if oracle.corners is None else oracle.corners:
        generation.add(outcome)


def _has_ray(generation: CcgMaster, run: Run, whole: bool) -> bool:
    """With `whole`, integer recourse takes whole steps. The scenarios that the search needed join the master."""
    stages = generation.stages

    def receding(program: Program) -> Program:
        directions = program.with_rows(lambda rows: rows.keeping(rows.marked(~stages.unknown)).varying())
        lower, upper = receding_bounds(program, 1.0)
        return replace(directions, lower=lower, upper=upper, integer=program.integer & stages.later & whole)

    directions = replace(stages, first=receding(stages.first), second=receding(stages.second))
    steepest = np.abs(np.append(stages.first.cost.value, stages.second.cost.value))
    rays = CcgMaster(directions, generation.oracle, generation.control)
    slope = _least_cost(rays, run)
    for outcome in rays.scenarios:
        generation.add(outcome)
    return bool(slope < -max(NOISE * steepest.max(initial=0), ROUNDING * min(steepest.min(initial=1), 1)))


def _least_cost(generation: CcgMaster, run: Run) -> float:
    """The exact worst cost of the best plan, off the trace. It is infinite if there is no plan."""
    for _ in run.rounds:
        plan = generation.plan()
        if plan.status is Status.INFEASIBLE:
            return np.inf
        if plan.status is not Status.OPTIMAL:
            raise Halted(Status.NOT_CONVERGED, _OPEN)
        outcome, is_exact = generation.worst(plan)
        cost = generation.completed(plan, outcome)[1]
        if is_exact and run.control.closes(plan.bound, cost):
            return cost
        if not generation.add(outcome.unknowns):
            raise Halted(Status.NOT_CONVERGED, "rounding hides whether the objective has a limit")
    raise Halted(Status.LIMIT, "it is still open whether the objective has a limit")


def _unbounded_if_feasible(generation: CcgMaster, run: Run) -> Answer:
    stages, free = generation.stages, Rows.of_numbers([0.0])
    costless = replace(stages, first=replace(stages.first, cost=free), second=replace(stages.second, cost=free))
    feasibility = CcgMaster(costless, generation.oracle, generation.control)
    is_feasible = _least_cost(feasibility, run) < np.inf
    generation.seen += feasibility.scenarios
    return Answer(Status.UNBOUNDED if is_feasible else Status.INFEASIBLE)
