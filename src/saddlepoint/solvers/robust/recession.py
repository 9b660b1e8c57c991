"""Whether a two-stage robust model is unbounded. An unbounded master may only lack scenarios.

The recession directions of a linear model form a two-stage robust model themselves:

    min_dx max_{w in W} min_dy  c(w)'dx + d(w)'dy  s.t.  A(w) dx + B(w) dy <= 0,  dx, dy in [-1, 1]

Its value is negative just when there is a ray. If not, its scenarios bound the master.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.program import Program, Solution
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE, ROUNDING
from saddlepoint.model.unknowns.shorthands import without_cost
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.dispatch.rays import recession_bounds
from saddlepoint.solvers.framework.master_subproblem import SubproblemResult, master_subproblem_loop
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.robust.master import CcgMaster
from saddlepoint.solvers.robust.stages import Stages

_MOST_AXES = 20  # parameters whose extremes are tried, where the model is not linear
_OPEN = "the scenarios found leave the plan without a limit, but no ray holds in all; give the decisions bounds"


def resolve_unbounded_master(master: CcgMaster, run: Run, resume: Callable[[], Answer]) -> Answer:
    """A proof that the model is unbounded, or what `resume` gives with more scenarios."""
    stages = master.stages
    if not _is_linear(stages):
        _add_extremes(master)
    elif _has_ray(master, run, is_integer=False):
        lower, upper = recession_bounds(stages.second, 1.0)
        has_integer_steps = (stages.second.integer & stages.recourse & (lower < upper)).any()
        if not has_integer_steps or _has_ray(master, run, is_integer=True):
            return _unbounded_if_feasible(master, run)
    answer = resume()
    return Answer(Status.NOT_CONVERGED, note=_OPEN) if answer.status is Status.UNBOUNDED else answer


def _is_linear(stages: Stages) -> bool:
    """In both stages, at any one scenario."""
    second = stages.second
    products = Rows.stacked([second.cost, second.rows]).products()
    is_bilinear = bool(products.marked(stages.uncertain).all())
    return stages.first.is_linear and not second.definitions and is_bilinear


def _add_extremes(master: CcgMaster) -> None:
    region, vertices = master.oracle.region, master.oracle.vertices
    axes = np.eye(min(region.size, _MOST_AXES), region.size)
    for scenario in map(region.furthest, [*axes, *-axes]) if vertices is None else vertices:
        master.add_scenario(scenario)


def _has_ray(master: CcgMaster, run: Run, is_integer: bool) -> bool:
    """With `is_integer`, integer recourse takes integer steps. The scenarios join the master."""
    stages = master.stages

    def homogeneous(rows: Rows) -> Rows:
        return rows.keeping(rows.marked(~stages.uncertain)).varying()

    def recession(program: Program) -> Program:
        lower, upper = recession_bounds(program, 1.0)
        integer = program.integer & stages.recourse & is_integer
        return replace(program.with_rows(homogeneous), lower=lower, upper=upper, integer=integer)

    directions = replace(stages, first=recession(stages.first), second=recession(stages.second))
    rays = CcgMaster(directions, master.oracle, master.control)
    slope = _optimal_value(rays, run)
    for scenario in rays.scenarios:
        master.add_scenario(scenario)
    costs = np.abs(np.append(stages.first.cost.value, stages.second.cost.value))
    noise = max(NOISE * costs.max(initial=0), ROUNDING * min(costs.min(initial=1), 1))
    return bool(slope < -noise)


def _optimal_value(master: CcgMaster, run: Run) -> float:
    """Of an auxiliary model, by C&CG off the trace. It is infinite if that is infeasible."""

    def subproblem(solution: Solution) -> SubproblemResult:
        worst, is_exact = master.solve_subproblem(solution)
        cost = master.full_point(solution, worst)[1]
        answer = Answer(Status.FEASIBLE, cost=cost) if is_exact else None
        return SubproblemResult(answer, lambda: master.add_cut(solution, worst))

    answer = master_subproblem_loop(master.solve, subproblem, run.subrun(run.problem))
    if answer.status in (Status.OPTIMAL, Status.INFEASIBLE):
        return answer.cost
    if answer.status is Status.LIMIT:
        raise Halted(Status.LIMIT, "it is still open whether the objective has a limit")
    if answer.status is Status.NOT_CONVERGED:
        raise Halted(Status.NOT_CONVERGED, "rounding hides whether the objective has a limit")
    raise Halted(Status.NOT_CONVERGED, _OPEN)


def _unbounded_if_feasible(master: CcgMaster, run: Run) -> Answer:
    stages = master.stages
    costless = replace(stages, first=without_cost(stages.first), second=without_cost(stages.second))
    feasibility = CcgMaster(costless, master.oracle, master.control)
    is_feasible = _optimal_value(feasibility, run) < np.inf
    master.cut_scenarios += feasibility.scenarios
    return Answer(Status.UNBOUNDED if is_feasible else Status.INFEASIBLE)
