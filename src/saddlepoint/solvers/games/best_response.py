"""Best-response methods for Nash and generalized Nash equilibrium problems.

With shared constraints g(x) <= 0, their multipliers λ and a centre c, player i's subproblem is

    x_i <- argmin f_i(x_i, x_-i) + w_i λ'g(x_i, x_-i) + τ ‖x_i - c_i‖²

A sweep solves each once: Gauss-Seidel, Jacobi or asynchronously, by `order`. One round is:

    best-response      one sweep, with τ = 0 and no g
    proximal           sweeps to the equilibrium of the regularized game, which is the next c
    pricing            sweeps to the equilibrium at λ, with τ = 0; then λ <- max(0, λ + σ g(x))
    proximal-pricing   as `proximal`, with λ <- max(0, λ_c + σ g(x)) after every sweep

Plain sweeps converge under the P-matrix condition, and the proximal methods for monotone games.
A fixed point is confirmed by each player's best deviation, unless the sweep itself was that test.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from saddlepoint.model.core.arrays import Floats, totals
from saddlepoint.model.core.derivatives import linearize_at
from saddlepoint.model.core.duals import dual_tables
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Guarantee, Iteration, Status, Step
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.model.games.matrix_games import simplex_players
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.core.naming import MOST_TRACED, flatten_tables
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.framework.method import Method, Need
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games import kkt
from saddlepoint.solvers.games.acceleration import Acceleration
from saddlepoint.solvers.games.applicability import (
    GAME,
    no_shared_constraints,
    nonconvex_players,
    not_nonconvex,
)
from saddlepoint.solvers.games.diagnosis import diagnose
from saddlepoint.solvers.games.fixed_point import (
    DAMPING,
    ORDER,
    FixedPointMap,
    find_fixed_point,
    relative_change,
)
from saddlepoint.solvers.games.players import (
    explain_no_equilibrium,
    is_nash_equilibrium,
    is_smooth,
    players_of,
    start_point,
)
from saddlepoint.solvers.games.subproblems import Subproblems

_MOST_SWEEPS = 200  # in the inner game of one round
_INNER_SHARE = 1e-4  # of an error that is allowed: how exactly the steps that make it up are solved
_CONVERGING = 1e-3  # residuals that have shrunk by this much are not cycling
_HALVING_SWEEPS, _TRIAL_SWEEPS = 10, 12  # after the trial, τ must halve the residual in so many
_FULL_EVERY, _FULL_FROM = 3, 30  # rounds in which an asynchronous sweep takes every player
_TAU_SHARE = 0.25  # of the typical curvature, at first
_DISTANCE_SHARE = 0.01  # of the tolerance, for the distance to go: residual / (1 - rate)
_NOISE_MARGIN = 10
_TAU = Option(
    "tau",
    "Weight of the pull to the last choice. Without it, it grows until replies settle.",
    None,
    least=EXACT,
)
_STEP = Option(
    "step",
    "Rise of a price for each unit of excess. Without it, it follows the curvature.",
    None,
    least=EXACT,
)
_BEST_RESPONSE = Step(
    "Players reply in turn",
    "Each player solves its own problem with the others' decisions held. When a whole round "
    "changes neither decisions nor payoffs, every player is already doing its best, which is what "
    "an equilibrium means.",
    formula=r"x_i \leftarrow \arg\min_{x_i \in X_i} f_i(x_i, x_{-i})",
)
_PROXIMAL = Step(
    "A pull to the last choice",
    "Each player also pays for straying from the round's centre, which makes replies settle. "
    "Their resting point is the next centre. In a monotone game the centres reach an equilibrium, "
    "where the pull vanishes.",
    formula=r"\min_{x_i \in X_i} f_i(x_i, x_{-i}) + \tau \|x_i - \bar x_i\|^2",
)
_PRICING = Step(
    "Prices in place of shared rules",
    "Players ignore the shared rules and pay for what they use. A price rises while its rule is "
    "broken, and falls while there is room. At rest the rules hold, with one price for all.",
    formula=r"\lambda \leftarrow \max\big(0,\; \lambda + \sigma\, g(x(\lambda))\big)",
)


class _BestResponseMap(FixedPointMap):
    """A state is a point and then the multipliers of the shared constraints."""

    def __init__(self, problem: Problem, run: Run, is_proximal: bool) -> None:
        super().__init__(problem, run)
        self._level = level = players_of(problem)
        self._width, self._is_proximal = problem.program.width, is_proximal
        self._shared = problem.program.rows[level.shared]
        self._is_equation = problem.program.equal[level.shared]
        self._random = np.random.default_rng(run.control.seed)
        self._order = run.options.word("order")
        self._subproblems = Subproblems(problem, run)
        self._curvature = self._subproblems.typical_curvature()
        self._adapts_tau = is_proximal and bool(np.isnan(run.options.number("tau")))
        if is_proximal:
            self._subproblems.tau = run.options.number("tau", _TAU_SHARE * self._curvature)
        if self._adapts_tau and not len(self._shared):
            self._subproblems.pull_by_curvature()
        self._inner_tolerance, self._sigma = _INNER_SHARE, np.ones(len(self._shared))

    def start(self) -> Floats:
        return np.concatenate([start_point(self.problem), np.zeros(len(self._shared))])

    def _split(self, state: Floats) -> tuple[Floats, Floats]:
        return state[: self._width], state[self._width :]

    def apply(self, number: int, state: Floats) -> tuple[Floats, bool]:
        point, duals = self._split(state)
        if not (self._is_proximal or len(duals)):
            is_full = self._order != "async" or number % _FULL_EVERY == 0 or number > _FULL_FROM
            return self._sweep(point, duals, point, is_full), is_full

        while (image := self._solve_inner_game(point, duals)) is None:
            if not self._adapts_tau or self._subproblems.tau > self._curvature / EXACT:
                raise Halted(Status.NOT_CONVERGED, "within a round the replies go round in circles")
            self._subproblems.tau *= 2
        if not self._is_proximal:
            point = image[: self._width]
            self._sigma = self._dual_steps(point)  # a gradient may have been zero at the start
            image = np.concatenate([point, self._dual_ascent(duals, image)])
        tolerance = min(self._inner_tolerance, _INNER_SHARE * relative_change(state, image))
        self._inner_tolerance = max(tolerance, self._subproblems.noise)
        return image, True

    def _sweep(self, point: Floats, duals: Floats, centre: Floats, is_full: bool = True) -> Floats:
        players = np.arange(self._level.count)
        if self._order == "async":
            players = self._random.permutation(players)
            if not is_full:
                players = players[: self._random.integers(len(players)) + 1]
        is_jacobi = self._order == "simultaneous"
        return self._subproblems.sweep(players, point, duals, centre, is_jacobi)

    def _solve_inner_game(self, centre: Floats, duals: Floats) -> Floats | None:
        """The equilibrium of the round's own game, or None if the sweeps do not converge."""
        state, residuals = np.concatenate([centre, duals]), []
        self._sigma = self._dual_steps(centre)
        acceleration = Acceleration(None, eager=True)
        metric = self.metric() if self._is_proximal else np.pad(super().metric(), (0, len(duals)))
        acceleration.set_metric(metric)
        for _ in range(_MOST_SWEEPS):
            self.run.control.check()
            point = self._sweep(*self._split(state), centre)
            new_duals = self._dual_ascent(duals, point) if self._is_proximal else duals
            image = np.concatenate([point, new_duals])
            residuals.append(relative_change(state, image))
            if residuals[-1] <= self._inner_tolerance:
                return image
            is_tried = self._adapts_tau and len(residuals) > _TRIAL_SWEEPS
            if is_tried and residuals[-1] > residuals[-1 - _HALVING_SWEEPS] / 2:
                return None
            state = self.project(acceleration.advance(state, image))
            if acceleration.failure():
                return None
        return image if residuals[-1] < _CONVERGING * residuals[0] else None

    def _dual_steps(self, point: Floats) -> Floats:
        """σ for each of m shared constraints: (curvature + τ) / (√m Σ_i w_i ‖∇_i g‖²), unless given."""
        given, count = self.run.options.number("step"), len(self._shared)
        if not (count and np.isnan(given)):
            return np.full(count, given)
        gradients = linearize_at(self.problem.program, self._shared, point)
        weights = self._level.weights[self._level.player[gradients.left]]
        squares = totals(gradients.row, gradients.value**2 * weights, count)
        modulus = self._curvature + self._subproblems.tau
        return np.asarray(modulus / np.sqrt(count) / np.where(squares > EXACT, squares, 1.0))

    def _dual_ascent(self, duals: Floats, point: Floats) -> Floats:
        return self._project_duals(duals + self._shared.at(point) * self._sigma)

    def _project_duals(self, duals: Floats) -> Floats:
        return np.where(self._is_equation, duals, duals.clip(0))

    def project(self, state: Floats) -> Floats:
        program, (point, duals) = self.problem.program, self._split(state)
        point = evaluate_definitions(program, point.clip(program.lower, program.upper))
        return np.concatenate([point, self._project_duals(duals)])

    def metric(self) -> Floats:
        """diag(2τ, 1/σ). Under plain pricing the point follows from the multipliers, and counts 0."""
        primal = 0.0 if len(self._shared) else 1.0
        if self._is_proximal:
            primal = 2 * self._subproblems.tau
        return np.asarray(
            np.sqrt(np.concatenate([primal * self._subproblems.pulls * self._level.own, 1 / self._sigma]))
        )

    def _multipliers(self, state: Floats) -> Floats:
        multipliers = self._subproblems.multipliers.copy()
        multipliers[self._level.shared] = state[self._width :]
        return multipliers

    def details(self, state: Floats, residual: float | None) -> Iteration:
        shared = np.where(self._level.shared, self._multipliers(state), np.nan)
        duals = flatten_tables(dual_tables(self.problem, shared), MOST_TRACED)
        return replace(super().details(state, residual), prices=duals or None)

    def confirm(self, state: Floats, residual: float, acceleration: Acceleration) -> Answer | None:
        subproblems = self._subproblems
        share = max(_INNER_SHARE, _DISTANCE_SHARE * (1 - acceleration.rate))
        if residual > max(self.run.control.tolerance * share, _NOISE_MARGIN * subproblems.noise):
            return None
        point, multipliers = state[: self._width], self._multipliers(state)
        answer = Answer(Status.EQUILIBRIUM, point, multipliers=multipliers)
        if subproblems.are_convex_qps and not (self._is_proximal or len(self._shared)):
            return answer
        if not subproblems.are_convex_qps and not kkt.METHOD.obstacle(self.problem):
            answer = kkt.polish_equilibrium(self._level, answer, self.run)
        assert answer.point is not None
        if is_nash_equilibrium(self._level, answer.point, self.run):
            return answer
        if residual == 0 and subproblems.is_global:
            raise Halted(Status.NOT_CONVERGED, "rounding hides a better reply")
        subproblems.is_global = True  # the local searches rest at a local equilibrium
        return None


