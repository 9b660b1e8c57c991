"""Max-min problems, as the worst case of a two-stage robust model: the leader's choices are the unknowns."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.index import Index
from saddlepoint.model.core.problem import Constraint, Problem, Variable
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder, extracted
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.model.unknowns.uncertainty_set import UncertaintySet
from saddlepoint.solvers.bilevel.hierarchy import followers_of
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.rewrites.tightening import propagate_bounds
from saddlepoint.solvers.robust.oracles import Oracle
from saddlepoint.solvers.robust.recourse import Outcome, Recourse
from saddlepoint.solvers.robust.region import Region

_OPPOSED = Step(
    "A max-min problem",
    "The leader gains just what the follower loses. So its choice is the worst case for the follower, as in a "
    "two-stage robust model: below, the unknowns are the leader's decisions, and the recourse is the follower's.",
    formula=r"\max_{x \in X} \min_y \{ d^\top y : B y \le b - A x \}",
)


@dataclass(frozen=True, eq=False)
class MaxMin:
    """`choices` is the leader's own region, and `inner` the follower's program.

    Both begin with the leader's `columns`.
    """

    columns: Ints
    choices: Program
    inner: Program


@lru_cache(maxsize=2)
def max_min(problem: Problem) -> MaxMin | None:
    level = followers_of(problem).inlined()
    program, leading = level.program.pruned(), problem.decision & ~level.own
    is_plain = level.count == 1 and program.is_linear and level.costs.is_affine and not program.integer[level.own].any()
    if (
        not is_plain
        or problem.tie_break
        or not leading.any()
        or program.rows[level.binds == NONE].touching(level.own).any()
    ):
        return None
    mine, theirs = (rows.dense(np.flatnonzero(level.own))[0] for rows in (program.cost, level.costs))
    if not mine @ theirs < 0 or not np.allclose(mine * (theirs @ theirs), theirs * (mine @ theirs), EXACT, 0):
        return None
    choices = extracted(program.keeping(level.binds == NONE), leading, np.zeros(program.width))
    lower, upper = propagate_bounds(choices)
    if not np.isfinite(upper - lower).all():
        return None
    builder, shared = ProgramBuilder(), np.full(program.width, NONE)
    shared[leading] = builder.add_columns(len(lower), lower, upper)
    inner = replace(program.keeping(level.binds != NONE), cost=-program.cost)
    _, builder.cost = builder.add_copies(inner, level.own, shared, np.zeros((1, program.width)))
    return MaxMin(np.flatnonzero(leading), replace(choices, lower=lower, upper=upper), builder.program())


def _region(problem: Problem, choices: Program, run: Run) -> Region:
    heading, count = ("", "", problem.blocks[0].span, Index()), len(choices.rows)
    unknowns = Variable(*heading, np.arange(choices.width), "unknown", "continuous")
    rules = Constraint(*heading, "uncertainty", np.arange(count), np.zeros(count, np.int64), np.zeros(count))
    program, owners = replace(choices, cost=Rows.of_numbers([0.0])), np.zeros(choices.width, np.int64)
    starts = np.full(choices.width, np.nan)
    robust = Problem("", program, owners, starts, rules.entry, (unknowns,), (), (rules,), (), None, (), (), False)
    return Region(UncertaintySet(robust, run.solve))


def worst_for_follower(
    problem: Problem, run: Run, is_exact: bool, offer: Callable[[Floats], None]
) -> tuple[Floats, float] | None:
    """The leader's choice, as a whole point, and its cost. None if some choice leaves the follower no best reply.

    `offer` hears of a good choice before the exact search begins.
    """
    found = max_min(problem)
    assert found
    if run.solve(replace(found.choices, cost=Rows.of_numbers([0.0]))).point is None:
        return None
    region, recourse = _region(problem, found.choices, run), Recourse(found.inner, len(found.columns), run.control)
    oracle = Oracle(region, found.inner, "auto" if is_exact else "climb", run.control)
    run.phase("Seeking the worst case for the follower")
    outcome: Outcome = recourse.alternating_search(region.start, region)
    point = np.zeros(problem.program.width)
    if is_exact and np.isfinite(outcome.cost):
        point[found.columns] = outcome.unknowns
        offer(point.copy())
        outcome = oracle.worst(recourse, outcome)
    if not np.isfinite(outcome.cost):
        return None
    run.explain(_OPPOSED, oracle.steps[0] if is_exact else replace(oracle.steps[0], reason=_CLIMBING))
    point[found.columns] = outcome.unknowns
    return point, -outcome.cost


_CLIMBING = (
    "The follower's prices point to a choice that hurts it more, until that stops. This can stop short of the best."
)
