"""What the methods for games share: the players, the start, the test of a Nash equilibrium."""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.intervals import row_ranges
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Status
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.games.levels import Level, level_of
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.feasibility import is_feasible_point
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games.deviations import best_deviations
from saddlepoint.solvers.rewrites.gradients import SMOOTH


def players_of(problem: Problem) -> Level:
    return level_of(problem, "player")


def name_player(problem: Problem, level: Level, players: Mask) -> str:
    """The first of those players, with its line."""
    block, name = problem.owner_at(int(level.owners[players.argmax()]))
    return f"`{name}` ({needs.at(block.span)})"


def start_point(problem: Problem) -> Floats:
    program = problem.program
    start = np.nan_to_num(problem.start).clip(program.lower, program.upper)
    return evaluate_definitions(program, start)


def is_smooth(level: Level) -> bool:
    """Whether every function is differentiable and every column continuous."""
    has_gradients = all(part.function in SMOOTH for part in level.definitions)
    return has_gradients and not level.program.integer.any()


def may_be_flat(level: Level) -> bool:
    """Whether a high power can keep a gradient within tolerance of zero far from a best response."""
    program, products = level.program, level.costs.products()
    is_moved = program.dependents(level.own & ~program.integer) & program.defined
    if (is_moved[products.left] & is_moved[products.right]).any():
        return True
    for part in (part for part in level.definitions if part.function == "power"):
        powers = part.only(is_moved[part.columns])
        low, high = row_ranges(powers.arguments, program.lower, program.upper)
        if ((powers.parameter > 2) & (low <= 0) & (high >= 0)).any():
            return True
    return False


def is_nash_equilibrium(level: Level, point: Floats, run: Run) -> bool:
    if not is_feasible_point(level.program.pruned(), point):
        return False
    return not best_deviations(level, point, run.control).gaining.any()


def unbounded_players(level: Level, point: Floats, run: Run) -> Mask:
    """Whose best-response problem is unbounded at the point."""
    point = evaluate_definitions(level.program, point)
    return np.isinf(best_deviations(level, point, run.control).gains)


def explain_no_equilibrium(problem: Problem, level: Level, run: Run) -> Answer | None:
    """Constraints with no common point, or else a player who is unbounded at a feasible one."""
    feasible = run.solve(replace(level.program, cost=Rows.of_numbers([0.0]))).point
    if feasible is None:
        return Answer(Status.INFEASIBLE, note="no choices of the players meet them together")
    unbounded = unbounded_players(level, feasible, run)
    if unbounded.any():
        name = name_player(problem, level, unbounded)
        note = f"{name} can improve without limit; give its decisions bounds"
        return Answer(Status.NOT_CONVERGED, note=note)
    return None