def _solve(problem: Problem, run: Run, is_proximal: bool) -> Answer:
    level, size = players_of(problem), problem.program.size
    has_shared = bool(level.shared.any())
    run.explain(*diagnose(problem, run.is_scaled), replace(_BEST_RESPONSE, before=size, after=size))
    run.explain(*[_PROXIMAL] * is_proximal, *[_PRICING] * has_shared)
    run.phase("Players reply to one another")
    cause = explain_no_equilibrium(problem, level, run) if has_shared else None
    if cause and cause.status is Status.INFEASIBLE:
        return cause

    mapping, given = _BestResponseMap(problem, run, is_proximal), run.options.number("damping")
    damping = None if np.isnan(given) else given
    if problem.program.integer.any() or nonconvex_players(level).any():
        damping = 1.0  # best responses jump, and a mean of two means nothing
    acceleration = Acceleration(damping, eager=is_proximal or has_shared)
    try:
        return find_fixed_point(mapping, mapping.start(), acceleration)
    except Halted as halt:
        # The proximal term keeps each response finite, and so hides an unbounded player.
        may_hide = is_proximal and halt.status is Status.NOT_CONVERGED
        cause = explain_no_equilibrium(problem, level, run) if may_hide else None
        raise Halted(halt.status, cause.note if cause else halt.note) from None


