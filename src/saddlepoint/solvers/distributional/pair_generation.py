"""An expectation of many affine pieces over a Wasserstein ball in a box, by generating its cones.

The dual has a cone for each pair of a piece k and a sample s, and few of them bind:

    t_s >= piece_k(xi_s) + max {a_k'd - lambda |d| : xi_s + d in the box}

For given x and lambda that maximum has a closed form, so the master holds only the pairs that were
violated. Its value is a lower bound, and that plus the mean violation is the cost of its solution.
"""

from dataclasses import replace

import numpy as np

from saddlepoint.model.core.arrays import Floats, Mask
from saddlepoint.model.core.functions import evaluate_definitions
from saddlepoint.model.core.result import Status, Step
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import SOLVER_SLACK, size_of
from saddlepoint.model.distributions.ambiguity_sets import WassersteinBall
from saddlepoint.model.distributions.risk_constraints import DroModel
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.control import STOPPED, Halted
from saddlepoint.solvers.distributional import solving
from saddlepoint.solvers.distributional.cells import loss_pieces
from saddlepoint.solvers.distributional.formulation import Formulation
from saddlepoint.solvers.distributional.primal_oracle import PrimalOracle
from saddlepoint.solvers.distributional.wasserstein_dual import gradient, rooms
from saddlepoint.solvers.framework.run import Run

_FEW_PAIRS, _FEW_PIECES = 1_000, 8
_ADDED = 2  # pairs for each sample in a round
_FAR = 1e6  # natural units
_PROHIBITIVE = 1e100  # a fare at which no sample moves
_HALVINGS, _LOG_REACH = 60, 60.0
_STEP = Step(
    "Pieces of the loss, as each sample needs them",
    "A sample can reach only a few pieces of the loss at a fare worth paying. Planning with some of them gives a "
    "bound, and a formula shows which are missing.",
    formula=r"t_s \ge \ell_k(\xi_s) + \max_d \; a_k^\top d - \lambda \|d\|",
)


def _many_pieces(dro: DroModel, primal: PrimalOracle) -> Rows | None:
    """The objective's, if the method applies and pays. A search tree is not restarted for each round."""
    cost, shape = dro.constraints[0], primal.uncertainty_set.shape
    ball, program = cost.ambiguity, dro.program
    if (
        not isinstance(ball, WassersteinBall)
        or (ball.norm == 1 and ball.order == 1)
        or shape.others
        or shape.budget_set.rate.any()
    ):
        return None
    if ball.order == 1 and not np.isfinite(rooms(ball, shape)).all():
        return None
    if ball.order != 1 and not shape.others and np.isinf(shape.budget_set.reach).all():
        return None  # the samples share each piece's cone
    if cost.fare is not None or (ball.order != 1 and not ball.radius) or (ball.order == 2 and ball.norm != 2):
        return None
    if program.integer.any() or len(dro.recourse_columns):
        return None
    if any(len(each.prob_terms.value) for each in dro.constraints):
        return None
    pieces = loss_pieces(dro, cost).rows
    return pieces if len(pieces) > _FEW_PIECES and len(pieces) * len(ball.points) > _FEW_PAIRS else None


def most_gains(slopes: Floats, room: Floats, fare: float, norm: float) -> Floats:
    """max slopes·d - fare |d| over 0 <= d <= room, along the last axis, for slopes >= 0 and a norm of 2 or infinity."""
    if norm != 2:  # all entries move by the same step, which ends at some entry's room
        steps = (room[..., [entry]] for entry in range(room.shape[-1]))
        return np.asarray(np.max([(slopes * np.minimum(room, t)).sum(-1) - fare * t[..., 0] for t in steps], 0).clip(0))
    # By duality it is min room·(slopes - z) over |z| <= fare, where z = min(slopes, tau room).
    low = np.full((*room.shape[:-1], 1), -_LOG_REACH)
    for halving in range(_HALVINGS):
        middle = low + _LOG_REACH * 0.5**halving
        fits = (np.minimum(slopes, np.exp(middle) * room) ** 2).sum(axis=-1, keepdims=True) <= fare**2
        low = np.where(fits, middle, low)
    return np.asarray((room * (slopes - np.minimum(slopes, np.exp(low) * room))).sum(axis=-1))


