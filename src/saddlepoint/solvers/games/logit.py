"""`logit`: a finite game of any number of players, by its pure profiles and then the logit homotopy (Turocy).

With c_s(x) the cost of strategy s against the others' mixtures, a quantal response equilibrium is

    x_s = p_s exp(-λ c_s(x)) / Σ_t p_t exp(-λ c_t(x))        t over the strategies of the same player

At λ = 0 it is the prior p, and as λ grows it tends to a Nash equilibrium. The curve is followed in (log x, λ) by arc
length, since λ may turn back. A random prior keeps it clear of the forks of symmetric and degenerate games. On the way,
Newton's method on min(x_s, c_s(x) - v_i) = 0 tries to jump to the end.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, tally, totals
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Guarantee, Status, Step
from saddlepoint.model.core.rows import NONE
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.model.games.finite_games import FiniteGame, finite_game
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import SolveControl
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.framework.solving import trace_entry
from saddlepoint.solvers.games import kkt
from saddlepoint.solvers.games.applicability import GAME
from saddlepoint.solvers.games.players import players_of

_MOST_LISTED = 4_000_000  # cells of all players' tables
_MOST_STRATEGIES = 1_000  # the steps are dense
_PRIORS, _MOST_STEPS, _CORRECTIONS, _POLISHING_STEPS = 8, 5_000, 6, 20
_FIRST_STEP, _LEAST_STEP, _STEP_GROWTH = 0.3, 1e-9, 1.6
_ON_CURVE = 1e-7  # the last correction, as a share of the step
_MOST_DRIFT, _MOST_SHIFT = 0.3, 0.15  # in one step: the correction as a share of it, and the change in a probability
_LEAST_COSINE = 0.9  # between tangents in a row
_FIRST_JUMP, _LAST_JUMP = 8.0, 1e12  # λ, for costs that spread over about 1
_LAST_DIGITS = EXACT / 100
_PURE = Step("Pure strategies first", "Every cell of the tables is tested for a player who would leave it.")
_LOGIT = Step(
    "From noisy replies to best replies",
    "Players begin by choosing at random, and favour their better strategies ever more. Their resting point is "
    "followed until it shows which strategies stay in use, and Newton's method then makes those exactly as good.",
    formula=r"x_s \propto p_s \exp\big(-\lambda\, c_s(x)\big), \quad \lambda \to \infty",
)


def _in_own_units(game: FiniteGame, profile: Floats) -> FiniteGame:
    """Each player's costs as shares of what its choice can change."""
    jacobian = game.jacobian(profile)
    differences = np.abs(jacobian - jacobian[game.starts[game.player]]).max(axis=1)
    spread = np.maximum.reduceat(np.maximum(differences, game.regrets(profile)), game.starts)
    return replace(game, value=game.value / np.where(spread > 0, spread, 1.0)[game.player[game.strategy]])


def _normalize(game: FiniteGame, weights: Floats) -> Floats:
    return np.asarray(weights / np.add.reduceat(weights, game.starts)[game.player])


def pure_equilibrium(game: FiniteGame) -> Floats | None:
    """The first, if there is one and the tables can be written out."""
    sizes = tally(game.player, len(game.starts))
    if np.prod(sizes + 1.0) * len(sizes) > _MOST_LISTED:
        return None
    is_stable = np.ones(tuple(sizes), bool)
    for player in range(len(sizes)):
        own = game.player[game.strategy] == player
        cells = np.where(game.rivals[own] == NONE, sizes, game.rivals[own] - game.starts)
        cells[:, player] = game.strategy[own] - game.starts[player]
        table = np.zeros(tuple(sizes + 1))
        np.add.at(table, tuple(cells.T), game.value[own])
        for axis in range(len(sizes)):  # the last place holds the terms that lack this player
            present, absent = np.split(table, [-1], axis)
            table = present + absent
        is_stable &= table <= table.min(axis=player, keepdims=True)
    if not is_stable.any():
        return None
    return np.isin(np.arange(len(game.player)), game.starts + np.argwhere(is_stable)[0]).astype(np.float64)


def _homotopy(game: FiniteGame, prior: Floats, state: Floats) -> tuple[Floats, Floats]:
    """The residual at (log x, λ), and its Jacobian."""
    profile, precision = np.exp(state[:-1]), state[-1]
    regrets = game.regrets(profile)
    scores = np.log(prior) - precision * regrets
    scores -= np.logaddexp.reduceat(scores, game.starts)[game.player]
    slopes = np.column_stack([precision * game.jacobian(profile) * profile, regrets])
    slopes -= np.add.reduceat(np.exp(scores)[:, None] * slopes, game.starts)[game.player]
    return state[:-1] - scores, slopes + np.eye(*slopes.shape)