def _convex(problem: Problem) -> str | None:
    return needs.continuous(problem) or not_nonconvex(problem, players_of(problem))


def _has_shared(problem: Problem) -> str | None:
    if players_of(problem).shared.any():
        return None
    return "it sets prices for `shared` rules, and there is none"


def _not_matrix_game(problem: Problem) -> str | None:
    level = players_of(problem)
    has_square = (level.costs.left == level.costs.right).any()
    if simplex_players(level).all() and not has_square:
        return "replies jump between pure strategies"
    return None


def _is_cheap(problem: Problem) -> str | None:
    """Replies are slow unless they are quadratic programs on fixed sets. Newton's method moves all players at once."""
    level = players_of(problem)
    is_slow = not (level.is_quadratic and problem.program.rows.is_affine) or level.coupling_rows().any()
    if is_slow and is_smooth(level) and not nonconvex_players(level).any() and not kkt.METHOD.obstacle(problem):
        return "Newton's method is quicker"
    return None


def _method(name: str, title: str, own_needs: tuple[Need, ...], *options: Option, is_proximal: bool) -> Method:
    all_needs = (*GAME, needs.one_objective, *own_needs)
    solve = partial(_solve, is_proximal=is_proximal)
    return Method(name, title, Guarantee.EXACT, all_needs, solve, (ORDER, DAMPING, *options), patience=kkt.PATIENCE)


_NEP, _GNEP = (no_shared_constraints, _convex), (_has_shared, _convex)
PROXIMAL = _method("proximal", "Proximal best response", _NEP, _TAU, is_proximal=True)
PRICING = _method("pricing", "Best response under prices", _GNEP, _STEP, is_proximal=False)
PROXIMAL_PRICING = _method(
    "proximal-pricing",
    "Proximal response under prices",
    _GNEP,
    _TAU,
    _STEP,
    is_proximal=True,
)
BEST_RESPONSE = replace(
    _method("best-response", "Best response", (no_shared_constraints,), is_proximal=False),
    preferred=(_not_matrix_game, _is_cheap),
    successors=(kkt.METHOD, PROXIMAL),
)
