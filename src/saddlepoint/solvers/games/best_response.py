"""Players reply to one another until nobody moves: plainly, held near their last choice, and under prices."""

from dataclasses import replace
from functools import partial

import numpy as np

from saddlepoint.model.core.arrays import Floats, totals
from saddlepoint.model.core.derivatives import tangents
from saddlepoint.model.core.duals import dual_tables
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Guarantee, Iteration, Status, Step
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.model.games.strategies import spreaders
from saddlepoint.solvers.core import needs
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import Halted
from saddlepoint.solvers.core.naming import MOST_TRACED, flat
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.framework.method import Method, Need
from saddlepoint.solvers.framework.run import Run
from saddlepoint.solvers.games import kkt, shape
from saddlepoint.solvers.games.acceleration import Acceleration
from saddlepoint.solvers.games.diagnosis import diagnosis
from saddlepoint.solvers.games.iteration import DAMPING, ORDER, Play, change, played
from saddlepoint.solvers.games.replies import Replies

_MOST_SWEEPS = 200  # in the game inside one round
_INNER_SHARE = 1e-4  # of an error that is allowed: how exactly the steps that make it up are solved
_SETTLING = 1e-3  # steps that have shrunk by this much are not going round in circles
_TAU = Option(
    "tau", "Weight of the pull to the last choice. Without it, it grows until replies settle.", None, least=EXACT
)
_STEP = Option(
    "step", "Rise of a price for each unit of excess. Without it, it follows the curvature.", None, least=EXACT
)
_REPLIES = Step(
    "Players reply in turn",
    "Each player solves its own problem with the others' decisions held. When a whole round changes neither "
    "decisions nor payoffs, every player is already doing its best, which is what an equilibrium means.",
    formula=r"x_i \leftarrow \arg\min_{x_i \in X_i} f_i(x_i, x_{-i})",
)
_PROXIMAL = Step(
    "A pull to the last choice",
    "Each player also pays for straying from the round's centre, which makes replies settle. Their resting point is "
    "the next centre. In a monotone game the centres reach an equilibrium, where the pull vanishes.",
    formula=r"\min_{x_i \in X_i} f_i(x_i, x_{-i}) + \tau \|x_i - \bar x_i\|^2",
)
_PRICES = Step(
    "Prices in place of shared rules",
    "Players ignore the shared rules and pay for what they use. A price rises while its rule is broken, and falls "
    "while there is room. At rest the rules hold, with one price for all.",
    formula=r"\lambda \leftarrow \max\big(0,\; \lambda + \sigma\, g(x(\lambda))\big)",
)


class _Game(Play):
    """A state is a point and then the prices of the shared rows."""

    def __init__(self, problem: Problem, run: Run, is_proximal: bool) -> None:
        super().__init__(problem, run)
        self._level = level = shape.players_of(problem)
        self._width, self._is_proximal = problem.program.width, is_proximal
        self._shared, self._is_free = problem.program.rows[level.shared], problem.program.equal[level.shared]
        self._replies = Replies(problem, run)
        self._random, self._order = np.random.default_rng(run.control.seed), run.options.word("order")
        self._curvature = self._replies.curvature()
        self._replies.tau = run.options.number("tau", self._curvature / 4) if is_proximal else 0.0
        self._accuracy, self._steps = _INNER_SHARE, np.ones(len(self._shared))

    def start(self) -> Floats:
        return np.concatenate([shape.start_of(self.problem), np.zeros(len(self._shared))])

    def _sweep(self, point: Floats, prices: Floats, centre: Floats, everyone: bool = True) -> Floats:
        members = np.arange(self._level.count)
        if self._order == "async":
            members = self._random.permutation(members)[: None if everyone else self._random.integers(len(members)) + 1]
        return self._replies.sweep(members, point, prices, centre, self._order == "simultaneous")

    def _price_steps(self, point: Floats) -> Floats:
        given, count = self.run.options.number("step"), len(self._shared)
        if not (count and np.isnan(given)):
            return np.full(count, given)
        slopes = tangents(self.problem.program, self._shared, point)
        pull = totals(slopes.row, slopes.value**2 * self._level.weights[self._level.member[slopes.left]], count)
        firmness = self._curvature + self._replies.tau
        return np.asarray(firmness / np.sqrt(count) / np.where(pull > EXACT, pull, 1.0))

    def _repriced(self, prices: Floats, point: Floats) -> Floats:
        moved = prices + self._shared.at(point) * self._steps
        return np.where(self._is_free, moved, moved.clip(0))

    def metric(self) -> Floats:
        firmness = 2 * self._replies.tau if self._is_proximal else 0.0 if len(self._shared) else 1.0
        return np.asarray(np.sqrt(np.concatenate([firmness * self._level.own, 1 / self._steps])))

    def round(self, number: int, state: Floats) -> tuple[Floats, bool]:
        point, prices = state[: self._width], state[self._width :]
        if not (self._is_proximal or len(prices)):
            everyone = self._order != "async" or number % 3 == 0 or number > 30
            return self._sweep(point, prices, point, everyone), everyone
        while (reply := self._inner(point, prices)) is None:
            if (
                not self._is_proximal
                or not np.isnan(self.run.options.number("tau"))
                or self._replies.tau > self._curvature / EXACT
            ):
                raise Halted(Status.NOT_CONVERGED, "within a round the replies go round in circles")
            self._replies.tau *= 2
        if not self._is_proximal:
            self._steps = self._price_steps(reply[: self._width])  # a curved rule may have had no slope at the start
            reply = np.concatenate([reply[: self._width], self._repriced(prices, reply)])
        self._accuracy = max(min(self._accuracy, _INNER_SHARE * change(state, reply)), self._replies.noise)
        return reply, True

    def _inner(self, centre: Floats, prices: Floats) -> Floats | None:
        """The equilibrium of the round's own game, or None if replies do not settle. Under a pull, prices reply too."""
        state, pace, steps = np.concatenate([centre, prices]), Acceleration(None, eager=True), []
        self._steps = self._price_steps(centre)
        pace.measure_by(self.metric() if self._is_proximal else np.pad(super().metric(), (0, len(prices))))
        for _ in range(_MOST_SWEEPS):
            self.run.control.check()
            point = self._sweep(state[: self._width], state[self._width :], centre)
            reply = np.concatenate([point, self._repriced(prices, point) if self._is_proximal else prices])
            steps.append(change(state, reply))
            if steps[-1] <= self._accuracy:
                return reply
            if (
                self._is_proximal
                and np.isnan(self.run.options.number("tau"))
                and len(steps) > 12
                and steps[-1] > 0.5 * steps[-11]
            ):
                return None
            state = self.tidy(pace.next(state, reply))
            if pace.trouble():
                return None
        return reply if steps[-1] < _SETTLING * steps[0] else None

    def tidy(self, state: Floats) -> Floats:
        program, prices = self.problem.program, state[self._width :]
        point = evaluate_definitions(program, state[: self._width].clip(program.lower, program.upper))
        return np.concatenate([point, np.where(self._is_free, prices, prices.clip(0))])

    def _multipliers(self, state: Floats) -> Floats:
        multipliers = self._replies.multipliers.copy()
        multipliers[self._level.shared] = state[self._width :]
        return multipliers

    def details(self, state: Floats, residual: float | None) -> Iteration:
        prices = np.where(self._level.shared, self._multipliers(state), np.nan)
        return replace(
            super().details(state, residual), prices=flat(dual_tables(self.problem, prices), MOST_TRACED) or None
        )

    def settled(self, state: Floats, residual: float, pace: Acceleration) -> Answer | None:
        wanted = self.run.control.tolerance * max(_INNER_SHARE, (1 - pace.rate) / 100)
        if residual > max(wanted, 10 * self._replies.noise):
            return None
        answer = Answer(Status.EQUILIBRIUM, state[: self._width], multipliers=self._multipliers(state))
        if self._replies.is_exact and not (self._is_proximal or len(self._shared)):
            return answer
        if not self._replies.is_exact and not kkt.METHOD.obstacle(self.problem):
            answer = kkt.polished(self._level, answer, self.run)
        assert answer.point is not None
        if shape.is_equilibrium(self._level, answer.point, self.run):
            return answer
        if residual == 0 and self._replies.is_global:
            raise Halted(Status.NOT_CONVERGED, "rounding hides a better reply")
        self._replies.is_global = True
        return None


