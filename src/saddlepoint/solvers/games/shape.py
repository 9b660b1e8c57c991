"""What the methods for games ask of a model, and what they share."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.functions import FUNCTIONS, evaluate_definitions
from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.games.levels import Level, level_of
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.feasibility import holds
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games.deviations import deviations
from saddlepoint.solvers.rewrites.convexity import convex_members
from saddlepoint.solvers.rewrites.gradients import CORNERS, SMOOTH


def players_of(problem: Problem) -> Level:
    return level_of(problem, "player")


def players(problem: Problem) -> str | None:
    other = next((block for block in problem.blocks if block.keyword != "player"), None)
    if other or not problem.blocks:
        return "it is for `player` blocks" + (f", and {needs.at(other.span)} has a `{other.keyword}`" if other else "")
    return None


def member_line(problem: Problem, level: Level, members: Mask) -> str:
    block, name = problem.owner_at(int(level.owners[members.argmax()]))
    return f"`{name}` ({needs.at(block.span)})"


def plain_members(problem: Problem, level: Level) -> str | None:
    others = (part for part in level.definitions if part.function not in FUNCTIONS)
    return next((f"it cannot take {needs.function_line(part)}" for part in others), None)


def has_slopes(problem: Problem, level: Level) -> str | None:
    """Optimality conditions need slopes, and at a corner they need convexity too."""
    live = level.program.dependents(level.own & ~level.program.integer)
    rough = [part for part in level.definitions if part.function not in SMOOTH and live[part.columns].any()]
    if other := next((part for part in rough if part.function not in CORNERS), None):
        return f"it needs slopes, and {needs.function_line(other)} has none"
    if rough and not convex_members(level).all():
        culprit = member_line(problem, level, ~convex_members(level))
        return f"{needs.function_line(rough[0])} has corners, and the problem of {culprit} is not proved convex"
    return None


def may_be_flat(level: Level) -> bool:
    """Whether a high power can bring a slope within a solver's tolerance of zero far from any best reply."""
    program, products = level.program, level.costs.products()
    is_moved = program.dependents(level.own & ~program.integer) & program.defined
    if (is_moved[products.left] & is_moved[products.right]).any():
        return True
    for part in (part.only(is_moved[part.columns]) for part in level.definitions if part.function == "power"):
        low, high = row_ranges(part.arguments, program.lower, program.upper)
        if ((part.parameter > 2) & (low <= 0) & (high >= 0)).any():
            return True
    return False


def nonconvex(level: Level) -> Mask:
    """The members who are proved not to be convex."""
    return ~convex_members(level) & level.is_quadratic


def not_nonconvex(problem: Problem, level: Level) -> str | None:
    bent = nonconvex(level)
    return (
        f"the problem of {member_line(problem, level, bent)} is not convex in its own decisions" if bent.any() else None
    )


def no_shared(problem: Problem) -> str | None:
    shared = players_of(problem).shared
    return f"it sets no prices, and {needs.row_line(problem, shared)} is shared" if shared.any() else None


def separate_rules(problem: Problem) -> str | None:
    coupled = players_of(problem).coupled()
    return f"{needs.row_line(problem, coupled)} holds another player's decision" if coupled.any() else None


def _plain(problem: Problem) -> str | None:
    return plain_members(problem, players_of(problem))


FAMILY = (players, needs.certain, _plain, needs.plain_functions)


def unhappy(level: Level, point: Floats, run: Run) -> tuple[Mask, Floats, Floats]:
    """Who gains by changing alone, by how much, and the point with everyone's best choice."""
    found = deviations(level, point, run.control)
    return found.gaining, found.gains, found.best


def is_equilibrium(level: Level, point: Floats, run: Run) -> bool:
    return holds(level.program.pruned(), point) and not unhappy(level, point, run)[0].any()


def start_of(problem: Problem) -> Floats:
    program = problem.program
    return evaluate_definitions(program, np.nan_to_num(problem.start).clip(program.lower, program.upper))


def why_none(problem: Problem, level: Level, run: Run) -> Answer | None:
    """Rules that leave no room, or else a member who can improve for ever at some point that meets them."""
    room = run.solve(replace(level.program, cost=Rows.of_numbers([0.0])))
    if room.point is None:
        return Answer(Status.INFEASIBLE, note="no choices of the players meet them together")
    endless = np.isinf(unhappy(level, evaluate_definitions(level.program, room.point), run)[1])
    if endless.any():
        note = f"{member_line(problem, level, endless)} can improve without limit; give its decisions bounds"
        return Answer(Status.NOT_CONVERGED, note=note)
    return None