def _gains_within(slopes: Floats, room: Floats, reach: Floats | float, norm: float) -> Floats:
    """max slopes·d over 0 <= d <= room with |d| <= reach, along the last axis."""
    slopes = np.broadcast_to(slopes, room.shape)
    if norm == np.inf:
        return np.asarray((slopes * np.minimum(room, reach)).sum(axis=-1))
    room = np.where(slopes > 0, np.minimum(room, reach), 0.0)
    if norm == 1:  # the steepest entries first
        order = np.argsort(-slopes, axis=-1)
        slopes, room = np.take_along_axis(slopes, order, -1), np.take_along_axis(room, order, -1)
        return np.asarray((slopes * (reach - np.cumsum(room, axis=-1) + room).clip(0, room)).sum(axis=-1))
    # d = min(room, tau slopes). Each pass holds at least one more entry at its room, or is the last.
    is_full = np.zeros(room.shape, bool)
    while True:
        left = (reach**2 - (room**2 * is_full).sum(axis=-1, keepdims=True)).clip(0)
        steepness = (slopes**2 * ~is_full).sum(axis=-1, keepdims=True)
        tau = np.sqrt(left / np.where(steepness > 0, steepness, np.inf))
        if not (fills := ~is_full & (tau * slopes > room)).any():
            return np.asarray((slopes * np.where(is_full, room, tau * slopes)).sum(axis=-1))
        is_full |= fills


def higher_order_gains(slopes: Floats, room: Floats, fare: float, ball: WassersteinBall) -> Floats:
    """As `most_gains`, with |d| <= r in place of a fare or, of order 2, with a fare on |d|^2 / r."""
    if ball.order == np.inf:
        return _gains_within(slopes, room, ball.radius, ball.norm)
    rate = max(fare, SOLVER_SLACK**2) / ball.radius
    moves = np.minimum(room, slopes / (2 * rate))
    return np.asarray((slopes * moves - rate * moves**2).sum(axis=-1))


def _heights(dro: DroModel, pieces: Rows, primal: PrimalOracle, point: Floats, fare: float, tilt: Floats) -> Floats:
    """The least t_s that each pair allows."""
    ball = dro.constraints[0].ambiguity
    assert isinstance(ball, WassersteinBall)
    point = evaluate_definitions(dro.program, np.where(dro.uncertain, 0.0, point[: dro.program.width]))
    slopes = (gradient(dro, pieces).at(point).reshape(len(pieces), -1) - tilt)[:, None]
    up, down = rooms(ball, primal.uncertainty_set.shape)
    steep, room = np.abs(slopes), np.where(slopes > 0, up, down)
    gains = most_gains(steep, room, fare, ball.norm) if ball.order == 1 else higher_order_gains(steep, room, fare, ball)
    return np.asarray(pieces.at(point)[:, None] + slopes[:, 0] @ ball.points.T + gains)


def _add_pairs(pairs: Mask, excess: Floats, least: float) -> bool:
    excess = np.where(pairs, -np.inf, excess)
    piece, sample = np.argsort(-excess, axis=0)[:_ADDED], np.arange(pairs.shape[1])
    is_new = excess[piece, sample] > least
    pairs[piece, sample] |= is_new
    return bool(is_new.any())


def solve(dro: DroModel, primal: PrimalOracle, run: Run, is_exact: bool = True) -> tuple[Formulation, Answer]:
    """The counterpart, with its pairs generated where that pays."""
    pieces, cost = _many_pieces(dro, primal), dro.constraints[0]
    if pieces is None or not isinstance(ball := cost.ambiguity, WassersteinBall):
        return solving.solve_counterpart(dro, primal, run, is_exact)
    run.explain(_STEP)
    pairs = primal.pairs[cost] = np.zeros((len(pieces), len(ball.points)), bool)
    for level in (0.0, _FAR, -_FAR):  # the pieces that count far out keep the first master bounded
        start = np.clip(level, dro.program.lower, dro.program.upper)
        heights = _heights(dro, pieces, primal, start, _PROHIBITIVE, 0 * ball.points[0])
        pairs[heights.argmax(axis=0), np.arange(len(ball.points))] = True
    best = np.inf
    for number in run.rounds:
        run.phase(f"Round {number}: planning")
        inner = run.subrun(run.problem)
        form, found = solving.solve_counterpart(dro, primal, inner, is_exact)
        if found.status in STOPPED:
            raise Halted(found.status)
        if found.status is not Status.OPTIMAL or found.point is None:
            break
        dual, point = form.wasserstein_duals[cost], found.point
        fare = max(float(dual.multiplier.at(point)[0]), 0.0)
        excess = _heights(dro, pieces, primal, point, fare, dual.tilt.at(point)) - dual.heights.at(point)
        upper = found.cost + float(ball.weights @ excess.max(axis=0).clip(0))
        run.record(found.bound, min(best, upper), proved=form.is_exact)
        if not _add_pairs(pairs, excess, SOLVER_SLACK * size_of(found.cost)):
            run.explain(*inner.steps)
            if ball.order == np.inf and ball.mean is None and not cost.tails:  # each sample goes to its worst piece
                pairs[:] = np.arange(len(pieces))[:, None] == excess.argmax(axis=0)
            return form, found
        if upper < best and number.bit_count() == 1:  # ever more seldom, as its distribution takes a solve
            best = solving.offer_plan(form, replace(found, cost=upper), dro, primal, run, is_loose=True).cost
    del primal.pairs[cost]
    return solving.solve_counterpart(dro, primal, run, is_exact)