def _solve(is_proximal: bool, problem: Problem, run: Run) -> Answer:
    level, size = shape.players_of(problem), problem.program.size
    run.explain(*diagnosis(problem, run.is_scaled), replace(_REPLIES, before=size, after=size))
    run.explain(*[_PROXIMAL] * is_proximal, *[_PRICES] * bool(level.shared.any()))
    run.phase("Players reply to one another")
    if level.shared.any() and (cause := shape.why_none(problem, level, run)) and cause.status is Status.INFEASIBLE:
        return cause
    game, damping = _Game(problem, run, is_proximal), run.options.number("damping")
    jumps = problem.program.integer.any() or shape.nonconvex(level).any()  # a mix of two such replies means nothing
    pace = Acceleration(
        1.0 if jumps else None if np.isnan(damping) else damping, eager=is_proximal or bool(level.shared.any())
    )
    try:
        return played(game, game.start(), pace)
    except Halted as halt:
        # A pull keeps each reply finite, and so hides a player who would run away.
        cause = shape.why_none(problem, level, run) if is_proximal and halt.status is Status.NOT_CONVERGED else None
        raise Halted(halt.status, cause.note if cause else halt.note) from None


def _convex(problem: Problem) -> str | None:
    return needs.continuous(problem) or shape.not_nonconvex(problem, shape.players_of(problem))


def _has_shared(problem: Problem) -> str | None:
    return None if shape.players_of(problem).shared.any() else "it sets prices for `shared` rules, and there is none"


def _is_linear(problem: Problem) -> bool:
    """Whether no payoff holds a square, as in a game of tables."""
    costs = shape.players_of(problem).costs
    return not (costs.left == costs.right).any()


def _not_mixing(problem: Problem) -> str | None:
    return (
        "replies jump between pure strategies"
        if spreaders(shape.players_of(problem)).all() and _is_linear(problem)
        else None
    )


def _method(name: str, title: str, more: tuple[Need, ...], options: tuple[Option, ...]) -> Method:
    every = (*shape.FAMILY, needs.one_objective, *more)
    return Method(name, title, Guarantee.EXACT, every, partial(_solve, "proximal" in name), (ORDER, DAMPING, *options))


PROXIMAL = _method("proximal", "Proximal best response", (shape.no_shared, _convex), (_TAU,))
PRICING = _method("pricing", "Best response under prices", (_has_shared, _convex), (_STEP,))
PROXIMAL_PRICING = _method("proximal-pricing", "Proximal response under prices", (_has_shared, _convex), (_TAU, _STEP))
BEST_RESPONSE = replace(
    _method("best-response", "Best response", (shape.no_shared,), ()),
    preferred=(_not_mixing,),
    successors=(kkt.METHOD, PROXIMAL),
)