def _step(
    game: FiniteGame, prior: Floats, state: Floats, tangent: Floats, length: float
) -> tuple[Floats, Floats] | None:
    """The next state and tangent, or None if the step is so long that it may have left the curve."""
    moved = predicted = state + length * tangent
    for _ in range(_CORRECTIONS):
        residual, jacobian = _homotopy(game, prior, moved)
        sides = np.column_stack([np.append(-residual, 0.0), np.append(np.zeros(len(residual)), 1.0)])
        try:
            correction, ahead = np.linalg.solve(np.vstack([jacobian, tangent]), sides).T
        except np.linalg.LinAlgError:
            return None
        moved, ahead = moved + correction, ahead / np.linalg.norm(ahead)
        shift = np.abs(np.exp(moved[:-1]) - np.exp(state[:-1])).max()
        if not (np.linalg.norm(moved - predicted) <= _MOST_DRIFT * length and shift <= _MOST_SHIFT):
            return None
        if np.linalg.norm(correction) <= _ON_CURVE * length:
            # The determinant keeps its sign along the curve, so a change shows a jump to another branch.
            keeps_way = np.linalg.slogdet(np.vstack([jacobian, ahead]))[0] > 0
            return (moved, ahead) if keeps_way and ahead @ tangent >= _LEAST_COSINE else None
    return None


def _follow_curve(game: FiniteGame, prior: Floats, control: SolveControl) -> Iterator[Floats]:
    """The profile each time that λ has doubled."""
    state, length, due = np.append(np.log(prior), 0.0), _FIRST_STEP, _FIRST_JUMP
    tangent = np.append(-_homotopy(game, prior, state)[1][:, -1], 1.0)
    tangent /= np.linalg.norm(tangent)
    for _ in range(_MOST_STEPS):
        control.check()
        found = _step(game, prior, state, tangent, length)
        length *= _STEP_GROWTH if found else 0.5
        state, tangent = found or (state, tangent)
        if state[-1] >= due:
            due = 2 * state[-1]
            yield np.exp(state[:-1])
        if length < _LEAST_STEP or due > _LAST_JUMP:
            return


def _polish(game: FiniteGame, profile: Floats) -> Floats | None:
    """The equilibrium nearby, or None. Least squares, since in a degenerate game it need not be isolated."""
    size, members = len(profile), 1.0 * (game.player[:, None] == np.arange(len(game.starts)))
    values = np.minimum.reduceat(game.costs(profile), game.starts)
    noise = _LAST_DIGITS * (1 + np.abs(values))
    for _ in range(_POLISHING_STEPS):
        excess = game.costs(profile) - values[game.player]
        is_used = profile > excess
        if not (np.isfinite(excess).all() and (is_used @ members).all()):
            return None
        if (np.abs(np.minimum(profile, excess)) <= noise[game.player]).all():
            return _normalize(game, np.where(is_used & (profile > _LAST_DIGITS), profile, 0.0))
        slopes = np.where(
            is_used[:, None], np.hstack([game.jacobian(profile), -members]), np.eye(size, size + len(values))
        )
        matrix = np.vstack([slopes, np.pad(members.T, ((0, 0), (0, len(values))))])
        step = np.linalg.lstsq(matrix, -np.append(np.minimum(profile, excess), profile @ members - 1))[0]
        profile, values = profile + step[:size], values + step[size:]
    return None


def _point(problem: Problem, game: FiniteGame, profile: Floats) -> Floats:
    point = np.zeros(problem.program.width)
    point[game.columns[game.columns != NONE]] = profile[game.columns != NONE]
    return evaluate_definitions(problem.program, point)


def _answer(problem: Problem, game: FiniteGame, profile: Floats) -> Answer:
    """The multiplier of a simplex is the cost of the strategies in use."""
    values = totals(game.player, profile * game.costs(profile), len(game.starts))
    multipliers = values[players_of(problem).binds] / problem.program.rows.constant
    return Answer(Status.EQUILIBRIUM, _point(problem, game, profile), multipliers=multipliers)


def _solve(problem: Problem, run: Run) -> Answer:
    game, random = finite_game(problem), np.random.default_rng(run.control.seed)
    assert game
    run.explain(_PURE)
    if (pure := pure_equilibrium(game)) is not None:
        return _answer(problem, game, pure)
    run.explain(_LOGIT)
    run.phase("Following ever better replies")
    for _ in range(_PRIORS):
        prior = _normalize(game, random.uniform(1, 2, len(game.player)))
        scaled = _in_own_units(game, prior)
        for profile in _follow_curve(scaled, prior, run.control):
            point, regret = _point(problem, game, profile), float(profile @ scaled.regrets(profile))
            run.record(details=trace_entry(problem, len(run.trace) + 1, point, regret))
            run.offer_incumbent(Answer(Status.NOT_CONVERGED, point))
            if (exact := _polish(scaled, profile)) is not None:
                return _answer(problem, game, exact)
    return run.best_known(Status.NOT_CONVERGED, "rounding hid the end of the path of replies")


def _finite(problem: Problem) -> str | None:
    game = finite_game(problem)
    if game is None:
        return "it is for players who each mix strategies with a table of payoffs"
    return f"it takes up to {_MOST_STRATEGIES:,} strategies" if len(game.player) > _MOST_STRATEGIES else None


def _has_tables(problem: Problem) -> str | None:
    level = players_of(problem)
    return "replies are as quick" if level.is_quadratic and not len(level.binds) else None


METHOD = Method(
    "logit",
    "Logit path to a mixed equilibrium",
    Guarantee.EXACT,
    (*GAME, needs.one_objective, _finite),
    _solve,
    preferred=(_has_tables,),
    successors=(kkt.METHOD,),
    patience=20.0,  # its path ends for almost every prior, though it may wind
)
