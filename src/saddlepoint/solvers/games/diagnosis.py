"""What can be said of a game before it is solved: convexity, monotonicity, and whether replies must settle."""

from functools import lru_cache

import numpy as np

from saddlepoint.model.base.phrases import counted, listed, number
from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.derivatives import jacobian
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.program_builder import ProgramBuilder
from saddlepoint.model.core.result import Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.model.games.levels import Level
from saddlepoint.solvers.games import shape
from saddlepoint.solvers.rewrites.convexity import convex_members
from saddlepoint.solvers.rewrites.gradients import SMOOTH, Gradient

_MOST_DECISIONS = 600  # the tests take dense eigenvalues
_FLAT = NOISE / 10


@lru_cache(maxsize=2)
def field_of(level: Level) -> tuple[Program, Rows]:
    """Each member's slope in each of its own decisions, by column, and the program that defines what those hold."""
    builder = ProgramBuilder(level.program)
    gradient = Gradient(builder, level)
    gradient.add(level.costs, np.arange(level.count), Rows.of_numbers(np.ones(level.count)))
    slopes = gradient.slopes()
    return builder.program().pruned_for(slopes), slopes


def diagnosis(problem: Problem, is_scaled: bool = False) -> list[Step]:
    level = shape.players_of(problem)
    steps, columns = [_convexity(problem, level)], np.flatnonzero(level.own)
    is_smooth = all(part.function in SMOOTH for part in level.definitions) and not problem.program.integer.any()
    if not is_smooth or len(columns) > _MOST_DECISIONS:
        why = f"has more than {_MOST_DECISIONS} decisions" if is_smooth else "has corners or whole numbers"
        return [*steps, Step("Is the equilibrium unique?", f"This was not tested, as the game {why}.")]
    program, slopes = field_of(level)
    point = evaluate_definitions(program, np.pad(shape.start_of(problem), (0, program.width - problem.program.width)))
    matrix = jacobian(program, slopes[columns], point, columns)
    if not np.isfinite(matrix).all():
        return steps
    is_proof = level.is_quadratic and bool(convex_members(level).all()) and not level.coupled().any()
    caveat = "" if level.is_quadratic else " This is at the start only, and proves nothing of other points."
    caveat += " The figure is in natural units." * is_scaled
    weighted = matrix / level.weights[level.member[columns], None]
    return [
        *steps,
        _monotonicity(weighted, is_proof, caveat),
        _contraction(matrix, level.member[columns], is_proof, caveat),
    ]


def _convexity(problem: Problem, level: Level) -> Step:
    doubtful = np.flatnonzero(~convex_members(level))
    names = [f"`{problem.owner_at(int(owner))[1]}`" for owner in level.owners[doubtful[:5]]] + ["others"] * (
        len(doubtful) > 5
    )
    verdict = "is not convex" if level.is_quadratic else "could not be proved convex"
    reason = f"The problem of {listed(names)} {verdict} in its own decisions, so deviations are sought globally."
    if not len(doubtful):
        whole = ", once its whole numbers are fixed" * bool(problem.program.integer.any())
        reason = f"For {counted(level.count, 'player')}, each problem is convex in the player's own decisions{whole}."
    return Step("Is each player convex?", reason)


def _monotonicity(matrix: Floats, is_proof: bool, caveat: str) -> Step:
    weights = np.linalg.eigvalsh((matrix + matrix.T) / 2)
    least = float(weights[0]) * (abs(weights[0]) > _FLAT * np.abs(matrix).max())
    verdict = "The game is not monotone, so it may have several equilibria, or replies may run away"
    if least >= 0:
        unique = ", so it has at most one equilibrium with one price for each shared rule" * is_proof
        verdict = (
            f"The game is strongly monotone{unique}" if least else "The game is monotone, but may have many equilibria"
        )
    reason = f"{verdict}: the least eigenvalue of the slopes' symmetric part is {number(least, 3)}.{caveat}"
    return Step(
        "Is the equilibrium unique?", reason, formula=r"\lambda_{\min}\big((\nabla F + \nabla F^\top) / 2\big) > 0"
    )


def _contraction(matrix: Floats, member: Ints, is_proof: bool, caveat: str) -> Step:
    """A matrix with no positive entry off its diagonal is a P-matrix when the rest, over the diagonal, has radius below
    1.
    """
    own = [np.flatnonzero(member == player) for player in np.unique(member)]
    firmness = np.array([np.linalg.eigvalsh(matrix[np.ix_(rows, rows)])[0] for rows in own])
    reason = "Some player is not strongly convex, so the test fails and replies need not settle."
    if firmness.min() > _FLAT * np.abs(matrix).max():
        radius = float(np.abs(np.linalg.eigvals(_pulls(matrix, own) / firmness[:, None])).max())
        sure = "settle in any order, at the only equilibrium" if is_proof else "should settle"
        verdict = f"holds, so replies {sure}" if radius < 1 - _FLAT else "fails, so replies may or may not settle"
        reason = (
            f"The P-matrix test {verdict}: rivals pull at most {number(radius, 3)} times as hard as a player's own "
            "curvature holds."
        )
    formula = r"\Upsilon_{ii} = \lambda_{\min}(\nabla_i F_i), \quad \Upsilon_{ij} = -\|\nabla_j F_i\|"
    return Step("Must best replies settle?", reason + caveat, formula=formula)


def _pulls(matrix: Floats, own: list[Ints]) -> Floats:
    """The norm of each block off the diagonal. For many players a bound on it serves."""
    if len(own) <= 30:
        norms = np.array([[np.linalg.norm(matrix[np.ix_(one, other)], 2) for other in own] for one in own])
    else:
        order, starts = np.concatenate(own), np.cumsum([0, *map(len, own[:-1])])
        sizes = np.abs(matrix[np.ix_(order, order)])
        across = np.maximum.reduceat(np.add.reduceat(sizes, starts, axis=1), starts, axis=0)
        norms = np.sqrt(across * np.maximum.reduceat(np.add.reduceat(sizes, starts, axis=0), starts, axis=1))
    return np.asarray(norms - np.diag(np.diag(norms)))
