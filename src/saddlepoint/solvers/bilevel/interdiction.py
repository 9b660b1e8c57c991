"""Interdiction: a max-min problem, solved as the subproblem of a two-stage robust model.

    max over x in X of   min { d'y : By <= b - Ax }

The leader's decisions are the uncertain parameters, X is the uncertainty set, and the follower's LP
is the recourse. It needs one continuous linear follower whose cost is a negative multiple of the
leader's in y, a bounded X, and no y in the leader's constraints. Alternating search gives an
incumbent, and the worst-case oracle the optimum.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Ints
from saddlepoint.model.core.index import Index
from saddlepoint.model.core.problem import Constraint, Problem, Variable
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder, extract_subprogram
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.solvers.bilevel.incumbents import update_incumbent, with_bound
from saddlepoint.solvers.bilevel.responses import optimistic_response
from saddlepoint.solvers.bilevel.single_level import followers_of
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.tightening import propagate_bounds
from saddlepoint.solvers.robust.oracles import Oracle
from saddlepoint.solvers.robust.recourse import Recourse, RecourseSolution
from saddlepoint.solvers.robust.region import Region

_MAX_MIN = Step(
    "A max-min problem",
    "The leader gains just what the follower loses. So its choice is the worst case for the "
    "follower, as in a two-stage robust model: below, the unknowns are the leader's decisions, "
    "and the recourse is the follower's.",
    formula=r"\max_{x \in X} \min_y \{ d^\top y : B y \le b - A x \}",
)
_ALTERNATING = (
    "The follower's prices point to a choice that hurts it more, until that stops. This can stop short of the best."
)


@dataclass(frozen=True, eq=False)
class MaxMin:
    """Both programs begin with the leader's decisions, which are the model's `columns`."""

    columns: Ints
    outer: Program  # X
    inner: Program  # the follower's LP


@lru_cache(maxsize=2)
def max_min_of(problem: Problem) -> MaxMin | None:
    level = followers_of(problem).inlined()
    program, upper_level = level.program.pruned(), problem.decision & ~level.own
    is_linear = level.count == 1 and program.is_linear and level.costs.is_affine
    if not is_linear or program.integer[level.own].any():
        return None
    has_coupling = program.rows[level.binds == NONE].touching(level.own).any()
    if has_coupling or problem.tie_break or not upper_level.any():
        return None
    c, d = (cost.dense(np.flatnonzero(level.own))[0] for cost in (program.cost, level.costs))
    is_opposite = c @ d < 0 and np.allclose(c * (d @ d), d * (c @ d), EXACT, 0)
    if not is_opposite:
        return None
    outer = extract_subprogram(program.keeping(level.binds == NONE), upper_level, np.zeros(program.width))
    lower, upper = propagate_bounds(outer)
    if not np.isfinite(upper - lower).all():
        return None

    builder, shared = ProgramBuilder(), np.full(program.width, NONE)
    shared[upper_level] = builder.add_columns(len(lower), lower, upper)
    inner = replace(program.keeping(level.binds != NONE), cost=-program.cost)
    _, builder.cost = builder.add_copies(inner, level.own, shared, np.zeros((1, program.width)))
    outer = replace(outer, lower=lower, upper=upper)
    return MaxMin(np.flatnonzero(upper_level), outer, builder.program())


def _as_uncertainty_set(problem: Problem, outer: Program, run: Run) -> Region:
    heading, count = ("", "", problem.blocks[0].span, Index()), len(outer.rows)
    parameters = Variable(*heading, np.arange(outer.width), "unknown", "continuous")
    entries = np.zeros(count, np.int64)
    constraints = Constraint(*heading, "uncertainty", np.arange(count), entries, np.zeros(count))
    program = replace(outer, cost=Rows.of_numbers([0.0]))
    owners, starts = np.zeros(outer.width, np.int64), np.full(outer.width, np.nan)
    declarations = (parameters,), (), (constraints,), ()
    robust = Problem("", program, owners, starts, entries, *declarations, None, (), (), False)
    return Region(UncertaintySet(robust, run.solve))


def solve_max_min(problem: Problem, run: Run, is_exact: bool) -> Answer | None:
    """None for any other model, and if some choice leaves the follower no best response."""
    max_min = max_min_of(problem)
    if not max_min or run.solve(replace(max_min.outer, cost=Rows.of_numbers([0.0]))).point is None:
        return None

    def evaluate(scenario: RecourseSolution) -> Answer | None:
        point = np.zeros(problem.program.width)
        point[max_min.columns] = scenario.scenario
        return optimistic_response(problem, point, run)

    region = _as_uncertainty_set(problem, max_min.outer, run)
    recourse = Recourse(max_min.inner, len(max_min.columns), run.control)
    oracle = Oracle(region, max_min.inner, "auto" if is_exact else "climb", run.control)
    run.phase("Seeking the worst case for the follower")
    worst: RecourseSolution = recourse.alternating_search(region.start, region)
    if is_exact and np.isfinite(worst.cost):
        update_incumbent(evaluate(worst), run)
        worst = oracle.worst(recourse, worst)
    if not np.isfinite(worst.cost):
        return None
    step = oracle.steps[0] if is_exact else replace(oracle.steps[0], reason=_ALTERNATING)
    run.explain(_MAX_MIN, step)

    answer = evaluate(worst)
    if answer is None:
        return None
    run.record(-worst.cost if is_exact else -np.inf, answer.cost)
    return with_bound(answer, -worst.cost, run) if is_exact else answer
