"""What the methods for leaders need of a model. Each test returns what stands in the way, or None."""

import numpy as np

from saddlepoint.model.core.duals import dual_columns
from saddlepoint.model.core.functions import FUNCTIONS
from saddlepoint.model.core.problem import TOP, Problem
from saddlepoint.model.core.rows import NONE
from saddlepoint.model.games.levels import Level, level_of
from saddlepoint.solvers.bilevel.single_level import followers_of, simplify_followers, single_level_of
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.games.applicability import (
    not_nonconvex,
    ordinary_functions,
    subdifferentiable,
)


def one_leader(problem: Problem) -> str | None:
    other = next((block for block in problem.blocks if block.keyword != "follower"), None)
    if problem.blocks and not other:
        return None
    culprit = f", and {needs.at(other.span)} has a `{other.keyword}`" if other else ""
    return f"it is for one leader with `follower` blocks{culprit}"


def _several_leaders(problem: Problem) -> str | None:
    return None if level_of(problem, "leader").count else "it is for `leader` blocks"


def _all_in_blocks(problem: Problem) -> str | None:
    unowned = problem.decision & (problem.owner == TOP)
    if not (unowned.any() or problem.objective):
        return None
    culprit = needs.column_line(problem, unowned) if unowned.any() else needs.cost_line(problem)
    return f"{culprit} belongs to no leader"


def _takes_functions(problem: Problem) -> str | None:
    level = followers_of(problem)
    has_dual = np.isin(np.arange(len(level.binds)), dual_columns(problem)[1].left)
    if (upper_level := has_dual & (level.binds == NONE)).any():
        culprit = needs.row_line(problem, upper_level)
        return f"`dual` gives only followers' prices, and {culprit} is a leader's"
    allowed = (*FUNCTIONS, "dual")
    others = (part for part in problem.program.definitions if part.function not in allowed)
    refusals = (f"it cannot take {needs.function_line(part)}" for part in others)
    return ordinary_functions(problem, level) or next(refusals, None)


def convex_followers(problem: Problem) -> str | None:
    """Continuous followers with (sub)gradients, who are not proved nonconvex."""
    level = followers_of(problem)
    if (integer := level.own & problem.program.integer).any():
        return (
            "optimality conditions do not describe a follower's whole number, such as "
            f"{needs.column_line(problem, integer)}"
        )
    if obstacle := not_nonconvex(problem, level):
        return obstacle
    return subdifferentiable(problem, simplify_followers(problem).level)


def quadratic_followers(problem: Problem) -> str | None:
    single_level = single_level_of(problem)
    if single_level.has_linear_conditions and single_level.system.is_affine:
        return None
    return "it needs followers with linear rules and quadratic objectives"


def one_linear_follower(problem: Problem) -> Level | None:
    """With long sums written out, if the whole model is linear and has no `dual` or shared constraint."""
    level = followers_of(problem).inlined()
    is_linear = level.count == 1 and level.program.pruned().is_linear and level.costs.is_affine
    return level if is_linear and not (len(dual_columns(problem)[0]) or level.shared.any()) else None


def optimistic(problem: Problem) -> str | None:
    return "it lets ties go the leader's way, and `ties` is `pessimistic`" if problem.is_pessimistic else None


LEADER = (one_leader, needs.no_uncertainty, _takes_functions)
BILEVEL = (*LEADER, optimistic)
CONVEX_BILEVEL = (*BILEVEL, convex_followers)
EPEC = (_several_leaders, needs.no_uncertainty, _takes_functions, optimistic, _all_in_blocks, convex_followers)
