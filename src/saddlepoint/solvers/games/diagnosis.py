"""Three tests of a game before it is solved, on its pseudo-gradient F = (∇_i f_i)_i.

    convexity      each player's problem, in its own decisions
    monotonicity   λ_min((∇F + ∇F') / 2) >= 0, with player i's rows divided by its weight;
                   if positive, there is at most one normalized equilibrium
    P-matrix       Υ_ii = λ_min(∇_i F_i),  Υ_ij = -‖∇_j F_i‖;
                   if Υ is a P-matrix, the best-response map is a contraction

∇F is taken at the start, so the last two are proofs only for convex quadratic players without
coupling constraints.
"""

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
from saddlepoint.solvers.games.players import is_smooth, players_of, start_point
from saddlepoint.solvers.rewrites.convexity import convex_players
from saddlepoint.solvers.rewrites.gradients import Gradient

_MOST_DECISIONS = 600  # the tests take dense eigenvalues
_MOST_EXACT_NORMS = 30  # players
_MOST_NAMED = 5
_ZERO = NOISE / 10  # of the Jacobian's largest entry


@lru_cache(maxsize=2)
def pseudo_gradient(level: Level) -> tuple[Program, Rows]:
    """A program that defines the columns of F, and F with a row for each column."""
    builder = ProgramBuilder(level.program)
    gradient = Gradient(builder, level)
    gradient.add(level.costs, np.arange(level.count), Rows.of_numbers(np.ones(level.count)))
    rows = gradient.slopes()
    return builder.program().pruned_for(rows), rows


def diagnose(problem: Problem, is_scaled: bool = False) -> list[Step]:
    level = players_of(problem)
    steps, columns = [_convexity_test(problem, level)], np.flatnonzero(level.own)
    if not is_smooth(level) or len(columns) > _MOST_DECISIONS:
        too_many = f"has more than {_MOST_DECISIONS} decisions"
        why = too_many if is_smooth(level) else "has corners or whole numbers"
        reason = f"This was not tested, as the game {why}."
        return [*steps, Step("Is the equilibrium unique?", reason)]

    program, gradient = pseudo_gradient(level)
    start = np.pad(start_point(problem), (0, program.width - problem.program.width))
    matrix = jacobian(program, gradient[columns], evaluate_definitions(program, start), columns)
    if not np.isfinite(matrix).all():
        return steps
    is_convex_quadratic = level.is_quadratic and bool(convex_players(level).all())
    is_proof = is_convex_quadratic and not level.coupling_rows().any()
    caveat = " This is at the start only, and proves nothing of other points."
    caveat = "" if level.is_quadratic else caveat
    caveat += " The figure is in natural units." * is_scaled
    owner = level.player[columns]
    return [
        *steps,
        _monotonicity_test(matrix / level.weights[owner, None], is_proof, caveat),
        _p_matrix_test(matrix, owner, is_proof, caveat),
    ]


def _convexity_test(problem: Problem, level: Level) -> Step:
    doubtful = level.owners[~convex_players(level)]
    if len(doubtful):
        names = [f"`{problem.owner_at(int(owner))[1]}`" for owner in doubtful[:_MOST_NAMED]]
        names += ["others"] * (len(doubtful) > _MOST_NAMED)
        verdict = "is not convex" if level.is_quadratic else "could not be proved convex"
        reason = f"The problem of {listed(names)} {verdict} in its own decisions, so deviations are sought globally."
    else:
        proviso = ", once its whole numbers are fixed" * bool(problem.program.integer.any())
        reason = f"For {counted(level.count, 'player')}, each problem is convex in the player's own decisions{proviso}."
    return Step("Is each player convex?", reason)


def _monotonicity_test(matrix: Floats, is_proof: bool, caveat: str) -> Step:
    eigenvalue = np.linalg.eigvalsh((matrix + matrix.T) / 2)[0]
    least = float(eigenvalue) * (abs(eigenvalue) > _ZERO * np.abs(matrix).max())
    if least > 0:
        unique = ", so it has at most one equilibrium with one price for each shared rule"
        verdict = f"The game is strongly monotone{unique * is_proof}"
    elif least == 0:
        verdict = "The game is monotone, but may have many equilibria"
    else:
        verdict = "The game is not monotone, so it may have several equilibria, or replies may run away"
    reason = f"{verdict}: the least eigenvalue of the slopes' symmetric part is {number(least, 3)}."
    formula = r"\lambda_{\min}\big((\nabla F + \nabla F^\top) / 2\big) > 0"
    return Step("Is the equilibrium unique?", reason + caveat, formula=formula)


def _p_matrix_test(matrix: Floats, owner: Ints, is_proof: bool, caveat: str) -> Step:
    """A Z-matrix D - N with D > 0 is a P-matrix just when D⁻¹N has spectral radius below 1."""
    blocks = [np.flatnonzero(owner == player) for player in np.unique(owner)]
    moduli = np.array([np.linalg.eigvalsh(matrix[np.ix_(own, own)])[0] for own in blocks])
    reason = "Some player is not strongly convex, so the test fails and replies need not settle."
    if moduli.min() > _ZERO * np.abs(matrix).max():
        contraction = _off_diagonal_norms(matrix, blocks) / moduli[:, None]
        radius = float(np.abs(np.linalg.eigvals(contraction)).max())
        verdict = "fails, so replies may or may not settle"
        if radius < 1 - _ZERO:
            promise = "settle in any order, at the only equilibrium" if is_proof else "should settle"
            verdict = f"holds, so replies {promise}"
        reason = (
            f"The P-matrix test {verdict}: rivals pull at most {number(radius, 3)} times as hard "
            "as a player's own curvature holds."
        )
    formula = r"\Upsilon_{ii} = \lambda_{\min}(\nabla_i F_i), \quad \Upsilon_{ij} = -\|\nabla_j F_i\|"
    return Step("Must best replies settle?", reason + caveat, formula=formula)


def _off_diagonal_norms(matrix: Floats, blocks: list[Ints]) -> Floats:
    """Each block's spectral norm or, for many players, the bound √(‖·‖_1 ‖·‖_∞) on it."""
    if len(blocks) <= _MOST_EXACT_NORMS:
        norms = np.array([[np.linalg.norm(matrix[np.ix_(i, j)], 2) for j in blocks] for i in blocks])
    else:
        order, starts = np.concatenate(blocks), np.cumsum([0, *map(len, blocks[:-1])])
        sizes = np.abs(matrix[np.ix_(order, order)])
        row_sums = np.maximum.reduceat(np.add.reduceat(sizes, starts, axis=1), starts, axis=0)
        column_sums = np.maximum.reduceat(np.add.reduceat(sizes, starts, axis=0), starts, axis=1)
        norms = np.sqrt(row_sums * column_sums)
    return np.asarray(norms - np.diag(np.diag(norms)))
